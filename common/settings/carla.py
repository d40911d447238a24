"""Settings of the CARLA world."""

from pydantic import Field

from slas.common.model import Frozen


class CarlaSettings(Frozen):
    """The CARLA server, and the map in it."""

    host: str = "127.0.0.1"
    """The server's address."""
    port: int = Field(2000, ge=1, le=65534)
    """Its RPC port."""
