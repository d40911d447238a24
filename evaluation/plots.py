"""The look that all plots share. They are drawn without a display, and without touching pyplot's state."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000")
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
    path: Path, columns: int = 1, size: tuple[float, float] = (6.4, 4.0), title: str = "", share_y: bool = False
) -> Iterator[list[Axes]]:
    """A row of axes to draw on, saved on leaving. `size` is in inches."""
    with matplotlib.style.context(["default", _STYLE]):
        figure = Figure(figsize=size, layout="constrained")
        if title:
            figure.suptitle(title)
        yield list(figure.subplots(1, columns, sharey=share_y, squeeze=False)[0])
        figure.savefig(path)
