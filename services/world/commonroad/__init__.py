"""CommonRoad scenarios, converted to a recording that needs commonroad-io no further."""

from slas.services.world.commonroad.convert import load

__all__ = ["load"]
