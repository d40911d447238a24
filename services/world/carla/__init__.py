"""A scenario played in a CARLA server."""

from slas.services.world.carla.source import CarlaScenario, host

__all__ = ["CarlaScenario", "host"]
