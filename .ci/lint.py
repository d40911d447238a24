"""Checks style, types and the direction of imports. Every check runs, whatever the others find."""

import fcntl
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROJECT = ROOT / "pyproject.toml"
MYPY_CACHE = ROOT / ".mypy_cache"


def passes(tool: str, *arguments: str | Path, folder: Path = ROOT) -> bool:
    print(f"== {tool} {arguments[0]}", flush=True)
    return subprocess.run([Path(sys.executable).with_name(tool), *arguments], cwd=folder).returncode == 0


def lay_out_package(folder: Path) -> None:
    """mypy and import-linter follow folders, so give them the source as it is installed."""
    layout = tomllib.loads(PROJECT.read_text())["tool"]["setuptools"]["package-dir"]
    for package, source in layout.items():
        shutil.copytree(
            ROOT / source, folder.joinpath(*package.split(".")), ignore=shutil.ignore_patterns("__pycache__")
        )


def types_pass(folder: Path) -> bool:
    MYPY_CACHE.mkdir(exist_ok=True)
    with (MYPY_CACHE / "in-use").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        return passes("mypy", "slas", "--config-file", PROJECT, "--cache-dir", MYPY_CACHE, folder=folder)


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        lay_out_package(folder)
        results = [
            passes("ruff", "check", "--output-format", "concise"),
            passes("ruff", "format", "--check", "--output-format", "concise"),
            types_pass(folder),
            passes("lint-imports", "--no-cache", "--no-logo", PROJECT, folder=folder),
        ]
    return int(not all(results))


if __name__ == "__main__":
    sys.exit(main())
