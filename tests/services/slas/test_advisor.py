import numpy as np
import pytest
from scenes import car, scene, setup

from slas.common.road import Closure, Road, SpeedZone
from slas.common.settings import SafetySettings
from slas.services.prediction.service import Prediction
from slas.services.slas import margins
from slas.services.slas.service import Planning

ONE_LANE, TWO_LANES = Road.straight(1, 15.0), Road.straight(2, 15.0)


def advise(given, *scenes):
    prediction, planning = Prediction(given), Planning(given)
    for each in scenes:
        planning.observe(each)
        advice = planning.step(prediction.step(each))
    return advice


def accelerations(advice):
    return np.diff(advice.speed) / advice.step


@pytest.mark.parametrize("seed", range(10))
def test_the_half_planes_are_never_looser_than_the_exact_distance(seed):
    random = np.random.default_rng(seed)
    braking, reaction, top = random.uniform(2, 8), random.uniform(0, 2), random.uniform(5, 40)
    safety = SafetySettings(reaction_time=reaction, braking=braking, others_braking=braking + random.uniform(0, 3))
    other, own = random.uniform(0, 45, (200, 1)), random.uniform(0, top, (200, 1))
    behind, ahead = margins.behind(0 * other, other, top, safety), margins.ahead(0 * other, other, safety)
    exact_front = 2 + np.maximum(own * reaction + own**2 / (2 * braking) - other**2 / (2 * safety.others_braking), 0)
    exact_rear = 2 + np.maximum(other * reaction + (other**2 - own**2) / (2 * safety.others_braking), 0)
    assert ((behind.slope * own[..., None] - behind.bound).max(axis=-1) >= exact_front - 1e-9).all()
    assert ((ahead.bound - ahead.slope * own[..., None]).max(axis=-1) >= exact_rear - 1e-9).all()


def test_pulls_out_at_once_to_pass_a_slow_car():
    advice = advise(setup(TWO_LANES), scene(1, 10.0, car("slow", 1, 40, 5.0)))
    assert (advice.status, advice.target_lane, advice.speed[-1]) == ("optimal", 0, pytest.approx(15))


def test_waits_for_the_car_alongside_before_pulling_out():
    advice = advise(setup(TWO_LANES), scene(1, 10.0, car("slow", 1, 40, 5.0), car("beside", 0, -2, 15.0)))
    assert (advice.target_lane, advice.lane[-1]) == (1, 0)


def test_a_close_start_falls_back_within_comfort():
    advice = advise(setup(ONE_LANE), scene(0, 15.0, car("close", 0, 13, 12.0)))
    assert advice.status == "fallback"
    assert accelerations(advice).min() == pytest.approx(-3, abs=0.01)
    assert advice.speed[-1] > 9


def test_the_fallback_brakes_harder_only_to_avoid_contact():
    advice = advise(setup(ONE_LANE), scene(0, 15.0, car("stopped", 0, 32, 0.0)))
    assert advice.status == "fallback"
    assert -7 < accelerations(advice).min() < -4
    assert advice.s[-1] < 32 - 4.5


def test_a_faster_follower_makes_only_the_papers_ego_flee():
    chased = scene(0, 15.0, car("fast", 0, -45, 22.0))
    assert set(advise(setup(TWO_LANES), chased).lane) == {0}
    assert 1 in advise(setup(TWO_LANES, "paper"), chased).lane


def test_a_car_astride_a_line_blocks_both_lanes():
    assert advise(setup(), scene(1, 12.0, car("astride", 0.5, 80, 0.0))).lane[-1] == 2


def test_leaves_a_lane_that_ends_beyond_the_range():
    road = TWO_LANES.model_copy(update={"closures": (Closure(lane=1, start=300, end=900),)})
    assert advise(setup(road), scene(1, 15.0)).target_lane == 0


def test_leaves_room_to_steer_round_a_standing_car():
    advice = advise(setup(TWO_LANES), scene(1, 5.0, car("a", 0, 50, 0.0), car("b", 1, 50, 0.0)))
    assert 50 - 4.5 - advice.s[-1] >= 8 - 1e-3


def test_short_sight_caps_the_speed_and_says_so():
    advice = advise(setup(Road.straight(1, 33.0), "paper"), scene(0, 15.0))
    assert advice.limited_by == "sight"
    assert max(advice.speed) == pytest.approx(19.4, abs=0.1)


def test_slows_before_a_lower_limit():
    road = Road.straight(1, 30.0).model_copy(update={"zones": (SpeedZone(start=350, end=900, limit=15),)})
    advice = advise(setup(road), scene(0, 30.0))
    assert max(speed for s, speed in zip(advice.s, advice.speed, strict=True) if s >= 350) <= 15.01
    assert advice.reference_speed > 29


def test_a_slow_car_that_leaves_the_range_still_counts():
    before = scene(0, 5.0, car("far", 0, 49.9, 6.0))
    after = scene(0, 5.0, time=0.4, s=2.0)
    remembering, forgetting = (
        advise(setup(ONE_LANE, perception={"range": 50.0}, planner={"memory": span}), before, after)
        for span in (10.0, 0.0)
    )
    assert remembering.s[-1] < 49.9 + 6 * 16.4 < forgetting.s[-1]


def test_turns_back_when_the_target_lane_closes():
    start = scene(1, 10.0, car("slow", 1, 40, 5.0))
    closed = scene(0.9, 10.0, car("slow", 1, 42, 5.0), car("sudden", 0, 5, 10.0), time=0.4, s=4.0)
    assert advise(setup(TWO_LANES), start, closed).target_lane == 1
