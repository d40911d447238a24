"""The arguments that several commands share, and how they become a scenario and its settings."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from slas.common.errors import require

if TYPE_CHECKING:
    from slas.common.settings import Settings
    from slas.services.world.interface import Source

Scenario = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO", help="case-study, monte-carlo, motorway, a scenario .toml or a CommonRoad .xml."
    ),
]
Seed = Annotated[int, typer.Option(min=0, max=2**63 - 1, metavar="N", help="Seeds everything random.")]
Preset = Annotated[str, typer.Option(metavar="NAME", help="default, assertive or paper.")]
SettingsFiles = Annotated[
    list[Path] | None,
    typer.Option("--settings", metavar="FILE.toml", help="Settings that go on top of the scenario's."),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SECTION.KEY=VALUE", help="One setting, on top of all others. May be repeated."),
]
Solver = Annotated[str | None, typer.Option(metavar="NAME", help="SLAS's back end: corridor, gurobi or highs.")]
Planner = Annotated[
    str | None, typer.Option(metavar="NAME", help="slas, eastar, mobil, no-change, or your own as FILE.py:Class.")
]
Predictor = Annotated[
    str | None, typer.Option(metavar="NAME", help="regression, constant, markov, social, or your own as FILE.py:Class.")
]

_SETTING_OF_FLAG = {"--planner": "planner.name", "--predictor": "prediction.predictor", "--solver": "planner.solver"}
_LIBRARY_OF_SOLVER = {"gurobi": "gurobipy", "highs": "highspy"}


def load(
    scenario: str,
    seed: int,
    preset: str,
    files: list[Path] | None,
    assignments: list[str] | None,
    flags: Mapping[str, str | None],
) -> "tuple[Source, Settings]":
    """Read and check everything that the user gave. `flags` are those that stand for a setting."""
    from slas.deploy import presets
    from slas.services.world import sources

    source = sources.load(scenario, seed)
    overrides = [
        presets.Overrides(f"{scenario} [settings]", source.settings),
        *map(presets.from_file, files or ()),
        *map(presets.from_assignment, assignments or ()),
        *(
            presets.from_names(f"{flag} {value}", {_SETTING_OF_FLAG[flag]: value})
            for flag, value in flags.items()
            if value is not None
        ),
    ]
    return source, _with_predictor_found(_with_planner_found(presets.resolve(preset, overrides)))


def _with_planner_found(settings: "Settings") -> "Settings":
    """Refuse a planner or a solver that cannot be loaded, while no process or folder exists."""
    from slas.services.slas.planners import PLANNERS

    name, solver = PLANNERS.resolve(settings.planner.name), settings.planner.solver
    if name == "slas" and solver in _LIBRARY_OF_SOLVER:
        require(_LIBRARY_OF_SOLVER[solver], solver)
    return settings.model_copy(update={"planner": settings.planner.model_copy(update={"name": name})})


def _with_predictor_found(settings: "Settings") -> "Settings":
    from slas.services.prediction.predictors import PREDICTORS

    name = PREDICTORS.resolve(settings.prediction.predictor, settings.supervisor.start_timeout)
    return settings.model_copy(update={"prediction": settings.prediction.model_copy(update={"predictor": name})})
