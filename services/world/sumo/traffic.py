"""SUMO's vehicles as boxes on the road."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from slas.common.frenet import Frenet
from slas.common.messages import EGO, Body
from slas.services.world.sumo.chart import Chart
from slas.services.world.sumo.driver import SUMO_EGO, SUMO_SHADOW, TICK

_JUMP = 1.0  # m sideways in one tick, which only an instantaneous lane change makes
_SLIDE = 2.0  # m/s at which such a change is shown
_SLIDING_SPEED = 10.0  # m/s. SUMO's vehicles move sideways even at rest, so a slower one is turned less than its path.


@dataclass
class _Track:
    length: float
    width: float
    true_d: float
    d: float
    """As shown: after a jump, it takes a while to catch up."""

    def follow(self, true_d: float) -> None:
        lag = self.d - (true_d if abs(true_d - self.true_d) > _JUMP else self.true_d)
        self.true_d, self.d = true_d, true_d + math.copysign(max(abs(lag) - _SLIDE * TICK, 0.0), lag)


class _Sighting(NamedTuple):
    id: str
    front: float
    d: float


class Traffic:
    """Watches some of SUMO's vehicles. Each call is one tick after the last."""

    def __init__(self, sumo: Any, chart: Chart, frenet: Frenet) -> None:
        self._sumo, self._chart, self._frenet = sumo, chart, frenet
        self._tracks: dict[str, _Track] = {}

    def around(self, s: float, reach: float) -> tuple[Body, ...]:
        """The others on or beside the route, within `reach` of s."""
        here = self._chart.along_at(s)
        return self._bodies(list(self._between(here - reach, here + reach)))

    def ego(self) -> Body:
        vehicle = self._sumo.vehicle
        place = self._chart.corridor.places[vehicle.getLaneID(SUMO_EGO)]
        position = vehicle.getLanePosition(SUMO_EGO), vehicle.getLateralLanePosition(SUMO_EGO)
        return self._bodies([_Sighting(SUMO_EGO, *self._chart.from_lane(place, *position))])[0]

    def _between(self, behind: float, ahead: float) -> Iterator[_Sighting]:
        chart, vehicle = self._chart, self._sumo.vehicle
        for lane, place in chart.corridor.places.items():
            first, last = max(behind, place.shown[0]), min(ahead, place.shown[1])
            if place.end < first or last < place.start:
                continue
            for name in self._sumo.lane.getLastStepVehicleIDs(lane):
                position = vehicle.getLanePosition(name)
                if first <= place.start + position <= last and name not in (SUMO_EGO, SUMO_SHADOW):
                    yield _Sighting(name, *chart.from_lane(place, position, vehicle.getLateralLanePosition(name)))

    def _bodies(self, sightings: list[_Sighting]) -> tuple[Body, ...]:
        vehicle = self._sumo.vehicle
        self._tracks = {
            name: self._tracks.get(name) or _Track(vehicle.getLength(name), vehicle.getWidth(name), d, d)
            for name, _, d in sightings
        }
        rows = np.array([self._move(sighting) for sighting in sightings]).reshape(-1, 4)
        along, d, speed, sideways = rows.T
        s = self._chart.s_at(along)
        heading = self._frenet.heading(s) - np.arctan2(sideways, np.maximum(speed, _SLIDING_SPEED))
        poses = np.column_stack([*self._frenet.to_world(s, d), heading, speed, s, d]).tolist()
        return tuple(
            Body(id=published(name), x=x, y=y, heading=heading, speed=speed, s=s, d=d, length=t.length, width=t.width)
            for (name, t), (x, y, heading, speed, s, d) in zip(self._tracks.items(), poses, strict=True)
        )

    def _move(self, sighting: _Sighting) -> tuple[float, float, float, float]:
        """The centre's `along` and d, the speed, and the rate of change of d."""
        track = self._tracks[sighting.id]
        before = track.d
        track.follow(sighting.d)
        sideways = max(-_SLIDE, min((track.d - before) / TICK, _SLIDE))
        if sighting.id == SUMO_EGO:  # SUMO changes lane at the very end of one, where a slide would leave the road.
            track.d = self._chart.within_open_lanes(sighting.front - track.length, sighting.front, track.d)
        return sighting.front - track.length / 2, track.d, self._sumo.vehicle.getSpeed(sighting.id), sideways


def published(name: str) -> str:
    """A vehicle's id in our messages, where `ego` is taken."""
    return {SUMO_EGO: EGO, EGO: f"sumo.{EGO}"}.get(name, name)
