"""A sweep's folder: sweep.json says which sweep it is, and rows.jsonl gains a line as each trial ends."""

import contextlib
import hashlib
import json
import sys
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import BinaryIO

from pydantic import ValidationError

from slas.common.errors import InputError
from slas.common.files import evident_encoding, read_text
from slas.evaluation.sweep.trial import Labels, Row, Trial

_MANIFEST, _ROWS = "sweep.json", "rows.jsonl"
_MAX_MANIFEST_BYTES = 100_000


class Journal:
    """It is only ever added to, in whichever encoding it has. Of two rows for one trial, the later counts."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._rows: dict[str, Row] = {}
        file.seek(0)
        content = file.read()
        self._encoding = evident_encoding(content) or "utf-8"
        for line in _lines(content, self._encoding):
            with contextlib.suppress(ValidationError):  # a torn line, whose trial is made again
                row = Row.model_validate_json(line)
                self._rows[_key(row.labels)] = row
        newline = "\n".encode(self._encoding)
        if content and not content.endswith(newline):
            file.write(bytes(-len(content) % len(newline)) + newline)  # the tear may be within a character

    def row(self, trial: Trial) -> Row | None:
        return self._rows.get(_key(trial.labels))

    def add(self, row: Row) -> None:
        self._file.write(f"{row.model_dump_json(exclude_defaults=True)}\n".encode(self._encoding))
        self._file.flush()
        self._rows[_key(row.labels)] = row


@contextlib.contextmanager
def opened(folder: Path, trials: Sequence[Trial]) -> Iterator[Journal]:
    """The journal of these trials, in a folder that is new, empty or already theirs."""
    if len({_key(trial.labels) for trial in trials}) < len(trials):
        raise ValueError("two trials have the same labels")
    fingerprint = hashlib.sha256("".join(trial.fingerprint() for trial in trials).encode()).hexdigest()
    manifest = {"version": version("slas"), "runs": len(trials), "fingerprint": fingerprint}
    folder.mkdir(parents=True, exist_ok=True)
    if not any(folder.iterdir()):
        with contextlib.suppress(FileExistsError), (folder / _MANIFEST).open("x", encoding="utf-8") as new:
            new.write(json.dumps(manifest, indent=2) + "\n")
    _check_owner(folder, manifest)
    with (folder / _ROWS).open("a+b") as file:
        _lock(file, folder)
        yield Journal(file)


def _lines(content: bytes, encoding: str) -> Iterator[str]:
    """Each is decoded alone, as rows in UTF-8 may follow rows that were saved again in Windows-1252."""
    if encoding != "utf-8":
        content = content.decode(encoding, errors="replace").encode()
    for line in content.splitlines():
        try:
            yield line.decode("utf-8-sig")
        except UnicodeDecodeError:
            yield line.decode("cp1252", errors="replace")


def _check_owner(folder: Path, manifest: object) -> None:
    path = folder / _MANIFEST
    if not path.exists():
        raise InputError(f"{folder}: this folder is not empty, and holds no sweep. Name a new or empty one with --out")
    try:
        found = json.loads(read_text(path, _MAX_MANIFEST_BYTES))
    except (json.JSONDecodeError, RecursionError):
        raise InputError(f"{path}: this file is damaged. Name a new folder with --out") from None
    if found != manifest:
        raise InputError(
            f"{folder} holds a different sweep: the scenarios, planners, seeds, settings, a file that they name or "
            "the version of SLAS differ. Repeat the first command to resume it, or name a new folder with --out"
        )


def _lock(file: BinaryIO, folder: Path) -> None:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: this sweep is running now. Wait for it, or stop it first") from None


def _key(labels: Labels) -> str:
    return json.dumps(labels, sort_keys=True)
