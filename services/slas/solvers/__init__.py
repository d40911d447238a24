"""The back ends that solve the planning problem."""

from slas.common.errors import require
from slas.common.settings import Settings
from slas.services.slas.problem import Solver


def create(settings: Settings) -> Solver:
    """The back end that the settings name, compiled and ready to solve."""
    name = settings.planner.solver
    if name == "corridor":
        from slas.services.slas.solvers.corridor.solver import CorridorSolver

        return CorridorSolver(settings.planner)
    require("scipy.sparse", name)
    from slas.services.slas.solvers.mip.gurobi import Gurobi
    from slas.services.slas.solvers.mip.highs import Highs
    from slas.services.slas.solvers.mip.solver import MipSolver

    return MipSolver(settings, Gurobi(settings.mip) if name == "gurobi" else Highs(settings.mip))
