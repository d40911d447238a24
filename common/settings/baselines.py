"""Settings of the planners that SLAS is compared with."""

from slas.common.model import Frozen


class EastarSettings(Frozen):
    """The EA* baseline."""


class MobilSettings(Frozen):
    """The MOBIL baseline."""
