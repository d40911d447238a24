"""A package whose modules a user chooses by name: `my_study.py` is `my-study`."""

import ast
import importlib
from pathlib import Path
from types import ModuleType

from slas.common.errors import InputError


class Catalogue:
    """It imports a module only when that one is chosen, as importing them all would be slow."""

    def __init__(self, kind: str, package: str, folder: Path) -> None:
        self._kind, self._package = kind, package
        self._files = {path.stem.replace("_", "-"): path for path in sorted(folder.glob("[a-z]*.py"))}
        self.names = tuple(self._files)

    def descriptions(self) -> dict[str, str]:
        """By name, the first line of each docstring."""
        return {
            name: (ast.get_docstring(ast.parse(path.read_bytes())) or "").partition("\n")[0]
            for name, path in self._files.items()
        }

    def resolve(self, word: str) -> str:
        """The name that the user means."""
        from slas.common.files import suggest

        name = word.strip().lower().replace("_", "-")
        if name not in self.names:
            choices = ", ".join(self.names)
            raise InputError(f"no {self._kind} is named '{word}'.{suggest(name, self.names)} They are {choices}")
        return name

    def load(self, word: str) -> ModuleType:
        return importlib.import_module(f"{self._package}.{self._files[self.resolve(word)].stem}")
