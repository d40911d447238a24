import itertools

import numpy as np
import pytest
from scenes import car, scene, setup

from slas.common.messages import Sample
from slas.services.prediction.service import Prediction


def forecast(*cars):
    return Prediction(setup(prediction={"predictor": "regression"})).step(scene(0, 10.0, *cars)).vehicles


def accelerating(speed, acceleration):
    history = tuple(Sample(t, 0.0, 0.0, speed + acceleration * t) for t in (-0.8, -0.6, -0.4, -0.2, 0.0))
    return car("a", 0, 30.0, speed, history=history)


def test_adds_the_fitted_acceleration_times_the_step_until_its_horizon():
    (future,) = forecast(accelerating(10.0, 1.0))
    assert future.speed[:8] == pytest.approx([10, 10.4, 10.8, 11.2, 11.6, 12, 12, 12])
    assert future.s[5] == pytest.approx(30 + 22)


def test_a_braking_vehicle_stops_rather_than_reverses():
    (future,) = forecast(accelerating(3.0, -4.0))
    assert min(future.speed) == future.speed[-1] == 0
    assert all(np.diff(future.s) >= 0)


def test_an_empty_road_has_an_empty_forecast():
    assert forecast() == ()


@pytest.mark.parametrize("seed", range(20))
def test_nobody_is_predicted_through_a_leader_or_held_up_by_another_lane(seed):
    random = np.random.default_rng(seed)
    places = np.cumsum(random.uniform(5, 40, 6))
    queue = [car(str(i), 1, s, random.uniform(0, 20)) for i, s in enumerate(places)]
    *futures, free = forecast(*queue, car("free", 2, 0.0, 25.0))
    for follower, leader in itertools.pairwise(futures):
        assert (np.array(leader.s) - follower.s > 4.5).all()
        assert (np.diff(follower.s) >= 0).all()
    assert free.s[-1] == pytest.approx(25 * 16)
