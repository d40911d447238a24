import pytest
from driving import drive

from slas.evaluation import cases
from slas.services.world import sources

FAULTS = {"perception": {"position_noise": 0.3, "speed_noise": 0.3, "miss_rate": 0.05}, "delay": {"state": 0.15}}
each_case = pytest.mark.parametrize("file", cases.FILES, ids=lambda file: file.stem)


@each_case
def test_the_default_preset_meets_the_expectations(file):
    summary, _ = drive(sources.load(str(file), 0))
    assert summary.outcome in ("finished", "timeout")
    assert summary.unmet_expectations == ()


@each_case
def test_the_assertive_preset_does_not_crash(file):
    assert drive(sources.load(str(file), 0), "assertive")[0].outcome in ("finished", "timeout")


@each_case
def test_noise_misses_and_delay_cause_no_crash(file):
    assert drive(sources.load(str(file), 0), **FAULTS)[0].outcome in ("finished", "timeout")


@pytest.mark.parametrize("seed", range(8))
def test_random_traffic_is_driven_to_the_finish(seed):
    assert drive(sources.load("random", seed), seed=seed)[0].outcome == "finished"
