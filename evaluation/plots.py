"""The look that all plots share. They are drawn without a display, and without touching pyplot's state."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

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
        figure.savefig(path)
