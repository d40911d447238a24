"""Holding a run's latency to its budgets."""

from collections.abc import Iterable

from slas.common.errors import InputError
from slas.common.files import validate
from slas.common.settings import BudgetSettings, Settings
from slas.deploy import presets
from slas.evaluation.latency.analysis import Analysis
from slas.evaluation.sections import Target


def overridden(budget: BudgetSettings, assignments: Iterable[str]) -> BudgetSettings:
    """With each `--set budget.key=value` on top."""
    for origin, values in map(presets.from_assignment, assignments):
        if "budget" not in values:
            names = ", ".join(f"budget.{name}" for name in BudgetSettings.model_fields)
            raise InputError(f"{origin}: the run is over, so only its budgets can be set. They are {names}")
        given = validate(Settings, values, origin).budget
        budget = budget.model_copy(update=given.model_dump(exclude_unset=True))
    return budget


def targets(analysis: Analysis, budget: BudgetSettings) -> list[Target]:
    command, advice = analysis.chains["command"], analysis.chains["advice"]
    measured = {
        "command_p50_ms": command["p50"],
        "command_p99_ms": command["p99"],
        "advice_p99_ms": advice["p99"],
        "misses": len(analysis.misses),
    }
    return [Target(f"budget.{name}", measured[name], "at most", limit) for name, limit in budget]


def breaches(analysis: Analysis, budget: BudgetSettings) -> list[str]:
    """A sentence for each. A run with no command at all must not pass for want of figures."""
    if analysis.chains["command"]["p50"] is None:
        return ["no command reached the world, so there is no latency to check"]
    return [
        f"{target.name} is {target.limit:g}, and the run has {target.measured:g}"
        for target in targets(analysis, budget)
        if target.verdict == "MISSED"
    ]
