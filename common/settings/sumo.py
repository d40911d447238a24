"""Settings of the SUMO world."""

from slas.common.model import Frozen


class SumoSettings(Frozen):
    """Where and when the ego enters a SUMO simulation."""

    route: str | None = None
    """The ego's route. By default the longest."""
