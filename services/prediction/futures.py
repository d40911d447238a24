"""What the built-in predictors share: from speeds and lateral positions to a consistent forecast."""

import numpy as np

from slas.common.messages import Forecast, Scene, Trajectory
from slas.common.model import Floats

_QUEUE_GAP = 2.0  # m between bumpers, at a standstill, of a vehicle that has caught up
_QUEUE_HEADWAY = 0.8  # s


def forecast(scene: Scene, step: float, speed: Floats, d: Floats) -> Forecast:
    """Integrate the speeds, holding each follower behind its leader. Both arrays are [vehicle, step]."""
    s = np.zeros_like(speed)
    s[:, 1:] = np.cumsum(speed[:, 1:] + speed[:, :-1], axis=1) * step / 2
    s += np.array([car.s for car in scene.vehicles])[:, None]
    _queue(scene, step, s, speed, d)
    rows = zip(scene.vehicles, s.tolist(), d.tolist(), speed.tolist(), strict=True)
    return Forecast(time=scene.time, vehicles=tuple(Trajectory(id=car.id, s=a, d=b, speed=c) for car, a, b, c in rows))


def _queue(scene: Scene, step: float, s: Floats, speed: Floats, d: Floats) -> None:
    """Hold back, in place and from the front, each vehicle that would otherwise drive through another."""
    length = np.array([car.length for car in scene.vehicles])
    width = np.array([car.width for car in scene.vehicles])
    order = np.argsort(-s[:, 0], kind="stable")
    left, right = d.min(axis=1) - width / 2, d.max(axis=1) + width / 2
    may_meet = ((left[:, None] < right) & (left < right[:, None]))[order][:, order]
    for rank, car in enumerate(order):
        others = order[:rank][may_meet[rank, :rank]]
        if not len(others):
            continue
        gap = s[others] - s[car] - (length[others, None] + length[car]) / 2
        wanted = _QUEUE_GAP + _QUEUE_HEADWAY * speed[others]
        if (gap >= wanted).all():
            continue
        in_line = np.abs(d[others] - d[car]) < (width[others, None] + width[car]) / 2
        first_gap = gap[np.arange(len(others)), in_line.argmax(axis=1), None]
        excess = np.where(in_line & (first_gap > 0), np.minimum(wanted, first_gap) - gap, 0.0).max(axis=0)
        lost = np.maximum.accumulate(np.maximum(excess, 0.0))
        s[car] = np.maximum.accumulate(s[car] - lost)
        speed[car, 1:] = np.maximum(speed[car, 1:] - np.diff(lost) / step, 0.0)
