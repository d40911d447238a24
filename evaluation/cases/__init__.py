"""Fourteen hard situations, as scenario files with expectations."""

from pathlib import Path

FILES = tuple(sorted(Path(__file__).parent.glob("*.toml")))
