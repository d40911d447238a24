"""The look that all plots share. They are drawn without a display, and without touching pyplot's state."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator, LogLocator, NullFormatter

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000")
_MOST_COLUMNS = 4
_STYLE = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.formatter.useoffset": False,
    "grid.color": "0.9",
    "legend.frameon": False,
    "savefig.dpi": 130,
    "text.parse_math": False,  # a user's file name may hold dollar signs
}


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


@contextlib.contextmanager
def panels(
    path: Path, count: int = 1, size: tuple[float, float] = (6.4, 4.0), title: str = "", share_y: bool = False
) -> Iterator[list[Axes]]:
    """Axes to draw on, in rows of up to four, saved on leaving. `size` is that of one row, in inches."""
    rows, columns = math.ceil(count / _MOST_COLUMNS), min(count, _MOST_COLUMNS)
    with matplotlib.style.context(["default", _STYLE]):
        figure = Figure(figsize=(size[0], size[1] * rows), layout="constrained")
        if title:
            figure.suptitle(title)
        grid = list(figure.subplots(rows, columns, sharey=share_y, squeeze=False).flat)
        for spare in grid[count:]:
            spare.remove()
        yield grid[:count]
        for axes in figure.axes:
            _label_plainly(axes.xaxis)
            _label_plainly(axes.yaxis)
        figure.savefig(path)


def _label_plainly(axis: Axis) -> None:
    """A logarithmic axis's own labels are TeX, which the style leaves unparsed."""
    if axis.get_scale() == "log":
        low, high = sorted(axis.get_view_interval())
        if high < 10 * low:
            axis.set_major_locator(AutoLocator())
        else:
            axis.set_major_locator(LogLocator(subs=(1.0, 2.0, 5.0) if high < 300 * low else (1.0,)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
