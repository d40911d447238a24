"""What the user sees during a run, and after it."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from slas.deploy.progress import Progress, Report
from slas.evaluation.results import REPORT
from slas.evaluation.summary import Summary
from slas.evaluation.sweep.engine import Count
from slas.evaluation.tallies import Figures

COMPILING = "Compiling the kernels. This happens once, and takes about a minute."
_ENDINGS = {
    "finished": "finished in",
    "timeout": "ran out of time after",
    "collision": "collision after",
    "off_road": "left the open road after",
    "aborted": "aborted after",
}
_COMFORT = {
    "min_acceleration": "acceleration from {:.1f}",
    "max_acceleration": "up to {:.1f} m/s²",
    "max_jerk": "jerk {:.1f} m/s³",
    "max_lateral_acceleration": "lateral {:.1f} m/s²",
}


@contextlib.contextmanager
def show_progress() -> Iterator[Report]:
    """A progress bar on a terminal. Elsewhere, only a line to explain a long compilation."""
    told = False

    def tell_of_compiling(progress: Progress) -> None:
        nonlocal told
        if progress.phase == "compiling" and not told:
            told = True
            print(COMPILING, file=sys.stderr, flush=True)

    if not sys.stderr.isatty():
        yield tell_of_compiling
        return

    import rich.console
    import rich.progress

    columns = rich.progress.SpinnerColumn(), "{task.description}", rich.progress.BarColumn(), "{task.fields[detail]}"
    with rich.progress.Progress(*columns, console=rich.console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("starting", total=None, detail="")

        def draw(progress: Progress) -> None:
            tell_of_compiling(progress)
            bar.update(task, description=progress.phase)
            if progress.phase == "driving":
                detail = f"{progress.distance:.0f} of {progress.goal:.0f} m, {progress.time:.1f} s"
                bar.update(task, total=progress.goal, completed=progress.distance, detail=detail)

        yield draw


@contextlib.contextmanager
def show_count() -> Iterator[Callable[[Count], None]]:
    """A sweep's progress: a bar on a terminal, and elsewhere a line for each tenth of it."""
    tenths = -1

    def tell(count: Count) -> None:
        nonlocal tenths
        before, tenths = tenths, 10 * count.done // max(count.total, 1)
        if tenths > before:
            print(_runs_done(count), file=sys.stderr, flush=True)

    if not sys.stderr.isatty():
        yield tell
        return

    import rich.console
    import rich.progress

    columns = "{task.description}", rich.progress.BarColumn(), rich.progress.TimeRemainingColumn()
    with rich.progress.Progress(*columns, console=rich.console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("starting", total=None)
        yield lambda count: bar.update(task, description=_runs_done(count), total=count.total, completed=count.done)


def closing_lines(summary: Summary, folder: Path) -> Iterator[str]:
    yield (
        f"{summary.scenario}: {_ENDINGS[summary.outcome]} {summary.travel_time:.2f} s, "
        f"{summary.distance:.0f} m at {summary.mean_speed:.1f} m/s"
    )
    rows = [
        ("collisions", f"{summary.collisions} ({summary.at_fault_collisions} at fault)"),
        ("lane changes", f"{summary.lane_changes}"),
        *_beside_the_human(summary),
        ("plans", f"{summary.plans} ({summary.fallbacks} fallbacks)" if summary.plans else ""),
        *(
            ("speed capped", f"by {cause} in {plans} plans")
            for cause, plans in summary.plans_limited_by.items()
            if plans
        ),
        ("solve", _times(summary.solve_ms) if summary.plans else ""),
        ("latency", _times(summary.latency_ms)),
        ("deadlines", f"{summary.deadline_misses} missed"),
        ("restarts", ", ".join(f"{count} of {service}" for service, count in summary.restarts.items())),
        ("dropped", ", ".join(f"{count} {reason}" for reason, count in summary.dropped_messages.items())),
        *(("UNMET", sentence) for sentence in summary.unmet_expectations),
        ("results", str(folder)),
        ("report", str(folder / REPORT) if (folder / REPORT).exists() else ""),
    ]
    yield from (f"  {label:<14}{text}" for label, text in rows if text)


def _beside_the_human(summary: Summary) -> Iterator[tuple[str, str]]:
    if human := summary.human:
        pace = f"{human.travel_time:.2f} s, {human.distance:.0f} m at {human.mean_speed:.1f} m/s"
        yield "human", f"{pace}, lane changes {human.lane_changes}"
        yield "comfort", _comfort(summary.comfort)
        yield "human comfort", _comfort(human.comfort)


def _comfort(figures: Figures) -> str:
    return ", ".join(text.format(figures[name]) for name, text in _COMFORT.items() if figures.get(name) is not None)


def _times(figures: Figures) -> str:
    return ", ".join(f"{name} {value:.2f} ms" for name, value in figures.items() if value is not None)


def _runs_done(count: Count) -> str:
    return f"{count.done} of {count.total} runs" + (f", {count.failed} failed" if count.failed else "")
