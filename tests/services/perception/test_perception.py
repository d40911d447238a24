import math

import numpy as np
import pytest
from scenes import setup

from slas.common.messages import Body, State
from slas.common.road import ReferenceLine, Road
from slas.services.perception.service import Perception


def body(name, s, d, speed=10.0, heading=0.0):
    return Body(id=name, x=s, y=-d, heading=heading, speed=speed, length=4.5, width=1.8, s=s, d=d)


def state(time, *others):
    return State(time=time, ego=body("ego", 10.0 * time, 0.0), vehicles=others)


def test_sees_only_what_is_within_range():
    perception = Perception(setup(perception={"range": 50.0}))
    scene = perception.step(state(0.0, body("near", 49, 0), body("far", 51, 3.5), body("behind", -51, 0)))
    assert [vehicle.id for vehicle in scene.vehicles] == ["near"]


def test_lists_every_lane_that_a_vehicle_touches():
    others = body("in", 20, 3.5), body("astride", 40, 1.75), body("turned", 60, 3.5, heading=0.6)
    scene = Perception(setup()).step(state(0.0, *others))
    assert [vehicle.lanes for vehicle in scene.vehicles] == [(1,), (0, 1), (0, 1, 2)]


def test_localises_on_a_bend_from_a_rough_hint():
    angles = np.arange(200) / 100
    line = ReferenceLine(start=0, spacing=1, x=tuple(100 * np.sin(angles)), y=tuple(100 - 100 * np.cos(angles)))
    perception = Perception(setup(Road(lane_widths=(3.5, 3.5), length=190, speed_limit=15, line=line)))
    pose = {"x": 103.5 * math.sin(0.8), "y": 100 - 103.5 * math.cos(0.8), "heading": 0.8}
    seen = perception.step(state(0.0, body("a", 70, 0).model_copy(update=pose))).vehicles[0]
    assert (seen.s, seen.d, seen.heading) == pytest.approx((80, 3.5, 0), abs=0.01)


def test_starts_a_plan_every_planning_step_and_gives_it_the_history():
    perception = Perception(setup())
    scenes = [perception.step(state(round(tick * 0.05, 9), body("a", 30, 0))) for tick in range(41)]
    assert [scene.time for scene in scenes if scene.replan] == [0.0, 0.4, 0.8, 1.2, 1.6, 2.0]
    assert [sample.time for sample in scenes[-1].vehicles[0].history] == [0.6, 0.8, 1.0, 1.2, 1.4, 1.6, 1.8, 2.0]


@pytest.mark.parametrize("seed", range(3))
def test_tracking_beats_the_raw_noise_and_bridges_misses(seed):
    faults = {"position_noise": 0.3, "speed_noise": 0.3, "miss_rate": 0.2}
    perception = Perception(setup(seed=seed, perception=faults))
    errors = []
    for time in np.arange(200) * 0.05:
        scene = perception.step(state(time, body("a", 30 + 12 * time, 3.5, speed=12.0)))
        if time > 1:
            (seen,) = scene.vehicles
            errors.append((seen.s - 30 - 12 * time, seen.d - 3.5, seen.speed - 12))
    spread = np.sqrt(np.mean(np.square(errors), axis=0))
    assert (spread < 0.22).all() and (spread > 0.01).all()
