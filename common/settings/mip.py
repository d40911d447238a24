"""Settings of the mixed-integer back ends."""

from slas.common.model import Frozen


class MipSettings(Frozen):
    """The model that Gurobi and HiGHS solve."""
