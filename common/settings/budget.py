"""The budgets that `slas latency` holds a run to."""

from slas.common.model import Frozen


class BudgetSettings(Frozen):
    """Latency budgets."""
