import contextlib
import os
import shutil
import sys
from pathlib import Path

import pytest
from manual import ROOT

from slas.evaluation.sweep import workers
from slas.evaluation.sweep.trial import Result
from slas.services.world import sources
from slas.services.world.interface import Expect
from slas.services.world.referee import Referee

DRIVE = 1.0  # s


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """A working folder with the examples in it, the environment active, and every drive cut short."""
    for folder in ("examples", "evaluation/cases"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    _cut_drives_short(monkeypatch)
    monkeypatch.setattr(workers.Local, "results", _results_from_this_process)
    with contextlib.chdir(tmp_path):
        yield tmp_path


def _cut_drives_short(monkeypatch):
    """A scenario is shortened, which reaches other processes too. Any other world is stopped by the referee."""
    load, judge = sources.load, Referee.judge

    def load_short(spec, seed):
        source = load(spec, seed)
        return (
            source.model_copy(update={"duration": DRIVE, "expect": Expect()}) if source.kind == "scenario" else source
        )

    def judge_early(self, time, **details):
        state = judge(self, time, **details)
        return state.model_copy(update={"outcome": state.outcome or "timeout"}) if time >= DRIVE else state

    monkeypatch.setattr(sources, "load", load_short)
    monkeypatch.setattr(Referee, "judge", judge_early)


def _results_from_this_process(self, trials):
    for index, trial in enumerate(trials):
        result = Result(figures=trial.function(*trial.arguments))
        yield index, Result.model_validate_json(result.model_dump_json(fallback=lambda array: array.tolist()))
