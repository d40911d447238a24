"""The benchmarks. Each module in `parts/` is one, and its file name is the name that `slas bench` takes.

A part has a function `run(folder, quick)` that saves its CSV files and plots in the folder, and yields its sections.
"""

from pathlib import Path

from slas.evaluation.catalogue import Catalogue

PARTS = Catalogue("benchmark", f"{__name__}.parts", Path(__file__).with_name("parts"))
