"""A hidden Markov chain over what each driver is doing across the road, filtered from their lateral speeds.

Keeping the lane is two states, as the same small movement means a lane change from a driver who was holding a line,
and nothing from one who wanders. Arrays are [vehicle, sample], oldest first, with the present last.
"""

import math
from collections.abc import Sequence

import numpy as np

from slas.common.history import SAMPLES
from slas.common.messages import Sample, Vehicle
from slas.common.model import Floats
from slas.common.road import Road

STEADY, WANDERING, LEFT, RIGHT = range(4)

_PRIOR = np.array([0.6, 0.3, 0.05, 0.05])
_TRANSITIONS = np.array(  # [from, to], from one sample to the next
    [
        [0.9795, 0.0005, 0.01, 0.01],
        [0.001, 0.989, 0.005, 0.005],
        [0.02, 0.03, 0.95, 0.0],
        [0.02, 0.03, 0.0, 0.95],
    ]
)
_STEADY_SPREAD = 0.01  # m/s
_WANDER_SPREAD = 0.3  # m/s at speed
_WANDER_ANGLE = 0.05  # rad, which bounds the wander of a slow vehicle
_CHANGE_SPEED, _CHANGE_SPREAD = 0.7, 0.5  # m/s
_LANE_KEEPING_SPREAD = 0.6  # m from the centre: a driver who keeps the lane seldom moves further out from here
_HEADING_SPREAD = 0.01  # rad
# What is left of one metre of position noise after the tracker, m/s: in its own rate, and between two samples.
_RATE_NOISE, _DIFFERENCE_NOISE = 0.55, 1.3


def past(car: Vehicle, now: float) -> list[Sample]:
    """Its samples from before this instant."""
    return [sample for sample in car.history[-SAMPLES:] if now - sample.time > 1e-6]


def lateral_speed(car: Vehicle, position_noise: float) -> float:
    """The tracker's estimate lags when positions are noisy, so the heading then has a say too."""
    tracked, pointed = (_RATE_NOISE * position_noise) ** 2, _HEADING_SPREAD**2 * (car.speed**2 + 100.0)
    return car.lateral_speed + tracked / (tracked + pointed) * (car.speed * math.sin(car.heading) - car.lateral_speed)


def beliefs(cars: Sequence[Vehicle], now: float, road: Road, position_noise: float) -> Floats:
    """[vehicle, state]: the chance of each state now."""
    rate, d = _observations(cars, now, position_noise)
    noise = position_noise * np.array([_DIFFERENCE_NOISE] * SAMPLES + [_RATE_NOISE])
    wander = np.minimum(_WANDER_SPREAD, _WANDER_ANGLE * (1.0 + np.array([[car.speed] for car in cars])))
    likelihood = _likelihoods(rate, noise, wander)
    belief = np.tile(_PRIOR, (len(cars), 1))
    for sample in range(SAMPLES + 1):
        updated = (belief @ _TRANSITIONS) * likelihood[:, sample]
        belief = np.where(np.isnan(rate[:, sample, None]), belief, updated / updated.sum(axis=1, keepdims=True))
    # Counted once, as the offset is the sum of the speeds and says little that is new with each sample.
    offset = np.array([(each - road.centre(road.lane_at(each))) / _LANE_KEEPING_SPREAD for each in d])
    belief[:, LEFT] *= np.exp(np.clip(offset, -4.0, 0.0) ** 2 / 2)
    belief[:, RIGHT] *= np.exp(np.clip(offset, 0.0, 4.0) ** 2 / 2)
    return np.asarray(belief / belief.sum(axis=1, keepdims=True))


def _observations(cars: Sequence[Vehicle], now: float, position_noise: float) -> tuple[Floats, list[float]]:
    """Lateral speeds between the samples and then now, NaN from before a vehicle was seen; and each one's d."""
    rate = np.full((len(cars), SAMPLES + 1), np.nan)
    for row, car in zip(rate, cars, strict=True):
        samples = [*past(car, now), Sample(now, car.s, car.d, car.speed)]
        rates = [(b.d - a.d) / max(b.time - a.time, 1e-3) for a, b in zip(samples, samples[1:], strict=False)]
        row[SAMPLES - len(rates) :] = [*rates, lateral_speed(car, position_noise)]
    return rate, [car.d for car in cars]


def _likelihoods(rate: Floats, noise: Floats, wander: Floats) -> Floats:
    """[vehicle, sample, state]."""
    change = np.hypot(_CHANGE_SPREAD, noise)
    densities = (
        _normal(rate, np.hypot(_STEADY_SPREAD, noise)),
        _normal(rate, np.hypot(wander, noise)),
        _normal(rate + _CHANGE_SPEED, change),
        _normal(rate - _CHANGE_SPEED, change),
    )
    return np.stack(densities, axis=-1) + 1e-12


def _normal(error: Floats, spread: Floats) -> Floats:
    return np.asarray(np.exp(-((error / spread) ** 2) / 2) / spread)
