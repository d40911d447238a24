"""From lanelets to a road of parallel lanes, by cutting across the carriageway at every station."""

import itertools
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from slas.common.errors import InputError
from slas.common.frenet import Frenet
from slas.common.model import Bools, Floats
from slas.common.road import MAX_LANES, Closure, ReferenceLine, Road, SpeedZone
from slas.services.world.centreline import distances, fit, resample
from slas.services.world.commonroad.network import (
    Lanelet,
    Network,
    centre_of,
    check_highway,
    follow,
    through_lane,
)

_TOUCHING = 0.5  # m; a wider gap between two lanelets is a gore or a verge
_NARROWEST = 2.2  # m; a lanelet below this is tapering
_HALF_CAR = 1.0  # m of road needed to either side of a lane's centre
_SEAM = 6.0  # m; a shorter hole in a lane is where two lanelets meet
_RAGGED_EDGE = 15.0  # m by which the lanes may differ in where the map cuts them off
_SHORTEST_LANE = 15  # stations, which are 1 m apart
_RETURN = 50.0  # m for an ego that starts on a lane line to get off it
_BEYOND_MAP = 10_000.0  # m that a closure runs on past the mapped area
_NEARBY = 300.0  # m ahead of the ego, where the lanes' widths count most
_TIGHTEST_BEND = 12.0  # m of radius


class _Strip(NamedTuple):
    """Where a lanelet crosses one station, in d."""

    left: float
    right: float
    speed_limit: float | None


_Section = dict[int, _Strip]
"""The lanes that touch each other at one station, numbered from the through lane."""


def build_road(network: Network, first: Lanelet, start: Floats, default_limit: float) -> Road:
    """The road for an ego at `start` on lanelet `first`, with s = 0 there and the finish where the map ends."""
    for chain in (through_lane(network, first, start), follow(network, first)):  # the second is for an ego on an exit
        check_highway(network, [first, *chain])
        if road := _road_along(chain, network, first, start, default_limit):
            return road
    raise InputError(f"the ego starts on lanelet {first.id}, which never joins a lane wide enough to drive in")


def _road_along(
    chain: list[Lanelet], network: Network, first: Lanelet, start: Floats, default_limit: float
) -> Road | None:
    """None if the ego's lanelets never join the lanes beside `chain`."""
    through = Frenet(fit(centre_of(chain), origin=start))
    sections = [_section(strips) for strips in _cut(through, list(network.values()))]
    widths, centres = _lane_layout(through.stations, sections)
    is_open = np.array([_open_stations(sections, centre) for centre in centres])
    if not (usable := np.flatnonzero(is_open.any(axis=1))).size:
        raise InputError(f"the ego's road is nowhere {2 * _HALF_CAR:g} m wide. Check that its units are metres")
    lanes = slice(usable[0], usable[-1] + 1)
    widths, centres, is_open = widths[lanes], centres[lanes], is_open[lanes]
    points = np.column_stack(through.to_world(through.stations, centres[0]))

    if not (way_in := _way_in(through, centres, is_open, follow(network, first), start)):
        return None
    ego_lane, join = way_in
    line = fit(points, origin=start, tolerance=0.05)
    overhang = np.abs(through.to_road(*start)[1] - np.array(centres)) - np.array(widths) / 2 + _HALF_CAR
    if join and overhang[ego_lane] > 0:
        line = _line_along_ramp(first, network, points[join:], centres[ego_lane] - centres[0], start)
        is_open[:, :join] = False
    elif overhang[ego_lane] > 0:  # a start astride a closed lane is the file's doing, and must not end the run
        is_open[overhang < 2 * _HALF_CAR] |= (through.stations > -_SEAM) & (through.stations < _RETURN)
    is_open[ego_lane, :join] = True
    is_open[ego_lane, (through.stations > -_SEAM) & (through.stations <= 0)] = True

    stations = _stations_on(line, points, join)
    _check_ahead(line, float(stations[-1]))
    limits = _speed_limits(sections, default_limit)
    return Road(
        lane_widths=tuple(widths),
        length=float(stations[-1]),
        speed_limit=max(limits),
        closures=tuple(closure for lane, row in enumerate(is_open) for closure in _closures(lane, stations, row)),
        zones=_zones(stations, limits),
        line=line,
    )


def _cut(frame: Frenet, lanelets: list[Lanelet]) -> list[list[_Strip]]:
    """The lanelets that run along the road at each station. Maps often leave out who lies beside whom."""
    strips: list[list[_Strip]] = [[] for _ in frame.stations]
    for lanelet in lanelets:
        left, right = (_edge(frame, bound) for bound in (lanelet.left, lanelet.right))
        for index in np.flatnonzero(right > left):
            strips[index].append(_Strip(float(left[index]), float(right[index]), lanelet.speed_limit))
    return strips


def _edge(frame: Frenet, bound: Floats) -> Floats:
    """A bound's d at each station, or NaN where it is absent or does not run with the road."""
    s, d = frame.to_road(*resample(bound, 3.0).T)
    edge = np.full(len(frame.stations), np.nan)
    advance = np.diff(s)
    for start, end in _runs((advance > np.abs(np.diff(d))) & (advance < 10.0)):
        within = (frame.stations >= s[start] - 1.0) & (frame.stations <= s[end] + 1.0)
        here = np.interp(frame.stations[within], s[start : end + 1], d[start : end + 1])
        edge[within] = np.where(np.abs(edge[within]) < np.abs(here), edge[within], here)
    return edge


def _section(strips: list[_Strip]) -> _Section:
    if not strips:
        return {}
    section = {0: min(strips, key=lambda strip: abs(strip.left + strip.right))}
    for side in (-1, 1):
        lane = 0
        while beside := [strip for strip in strips if _adjoins(section[lane], strip, side)]:
            lane += side
            section[lane] = max(beside, key=lambda strip: side * (strip.left + strip.right))
    return section


def _adjoins(inner: _Strip, outer: _Strip, side: int) -> bool:
    left, right = (inner, outer) if side > 0 else (outer, inner)
    reach = outer.right - inner.right if side > 0 else inner.left - outer.left
    return right.left - left.right < _TOUCHING and reach > _NARROWEST


def _lane_layout(stations: Floats, sections: list[_Section]) -> tuple[list[float], list[float]]:
    """Each lane's usual width, and its centre's d from the through lane's, from left to right."""
    everywhere, nearby = defaultdict(list), defaultdict(list)
    for s, section in zip(stations, sections, strict=True):
        for lane, strip in section.items():
            everywhere[lane].append(strip.right - strip.left)
            if 0 <= s <= _NEARBY:
                nearby[lane].append(strip.right - strip.left)
    lanes = sorted(everywhere)
    if not 0 < len(lanes) <= MAX_LANES:
        raise InputError(f"the ego's road has {len(lanes)} lanes; 1 to {MAX_LANES} are supported")
    widths = [round(float(np.median(nearby[lane] or everywhere[lane])), 2) for lane in lanes]
    centres = np.cumsum(widths) - np.array(widths) / 2
    return widths, (centres - centres[lanes.index(0)]).tolist()


def _open_stations(sections: list[_Section], centre: float) -> Bools:
    """Where a car fits at this d. A ramp that only cuts across it does not open it."""
    is_open = np.array([_has_room(section, centre) for section in sections])
    for first, after in _runs(is_open):
        if first > 0 and after < len(sections) and after - first < _SHORTEST_LANE:
            is_open[first:after] = False
    return is_open


def _has_room(section: _Section, centre: float) -> bool:
    if not section:
        return False
    return section[min(section)].left <= centre - _HALF_CAR and centre + _HALF_CAR <= section[max(section)].right


def _way_in(
    frame: Frenet, centres: list[float], is_open: Bools, own: list[Lanelet], start: Floats
) -> tuple[int, int] | None:
    """The lane that the ego's lanelets lead into, and the station where they join it: 0 if it starts there."""
    path = centre_of(own)[round(own[0].nearest(start)[1]) :]
    for step, point in enumerate([start, *path]):
        s, d = frame.to_road(*point)
        lane = int(np.abs(np.array(centres) - d).argmin())
        station = min(int(np.searchsorted(frame.stations, s)), len(frame.stations) - 1)
        if is_open[lane, station : station + int(_SEAM)].all() and abs(d - centres[lane]) < 2 * _HALF_CAR:
            return lane, station if step else 0
    return None


def _line_along_ramp(first: Lanelet, network: Network, main: Floats, offset: float, start: Floats) -> ReferenceLine:
    """Lane 0 as it would lie if the ramp, `offset` to its right, had been part of the road before `main` begins."""
    ramp = Frenet(fit(centre_of(follow(network, first))))
    join, _ = ramp.to_road(*main[0])
    before = np.column_stack(ramp.to_world(ramp.stations[ramp.stations < join - _SEAM], -offset))
    after = main[min(3 * int(_SEAM), len(main) - 1) :]
    return fit(np.concatenate([before, after]), origin=start, tolerance=0.3)


def _stations_on(line: ReferenceLine, points: Floats, join: int) -> Floats:
    """The s on the final line of the through lane's stations. Before the join, the two may lie far apart."""
    along = distances(points)
    s, _ = Frenet(line).to_road(*points[join])
    return np.asarray(along - along[join] + s)


def _check_ahead(line: ReferenceLine, length: float) -> None:
    if length < _SEAM:
        raise InputError("the ego starts at the very end of the mapped road. Move its initial state back")
    frame = Frenet(line)
    if (sharpest := np.abs(frame.curvature(frame.stations[frame.stations >= 0])).max()) > 1 / _TIGHTEST_BEND:
        raise InputError(f"this is not a highway: the ego's road turns a corner of {1 / sharpest:.0f} m radius")


def _closures(lane: int, stations: Floats, is_open: Bools) -> list[Closure]:
    closures = []
    for first, after in _runs(~is_open):
        start, end = float(stations[max(first - 1, 0)]), float(stations[min(after, len(stations) - 1)])
        from_edge, to_edge = first == 0, after == len(stations)
        if end - start > (_RAGGED_EDGE if from_edge or to_edge else _SEAM):
            closures.append(Closure(lane=lane, start=start - from_edge * _BEYOND_MAP, end=end + to_edge * _BEYOND_MAP))
    return closures


def _speed_limits(sections: list[_Section], default: float) -> list[float]:
    """The limit at each station: the through lane's, or the lowest beside it. It holds until the next one."""
    posted = []
    for section in sections:
        signed = [strip.speed_limit for strip in section.values() if strip.speed_limit]
        posted.append((section[0].speed_limit or min(signed)) if signed else None)
    limit = next(filter(None, posted), default)
    return [limit := sign or limit for sign in posted]


def _zones(stations: Floats, limits: list[float]) -> tuple[SpeedZone, ...]:
    edges = [stations[0] - _BEYOND_MAP, *stations[1:], stations[-1] + _BEYOND_MAP]
    return tuple(
        SpeedZone(start=float(edges[first]), end=float(edges[after]), limit=limit)
        for limit in sorted(set(limits))[:-1]
        for first, after in _runs(np.array(limits) == limit)
    )


def _runs(flags: Bools) -> list[tuple[int, int]]:
    """The first index of each run of true flags, and the index after its last."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(itertools.pairwise(changes))[::2]
