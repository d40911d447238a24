"""From the traffic and the ego's manoeuvre to the problem that a back end solves."""

import math
from dataclasses import dataclass, replace

import numpy as np

from slas.common.messages import Vehicle
from slas.common.model import Floats, Ints
from slas.common.road import Road
from slas.common.settings import SafetySettings, Settings
from slas.common.speed_limits import SpeedLimits
from slas.services.slas import margins
from slas.services.slas.manoeuvre import Manoeuvre, touched
from slas.services.slas.problem import Margins, Obstacles, Problem
from slas.services.slas.traffic import Traffic

_CRAWL = 4.0  # m/s: below this a lane change is a matter of distance, not of time
_PULL_OUT_DISTANCE = 10.0  # m that a change takes at a crawl
_OVERRUN_STEPS = 2  # a change that is late still holds the old lane this far ahead
_CLOSURE_ROOM = 1.5  # a closure fills its lane, so it takes more room to steer round than a car does
_CLOSURE_FORESIGHT = 10.0  # s beyond the horizon within which a lane's end counts against finishing in it
_FOLLOWER_FORESIGHT = 3.0  # s after a change under way for which the new follower is taken not to react


@dataclass(frozen=True)
class Situation:
    time: float
    ego: Vehicle
    traffic: Traffic
    manoeuvre: Manoeuvre


class Formulation:
    def __init__(self, road: Road, settings: Settings) -> None:
        self._road, self._planner = road, settings.planner
        reaction = settings.safety.reaction_time + settings.delay.state_to_command
        self._safety = settings.safety.model_copy(update={"reaction_time": reaction})
        self._eased = settings.safety.model_copy(
            update={"reaction_time": reaction / 3, "standstill_gap": settings.safety.standstill_gap / 2}
        )
        self.limits = SpeedLimits(road, settings)
        self.times = self._planner.step * np.arange(self._planner.horizon + 1, dtype=np.float64)

    def change_steps(self, speed: float) -> int:
        """How many steps a change takes that starts at this speed."""
        planner = self._planner
        if planner.occupancy == "target" or not planner.pull_out_room or speed >= _CRAWL:
            return planner.lane_change_steps
        gain = min(planner.max_acceleration, 1.0)
        seconds = (math.sqrt(speed**2 + 2 * gain * _PULL_OUT_DISTANCE) - speed) / gain
        return max(planner.lane_change_steps, math.ceil(seconds / planner.step))

    def problem(self, situation: Situation, *, eased: bool = False) -> Problem:
        """`eased` shrinks every margin: the test for going on with a change is easier than that for starting one."""
        planner, ego, manoeuvre = self._planner, situation.ego, situation.manoeuvre
        both = planner.occupancy == "both"
        allowed = np.full(planner.horizon + 1, (1 << self._road.lanes) - 1, np.int64)
        leaving_steps = 0
        if both and manoeuvre.changing:
            steps_left = max(manoeuvre.steps_left(situation.time, planner.step), _OVERRUN_STEPS)
            allowed[: steps_left + 1] = 1 << manoeuvre.lane
            leaving_steps = min(steps_left, planner.horizon) if manoeuvre.origin in touched(ego, self._road) else 0
        max_speed = self.limits.ahead(ego.s, ego.speed, planner.max_acceleration, planner.step, planner.horizon)
        return Problem(
            step=planner.step,
            lanes=self._road.lanes,
            speed=ego.speed,
            lane=manoeuvre.lane,
            hold=self.change_steps(ego.speed) if both else 0,
            leaving=manoeuvre.origin if leaving_steps else manoeuvre.lane,
            leaving_steps=leaving_steps,
            allowed_lanes=allowed,
            max_speed=max_speed,
            min_acceleration=np.full(planner.horizon + 1, planner.min_acceleration),
            max_acceleration=planner.max_acceleration,
            speed_weight=planner.speed_weight,
            lane_change_weight=planner.lane_change_weight,
            smoothness_weight=planner.smoothness_weight,
            final_lane_cost=self._final_lane_cost(ego),
            obstacles=self._obstacles(situation, leaving_steps, self._eased if eased else self._safety),
        )

    def _obstacles(self, situation: Situation, leaving_steps: int, safety: SafetySettings) -> Obstacles:
        traffic, ego = situation.traffic, situation.ego
        behind = margins.behind(traffic.tail, traffic.speed, max(self.limits.top, ego.speed), safety)
        ahead = margins.ahead(traffic.centre + traffic.reach, traffic.speed, safety)
        lanes = self._lanes_that_count(situation, leaving_steps)
        if leaving_steps:
            joining = (traffic.centre[:, 0] < 0) & (lanes[:, 0] >> situation.manoeuvre.lane & 1 == 1)
            ahead.bound[joining] = margins.ahead(traffic.centre + traffic.reach, traffic.speed, self._eased).bound[
                joining
            ]
            lanes[joining, leaving_steps + math.ceil(_FOLLOWER_FORESIGHT / self._planner.step) :] = 0
        if self._planner.swerve_weight:
            behind, ahead = self._with_swerve_margin(situation, behind, ahead)
        if self._planner.pull_out_room and self._road.lanes > 1:
            behind = self._with_pull_out_room(situation, behind, leaving_steps)
        return Obstacles(lanes, traffic.centre, behind, ahead)

    def _lanes_that_count(self, situation: Situation, leaving_steps: int) -> Ints:
        traffic, ego, manoeuvre = situation.traffic, situation.ego, situation.manoeuvre
        lanes = traffic.lanes.copy()
        if self._planner.followers_keep_distance:
            for lane in {self._road.lane_at(ego.d), manoeuvre.origin if leaving_steps else self._road.lane_at(ego.d)}:
                following = (traffic.centre[:, 0] < 0) & (lanes[:, 0] >> lane & 1 == 1) & ~traffic.closure[:, 0]
                lanes[following] &= ~(1 << lane)
        if leaving_steps and ego.speed < _CRAWL:
            # Steering round a slow obstacle is a matter of geometry, which control sees and this model does not.
            slow = (traffic.centre[:, 0] > 0) & (traffic.speed[:, 0] < _CRAWL)
            lanes[slow, : leaving_steps + 1] &= ~(1 << manoeuvre.origin)
        return lanes

    def _with_swerve_margin(self, situation: Situation, behind: Margins, ahead: Margins) -> tuple[Margins, Margins]:
        """The paper's extra distance, which grows as the ego gets deeper into its last target lane."""
        planner, lane = self._planner, situation.manoeuvre.lane
        width = self._road.lane_widths[lane]
        depth = max(width / 2 - abs(situation.ego.d - self._road.centre(lane)), 0.0)
        depths = np.minimum(depth + width * np.arange(planner.horizon + 1) / planner.lane_change_steps, width / 2)
        seconds = planner.swerve_weight * 2 * depths / width * planner.lane_change_steps * planner.step
        return _with_headway(behind, seconds), _with_headway(ahead, -seconds)

    def _with_pull_out_room(self, situation: Situation, behind: Margins, leaving_steps: int) -> Margins:
        """Stay further behind whatever stands or crawls, as far as comfortable braking still can."""
        traffic, planner = situation.traffic, self._planner
        room = planner.pull_out_room * np.maximum(1 - traffic.speed / _CRAWL, 0.0)
        if not room.any():
            return behind
        room *= np.where(traffic.closure, _CLOSURE_ROOM, 1.0)
        if leaving_steps:
            room[traffic.lanes[:, 0] >> situation.manoeuvre.lane & 1 == 0, : leaving_steps + 1] = 0.0
        s, speed = braking(situation.ego.speed, -0.8 * planner.min_acceleration, self.times)
        spare = spare_distance(behind, s, speed)
        # Whatever the ego is past, or will be, keeps its full room in the other lanes' plans.
        room = np.where(traffic.tail[:, :1] > 0, np.clip(spare - 0.01, 0.0, room), room)
        return replace(behind, bound=behind.bound - room[..., None])

    def _final_lane_cost(self, ego: Vehicle) -> Floats:
        """What ending the plan in each lane costs in changes still to come."""
        road, planner = self._road, self._planner
        cost = np.zeros(road.lanes)
        view = ego.s + self.limits.top * (self.times[-1] + _CLOSURE_FORESIGHT)
        reach = ego.s + ego.speed * self.times[-1]
        closing = {closure.lane for closure in road.closures if closure.start < view and closure.end > reach}
        if through := [lane for lane in range(road.lanes) if lane not in closing]:
            for lane in closing:
                cost[lane] = 2 * planner.lane_change_weight * min(abs(lane - other) for other in through)
        return cost


def braking(speed: float, deceleration: float, times: Floats) -> tuple[Floats, Floats]:
    """Positions and speeds, by the problem's own dynamics, of steady braking to a stop."""
    speeds = np.maximum(speed - deceleration * times, 0.0)
    return (np.cumsum(speeds) - (speeds + speed) / 2) * times[1], speeds


def spare_distance(behind: Margins, s: Floats, speed: Floats) -> Floats:
    """[obstacle, step]: how much further forward a trajectory could be and still be safely behind."""
    return np.asarray((behind.bound - behind.slope * speed[:, None]).min(axis=-1) - s)


def _with_headway(planes: Margins, seconds: Floats) -> Margins:
    """Add seconds·v to every plane, and keep the level one in front, as the problem asks."""
    slope = np.concatenate([planes.slope[..., :1], planes.slope + seconds[:, None]], axis=-1)
    return Margins(slope, np.concatenate([planes.bound[..., :1], planes.bound], axis=-1))
