import csv
import os

import pytest

from slas.evaluation.bench.parts import control
from slas.services.control.mpc import MotionPlanner


@pytest.fixture(scope="module")
def benched(tmp_path_factory):
    folder, planned, plan = tmp_path_factory.mktemp("control"), [], MotionPlanner.plan

    def noted(self, time, pose, acceleration, ego, cars, guidance):
        if len(cars) >= 8:  # neither a warm-up nor a run for the pace
            planned.append((time, len(os.sched_getaffinity(0))))
        return plan(self, time, pose, acceleration, ego, cars, guidance)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(MotionPlanner, "plan", noted)
        tables = list(control.run(folder, quick=True))
    return tables, list(csv.DictReader((folder / "control.csv").read_text().splitlines())), planned


def test_the_steps_counted_as_planning_are_those_that_plan_on_one_core(benched):
    _, steps, planned = benched
    counted = [float(step["time"]) for step in steps if step["plans"] == "True"]
    assert 0 < len(counted) < len(steps)
    assert planned[: len(counted)] == [(pytest.approx(time), 1) for time in counted]


def test_both_models_are_judged_among_eight_neighbours_or_more(benched):
    (step_table, pace_table), steps, _ = benched
    assert min(int(step["neighbours"]) for step in steps) >= 8
    assert (len(step_table.targets), len(pace_table.targets)) == (4, 2)
    assert all(target.measured > 0 for target in (*step_table.targets, *pace_table.targets))
