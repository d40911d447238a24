"""SUMO as a world: its traffic, on the user's network, with the ego among it."""

from slas.services.world.sumo.source import SumoScenario, load

__all__ = ["SumoScenario", "load"]
