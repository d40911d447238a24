"""Experiments that one command reruns. Each is a module here, and `my_study.py` is `slas experiment my-study`.

The first line of its docstring describes it, and it has the four names of `Experiment`.
"""

import ast
import importlib
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, cast

from slas.common.errors import InputError

if TYPE_CHECKING:
    from slas.evaluation.sweep.tables import Table
    from slas.evaluation.sweep.trial import Row, Trial


class Experiment(Protocol):
    PRESET: str
    SEEDS: Sequence[int]

    def trials(self, seeds: Sequence[int], preset: str) -> "Sequence[Trial]": ...

    def report(self, rows: "Sequence[Row]", folder: Path) -> "Sequence[Table]":
        """Draw the plots into the folder, and give the tables. Some rows may have failed."""


def descriptions() -> dict[str, str]:
    """By name. They are read from the source, as importing every experiment would be slow."""
    return {
        name: (ast.get_docstring(ast.parse(path.read_bytes())) or "").partition("\n")[0]
        for name, path in _modules().items()
    }


def load(name: str) -> Experiment:
    from slas.common.files import suggest

    modules = _modules()
    if (path := modules.get(name.strip().lower().replace("_", "-"))) is None:
        raise InputError(f"no experiment is named '{name}'.{suggest(name, modules)} They are {', '.join(modules)}")
    return cast(Experiment, importlib.import_module(f"{__name__}.{path.stem}"))


def _modules() -> dict[str, Path]:
    return {path.stem.replace("_", "-"): path for path in sorted(Path(__file__).parent.glob("[a-z]*.py"))}
