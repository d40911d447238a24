"""Every back end on the same problems: cold, and along closed-loop runs with warm starts."""

from collections.abc import Iterator
from pathlib import Path

from slas.evaluation.bench import cases, charts
from slas.evaluation.bench.trials import Contender, Effort, Race, race
from slas.evaluation.sections import Section, Target, write_csv

_CONTENDERS = tuple(Contender(name, {"planner.solver": name}) for name in ("corridor", "gurobi", "highs"))
_RUNS = (("case-study", 0), ("monte-carlo", 0), ("monte-carlo", 1))
_PRESETS = ("paper", "default")
_COLD_SPEED_UP, _WARM_SPEED_UP = 100, 50


def run(folder: Path, quick: bool) -> Iterator[Section]:
    effort = Effort(solve=0.3, total=0.1) if quick else Effort(solve=3.0, total=20.0)
    races = {"cold": race(_CONTENDERS, cases.proven(3 if quick else None), effort)}
    yield _section("cold", "with proven optima, under the paper's preset", races["cold"], effort, _COLD_SPEED_UP)

    runs, plans = (_RUNS[:1], 4) if quick else (_RUNS, None)
    origin = "from " + ", ".join(f"{scenario} (seed {seed})" for scenario, seed in runs) + ", each with its guess"
    for preset in _PRESETS:
        name = f"closed loop, {preset} preset"
        problems = [case for scenario, seed in runs for case in cases.closed_loop(scenario, preset, seed, plans)]
        races[name] = race(_CONTENDERS, problems, effort)
        yield _section(name, origin, races[name], effort, _WARM_SPEED_UP)

    write_csv(folder / "solvers.csv", [{"set": name, **row} for name in races for row in races[name].records()])
    charts.solve_times(folder / "solvers.png", races)


def _section(name: str, origin: str, result: Race, effort: Effort, speed_up: int) -> Section:
    note = f"{len(result.cases)} problems {origin}. {effort.describe()}"
    targets = (
        Target("corridor: times faster than gurobi", result.speed_up("corridor", "gurobi"), "at least", speed_up),
        Target("corridor: deadlines missed", result.late("corridor"), "at most", 0),
    )
    return Section(f"Solvers: {name}", " ".join((note, *result.remarks)), result.summary("gurobi"), targets)
