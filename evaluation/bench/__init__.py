"""The benchmarks. Each module in `parts/` is one, and its file name is the name that `slas bench` takes.

A part has a function `run(folder, quick)` that saves its CSV files and plots in the folder, and yields its tables.
"""

import pkgutil

from slas.evaluation.bench import parts

PARTS = tuple(module.name for module in pkgutil.iter_modules(parts.__path__))
