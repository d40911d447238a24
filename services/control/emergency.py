"""The emergency brake. It looks at the scene every tick, and needs neither advice nor a forecast."""

import math
from collections.abc import Sequence

from slas.common.messages import Chassis, Vehicle
from slas.services.control.path import Path

_ENGAGE = 4.2  # m/s² needed to avoid contact
_RELEASE = 2.5
_RESERVE = 1.15  # braking a little harder than needed brings the need down
_MOST = 12.0  # m/s², beyond any brake
_LATERAL_RANGE = 7.0  # m
_LEAST_GAP = 0.8  # m
_SIDE_CLEARANCE = 0.1  # m
_DRIFT_TIME = 0.5  # s of a vehicle's lateral motion that counts as already made


class EmergencyBrake:
    def __init__(self, chassis: Chassis, tick: float) -> None:
        self._lag = chassis.pedal_lag + tick
        self._to_centre = chassis.wheelbase / 2
        self._engaged = False

    def deceleration(self, ego: Vehicle, path: Path, vehicles: Sequence[Vehicle]) -> float | None:
        """How hard to brake, or None if ordinary driving will do."""
        ahead = (car for car in vehicles if car.s > ego.s and abs(car.d - ego.d) < _LATERAL_RANGE)
        need = max((self._need(ego, path, car) for car in ahead), default=0.0)
        self._engaged = need > (_RELEASE if self._engaged else _ENGAGE) and ego.speed > 0
        return min(_RESERVE * need, _MOST) if self._engaged else None

    def _need(self, ego: Vehicle, path: Path, car: Vehicle) -> float:
        gap = car.s - ego.s - car.half_length - ego.length / 2
        if gap < -0.5:
            return 0.0
        slowing = max(-car.acceleration, 0.0) if car.speed > 0.1 else 0.0
        need, travel = _avoidance(gap - min(_LEAST_GAP, gap / 2), ego.speed, car.speed, slowing, self._lag)
        if need <= _RELEASE:
            return 0.0
        # Only a vehicle that the path really runs into counts, whether it stops where it is or goes on.
        nose = self._to_centre + ego.length / 2
        reach = ego.width / 2 + car.half_width + _SIDE_CLEARANCE
        drifted = car.d + car.lateral_speed * _DRIFT_TIME
        for distance in (gap, max(gap, travel)):
            d, slope, _ = path.at(ego.s - self._to_centre + distance)
            front = d + nose * math.sin(math.atan(slope))
            if min(abs(front - car.d), abs(front - drifted)) < reach:
                return need
        return 0.0


def _avoidance(room: float, speed: float, leader: float, slowing: float, lag: float) -> tuple[float, float]:
    """The steady deceleration, begun after `lag`, that just avoids a leader; and the distance to the closest point."""
    lag = min(lag, max(room, 0.0) / (2 * max(speed - leader, 0.1)))
    after = max(leader - slowing * lag, 0.0)
    room = max(room - (speed - (leader + after) / 2) * lag, 0.05)
    closing = speed - after
    if closing > 0 and slowing * 2 * room / closing <= after:
        meets = 2 * room / closing
        return slowing + closing**2 / (2 * room), speed * lag + (speed + after - slowing * meets) * meets / 2
    if not slowing:
        return 0.0, 0.0
    stop = room + after**2 / (2 * slowing)
    return speed**2 / (2 * stop), speed * lag + stop
