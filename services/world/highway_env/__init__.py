"""highway-env as a world: its road, its traffic and its verdict, with the ego under continuous actions."""

from slas.services.world.highway_env.environment import Environment, load

__all__ = ["Environment", "load"]
