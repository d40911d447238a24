"""A comparison as pictures: a line for each standing, and a panel for each measure."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from slas.evaluation import plots
from slas.evaluation.sweep.comparison import ALL, CONFIDENCE, Measure, Standing

_MOST_LINES = 48  # beyond this, only the pooled standings are drawn
_LONGEST_NAME = 50
_Mark = Callable[[Axes, Standing, Measure, int, str], None]


def draw(standings: Sequence[Standing], measures: Sequence[Measure], folder: Path) -> None:
    """Write runs.png and, if there is more than one variant, differences.png."""
    if len(standings) > _MOST_LINES:
        standings = [standing for standing in standings if standing.scenario == ALL] or standings[:_MOST_LINES]
    _chart(folder / "runs.png", "Each run, and the mean. A cross did not finish.", standings, measures, _runs)
    if any(standing.reference for standing in standings):
        title = f"Paired difference from {standings[0].variant}, with its {CONFIDENCE:.0%} interval"
        _chart(folder / "differences.png", title, standings, measures, _difference)


def _chart(path: Path, title: str, standings: Sequence[Standing], measures: Sequence[Measure], mark: _Mark) -> None:
    variants = list(dict.fromkeys(standing.variant for standing in standings))
    size = (12.0, 1.1 + 0.5 * len(standings))
    with plots.panels(path, len(measures), size, title, share_y=True) as panels:
        for axes, measure in zip(panels, measures, strict=True):
            axes.set_xlabel(measure.title)
            axes.locator_params(axis="x", nbins=4)
            for line, standing in enumerate(standings):
                mark(axes, standing, measure, line, plots.colour(variants.index(standing.variant)))
        panels[0].set_yticks(range(len(standings)), [_label(standing) for standing in standings])
        panels[0].set_ylim(len(standings) - 0.5, -0.5)


def _label(standing: Standing) -> str:
    name = f"{Path(standing.scenario).name[-_LONGEST_NAME:]}: {standing.variant[-_LONGEST_NAME:]}"
    return f"{name}\n{standing.finished} of {len(standing.rows)} finished, collisions: {standing.total('collisions')}"


def _runs(axes: Axes, standing: Standing, measure: Measure, line: int, colour: str) -> None:
    sample, case = standing.samples[measure], "scenario" if standing.scenario == ALL else "seed"
    unfinished = {str(row.labels.get(case)) for row in standing.rows if not row.finished}
    crossed = np.array([name in unfinished for name in sample.values], bool)
    x = np.array(list(sample.values.values()))
    y = line + np.linspace(-0.3, 0.3, len(x) + 2)[1:-1]
    axes.plot(x[~crossed], y[~crossed], ".", color=colour, alpha=0.7)
    axes.plot(x[crossed], y[crossed], "x", color=colour)
    if sample.mean is not None:
        axes.plot(sample.mean, line, "|", color="black", markersize=20)


def _difference(axes: Axes, standing: Standing, measure: Measure, line: int, colour: str) -> None:
    difference = standing.difference(measure)
    if standing.reference is None:
        axes.axvline(0, color="0.4", linewidth=0.8)
    if difference.mean is not None:
        axes.plot(difference.mean, line, "o", color=colour)
    if difference.interval is not None:
        axes.plot(difference.interval, (line, line), color=colour)
