"""Settings of recorded tracks."""

from pydantic import Field

from slas.common.model import Frozen


class TracksSettings(Frozen):
    """Whose place the ego takes in a file of recorded tracks, and how fast it may go."""

    vehicle: int | None = None
    """Its id. By default the seed chooses."""
    period: int | None = Field(None, ge=1)
    """Which of a file's recordings, counted from 1 in order of site and time. By default any."""
    speed_limit: float | None = Field(None, ge=1, le=70)
    """In m/s. By default the fastest lane's 85th percentile, or the replaced driver's top speed if that is more."""
