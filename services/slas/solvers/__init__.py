"""The back ends that solve the planning problem."""

from slas.common.settings import Settings
from slas.services.slas.problem import Solver


def create(settings: Settings) -> Solver:
    """The back end that the settings name, compiled and ready to solve."""
    from slas.services.slas.solvers.corridor.solver import CorridorSolver

    return CorridorSolver(settings.planner)
