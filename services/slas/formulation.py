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
_FOLLOWER_FORESIGHT = 3.6  # s for which a follower is taken not to react
_FOLLOWER_GAP = 2.5  # m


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

    def problem(self, situation: Situation, *, eased: bool = False, considerate: bool = False) -> Problem:
        """`eased` shrinks every margin: the test for going on with a change is easier than that for starting one.

        `considerate` keeps the ego from slowing down, of its own accord, in front of a close follower.
        """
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
            obstacles=self._obstacles(situation, leaving_steps, self._eased if eased else self._safety, considerate),
        )

    def followers(self, situation: Situation) -> Ints:
        """[obstacle]: a bit for each of the ego's own lanes in which it comes behind, and keeps its own distance."""
        traffic, manoeuvre = situation.traffic, situation.manoeuvre
        if not self._planner.followers_keep_distance:
            return np.zeros(len(traffic.lanes), np.int64)
        own = 1 << self._road.lane_at(situation.ego.d)
        if manoeuvre.origin in touched(situation.ego, self._road):
            own |= 1 << manoeuvre.origin
        return np.where((traffic.centre[:, 0] < 0) & ~traffic.closure[:, 0], traffic.lanes[:, 0] & own, 0)

    def _obstacles(
        self, situation: Situation, leaving_steps: int, safety: SafetySettings, considerate: bool
    ) -> Obstacles:
        traffic, ego, manoeuvre, step = situation.traffic, situation.ego, situation.manoeuvre, self._planner.step
        behind = margins.behind(traffic.tail, traffic.speed, max(self.limits.top, ego.speed), safety)
        ahead = margins.ahead(traffic.nose, traffic.speed, safety)
        followers = self.followers(situation)
        lanes = traffic.lanes & ~followers[:, None]
        if leaving_steps:
            joining = (traffic.centre[:, 0] < 0) & (lanes[:, 0] >> manoeuvre.lane & 1 == 1) & ~traffic.closure[:, 0]
            ahead.bound[joining] = margins.ahead(traffic.nose[joining], traffic.speed[joining], self._eased).bound
            lanes[joining, leaving_steps + math.ceil(_FOLLOWER_FORESIGHT / step) :] = 0
        if leaving_steps and ego.speed < _CRAWL:
            # Steering round a slow obstacle is a matter of geometry, which control sees and this model does not.
            slow = (traffic.centre[:, 0] > 0) & (traffic.speed[:, 0] < _CRAWL)
            lanes[slow, : leaving_steps + 1] &= ~(1 << manoeuvre.origin)
        obstacles = Obstacles(lanes, traffic.centre, behind, ahead)
        if self._planner.swerve_weight:
            obstacles = self._with_swerve_margin(situation, obstacles)
        least = np.zeros_like(self.times)
        if considerate and followers.any():
            obstacles, least = self._with_consideration(situation, obstacles, followers)
        if self._planner.pull_out_room and self._road.lanes > 1:
            obstacles = self._with_pull_out_room(situation, obstacles, leaving_steps, least)
        return obstacles

    def _with_consideration(
        self, situation: Situation, obstacles: Obstacles, followers: Ints
    ) -> tuple[Obstacles, Floats]:
        """Add one obstacle behind the ego, and give its place at each step.

        It asks for no more than keeping the present speed, nor than the leaders allow, so the ego never flees.
        """
        traffic, ego, own = situation.traffic, situation.ego, np.bitwise_or.reduce(followers)
        leading = (obstacles.lanes & own != 0) & (traffic.centre[:, :1] > 0)
        steady = np.full_like(self.times, ego.speed)
        allowed = np.where(leading, spare_distance(obstacles.behind, 0 * steady, steady), np.inf).min(axis=0)
        least = np.minimum(traffic.nose[followers != 0].max(axis=0) + _FOLLOWER_GAP, ego.speed * self.times)
        soon = self.times <= _FOLLOWER_FORESIGHT
        least = np.where(soon, np.minimum(least, allowed) - 0.1, -1.0)
        if least.max() <= 0:
            return obstacles, np.zeros_like(least)

        def extended(planes: Margins, bound: Floats) -> Margins:
            row = np.zeros((1, *planes.slope.shape[1:]))
            return Margins(np.concatenate([planes.slope, row]), np.concatenate([planes.bound, row + bound[:, None]]))

        lanes, centre = np.vstack([obstacles.lanes, soon * own]), np.vstack([obstacles.centre, least - ego.length])
        guarded = Obstacles(
            lanes, centre, extended(obstacles.behind, 0 * least - 1e3), extended(obstacles.ahead, least)
        )
        return guarded, np.maximum.accumulate(least)

    def _with_swerve_margin(self, situation: Situation, obstacles: Obstacles) -> Obstacles:
        """The paper's extra distance, which grows as the ego gets deeper into its last target lane."""
        planner, lane = self._planner, situation.manoeuvre.lane
        width = self._road.lane_widths[lane]
        depth = max(width / 2 - abs(situation.ego.d - self._road.centre(lane)), 0.0)
        depths = np.minimum(depth + width * np.arange(planner.horizon + 1) / planner.lane_change_steps, width / 2)
        seconds = planner.swerve_weight * 2 * depths / width * planner.lane_change_steps * planner.step
        behind, ahead = _with_headway(obstacles.behind, seconds), _with_headway(obstacles.ahead, -seconds)
        return replace(obstacles, behind=behind, ahead=ahead)

    def _with_pull_out_room(
        self, situation: Situation, obstacles: Obstacles, leaving_steps: int, least: Floats
    ) -> Obstacles:
        """Stay further behind whatever stands or crawls, as far as comfortable braking and the follower allow."""
        traffic, planner = situation.traffic, self._planner
        room = planner.pull_out_room * np.maximum(1 - traffic.speed / _CRAWL, 0.0)
        if not room.any():
            return obstacles
        room *= np.where(traffic.closure, _CLOSURE_ROOM, 1.0)
        if leaving_steps:
            room[traffic.lanes[:, 0] >> situation.manoeuvre.lane & 1 == 0, : leaving_steps + 1] = 0.0
        s, _ = braking(situation.ego.speed, -0.8 * planner.min_acceleration, self.times)
        bound = obstacles.behind.bound.copy()
        level = bound[: len(room), :, 0]
        level -= np.clip(level - np.maximum(s, least + s[-1] * least.any()) - 0.01, 0.0, room)
        return replace(obstacles, behind=replace(obstacles.behind, bound=bound))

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
