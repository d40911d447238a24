"""Settings of recorded tracks."""

from slas.common.model import Frozen


class TracksSettings(Frozen):
    """Whose place the ego takes in a file of recorded tracks."""

    vehicle: int | None = None
    """Its id. By default the seed chooses."""
