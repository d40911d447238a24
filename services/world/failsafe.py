"""How hard the car brakes by itself when no command comes, going by what is ahead of it and behind it."""

from collections.abc import Iterator

from slas.common.messages import Body, State
from slas.common.road import Road

_USUAL_BRAKING = 4.0  # m/s²
_LEADER_BRAKING = 8.0  # m/s², the hardest that is allowed for
_MARGIN = 1.0  # m between bumpers
_LEAST_ROOM = 0.01  # m
_OUTAGE = 12.0  # s for which a follower that does not react is kept from catching up; a restart takes far less
_STANDSTILL = 0.5  # m/s


def braking(state: State, road: Road, *, for_good: bool) -> float:
    """In m/s². Unless the car is stopping for good, it is 0 where slowing any more would get it hit from behind."""
    ego = state.ego
    in_path = [body for body in state.vehicles if _shares_path(ego, body, road)]
    rooms = _rooms_to_stop(ego, in_path, road)
    needed = max((ego.speed**2 / (2 * max(room - _MARGIN, _LEAST_ROOM)) for room in rooms), default=0.0)
    pressed = any(ego.speed <= body.speed - (_gap(body, ego) - _MARGIN) / _OUTAGE for body in in_path if body.s < ego.s)
    if pressed and not for_good and needed < _USUAL_BRAKING and ego.speed > _STANDSTILL:
        return 0.0
    return max(needed, _USUAL_BRAKING)


def _rooms_to_stop(ego: Body, in_path: list[Body], road: Road) -> Iterator[float]:
    for body in in_path:
        if body.s > ego.s:
            yield _gap(ego, body) + body.speed**2 / (2 * _LEADER_BRAKING)
    for closure in road.closures:
        if closure.lane == road.lane_at(ego.d) and closure.start > ego.s:
            yield closure.start - ego.s - ego.length / 2


def _shares_path(ego: Body, other: Body, road: Road) -> bool:
    """Where the ego is, or at the centre of the lane that it is steered back to."""
    return any(abs(other.d - d) < (ego.width + other.width) / 2 for d in (ego.d, road.centre(road.lane_at(ego.d))))


def _gap(behind: Body, ahead: Body) -> float:
    return ahead.s - behind.s - (ahead.length + behind.length) / 2
