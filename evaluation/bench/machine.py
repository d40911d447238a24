"""The machine that a benchmark is measured on."""

import contextlib
import os
import platform
from importlib import metadata
from pathlib import Path

_LIBRARIES = ("slas", "numba", "gurobipy", "highspy")


def machine() -> str:
    """The hardware and the software, and how busy the machine already is."""
    versions = [f"Python {platform.python_version()}"]
    for library in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions.append(f"{library} {metadata.version(library)}")
    load = f" Load average at the start: {os.getloadavg()[0]:.1f}." if hasattr(os, "getloadavg") else ""
    return f"{_processor()}, {os.cpu_count()} cores, {platform.system()}; {', '.join(versions)}.{load}"


def _processor() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text(encoding="utf-8").splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
