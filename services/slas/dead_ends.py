"""Stretches of lane that are open, but from which no way leads to the finish. The ego cannot reverse out of one."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from slas.common.road import Closure, Road

_CHANGE_DISTANCE = 12.0  # m that a lane change takes at a crawl
_LEAST_OPENING = 20.0  # m for which two lanes must both be open: the ego's length, and its room to each closure


class _Stretch(NamedTuple):
    """An open part of one lane."""

    lane: int
    start: float
    end: float


def without_dead_ends(road: Road) -> Road:
    """The road with each closure beginning at the last place from which the ego can still get round it.

    Where there is no way through at all, the closures stay as they are.
    """
    last = _last_chances(road)
    earlier = {(each.lane, each.end): chance for each, chance in last.items() if math.isfinite(chance)}
    closures = tuple(
        Closure(lane=closure.lane, start=earlier.get((closure.lane, closure.start), closure.start), end=closure.end)
        for closure in road.closures
    )
    return road.model_copy(update={"closures": closures})


def _last_chances(road: Road) -> dict[_Stretch, float]:
    """By stretch, the furthest s from which the finish can be reached; minus infinity if there is none."""
    stretches = [stretch for lane in range(road.lanes) for stretch in _stretches(road, lane)]
    last = {stretch: math.inf if stretch.end > road.length else -math.inf for stretch in stretches}
    improved = [stretch for stretch in stretches if last[stretch] == math.inf]
    while improved:
        onward = improved.pop()
        for stretch in (each for each in stretches if abs(each.lane - onward.lane) == 1):
            chance = min(stretch.end, last[onward] - _CHANGE_DISTANCE)
            if chance > max(last[stretch], stretch.start, onward.start + _LEAST_OPENING):
                last[stretch] = chance
                improved.append(stretch)
    return last


def _stretches(road: Road, lane: int) -> Iterator[_Stretch]:
    start = -math.inf
    for closure in sorted((each for each in road.closures if each.lane == lane), key=lambda each: each.start):
        if closure.start > start:
            yield _Stretch(lane, start, closure.start)
        start = max(start, closure.end)
    yield _Stretch(lane, start, math.inf)
