"""The room that the ego keeps from each vehicle and closure, as the problem's obstacles."""

import math
from dataclasses import replace

import numpy as np

from slas.common.model import Floats, Ints
from slas.common.road import Road
from slas.common.settings import Settings
from slas.services.slas import etiquette, margins
from slas.services.slas.etiquette import Care
from slas.services.slas.manoeuvre import Situation, touched
from slas.services.slas.problem import Margins, Obstacles

CRAWL = 4.0  # m/s: below this a lane change is a matter of distance, not of time
_CLOSURE_ROOM = 1.5  # a closure fills its lane, so it takes more room to steer round than a car does
_WAITING = 0.5  # m/s
_BARE_GAP = 0.5  # m
_GENTLE = 0.8  # share of the hardest planned braking that is used for the sake of room alone
_BRAKING_FORESIGHT = 2.0  # s for which the plan allows that a braking leader may go on to a stop


class Clearance:
    def __init__(self, road: Road, settings: Settings, top_speed: float, times: Floats) -> None:
        self._road, self._planner, self._top_speed, self._times = road, settings.planner, top_speed, times
        reaction = settings.safety.reaction_time + settings.delay.state_to_command
        self._safety = settings.safety.model_copy(update={"reaction_time": reaction})
        self._eased = settings.safety.model_copy(
            update={"reaction_time": reaction / 3, "standstill_gap": settings.safety.standstill_gap / 2}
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

    def levels_of_care(self, situation: Situation) -> list[Care]:
        """Those that make a difference here, from the highest."""
        followers = self.followers(situation)
        escape = followers.any() and etiquette.heedless(situation, followers, self._times).any()
        manners = followers.any() or not self._planner.overtake_on_right
        return [Care.ESCAPE] * bool(escape) + [Care.MANNERS] * bool(manners) + [Care.NONE]

    def obstacles(self, situation: Situation, leaving_steps: int, *, eased: bool, care: Care) -> Obstacles:
        safety = self._eased if eased else self._safety
        traffic, ego, manoeuvre, step = situation.traffic, situation.ego, situation.manoeuvre, self._planner.step
        behind = margins.behind(traffic.tail, traffic.speed, max(self._top_speed, ego.speed), safety)
        ahead = margins.ahead(traffic.nose, traffic.speed, safety)
        followers = self.followers(situation)
        lanes = traffic.lanes & ~followers[:, None]
        if leaving_steps:
            joining = (traffic.centre[:, 0] < 0) & (lanes[:, 0] >> manoeuvre.lane & 1 == 1) & ~traffic.closure[:, 0]
            ahead.bound[joining] = margins.ahead(traffic.nose[joining], traffic.speed[joining], self._eased).bound
            lanes[joining, leaving_steps + math.ceil(etiquette.FOLLOWER_FORESIGHT / step) :] = 0
        if self._planner.pull_out_room:
            # A driver who has stopped to let the ego in may stand closer than the margin, and both would wait for ever.
            waiting = (traffic.nose[:, 0] < 0) & (traffic.speed.max(axis=1) < _WAITING) & ~traffic.closure[:, 0]
            ahead.slope[waiting], ahead.bound[waiting] = 0.0, traffic.nose[waiting, :, None]
        if leaving_steps and (manoeuvre.from_crawl or ego.speed < CRAWL):
            # Steering round a slow obstacle is a matter of geometry, which control sees and this model does not.
            slow = (traffic.centre[:, 0] > 0) & (traffic.speed[:, 0] < CRAWL)
            lanes[slow, : leaving_steps + 1] &= ~(1 << manoeuvre.origin)
        if care is Care.ESCAPE:
            heedless = etiquette.heedless(situation, followers, self._times)
            lanes[heedless] = traffic.lanes[heedless]
            ahead.slope[heedless], ahead.bound[heedless] = 0.0, traffic.nose[heedless, :, None] + _BARE_GAP
        obstacles = Obstacles(lanes, traffic.centre, behind, ahead)
        if self._planner.swerve_weight:
            obstacles = self._with_swerve_margin(situation, obstacles)
        least = np.zeros_like(self._times)
        if care and followers.any():
            obstacles, least = etiquette.ahead_of_followers(situation, obstacles, followers, self._times)
        if self._planner.pull_out_room and self._road.lanes > 1:
            obstacles = self._with_pull_out_room(situation, obstacles, leaving_steps, least)
            if not least.any():
                obstacles = self._with_stopping_room(situation, obstacles)
        if care and not self._planner.overtake_on_right:
            gentle = -_GENTLE * self._planner.min_acceleration
            obstacles = etiquette.behind_those_on_the_left(situation, obstacles, self._road.lanes, gentle, self._times)
        return obstacles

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
        room = planner.pull_out_room * np.maximum(1 - traffic.speed / CRAWL, 0.0)
        if not room.any():
            return obstacles
        # The model can change lane on the spot, but the car uses up some road on its way to another lane.
        on_the_way = room * self._changes_away(situation)
        room *= np.where(traffic.closure, _CLOSURE_ROOM, 1.0)
        if leaving_steps:
            room[traffic.lanes[:, 0] >> situation.manoeuvre.lane & 1 == 0, : leaving_steps + 1] = 0.0
        s, _ = margins.braking(situation.ego.speed, -_GENTLE * planner.min_acceleration, self._times)
        bound = obstacles.behind.bound.copy()
        level = bound[: len(room), :, 0]
        # Held ahead of a follower, the ego still needs its braking distance beyond the place that it is held to.
        earliest_stop = np.maximum(s, least + s[-1]) if least.any() else s
        level -= np.where(on_the_way > 0, room + on_the_way, np.clip(level - earliest_stop - 0.01, 0.0, room))
        return replace(obstacles, behind=replace(obstacles.behind, bound=bound))

    def _changes_away(self, situation: Situation) -> Ints:
        """[obstacle, 1]: how many more lane changes would bring the ego behind it."""
        lanes, manoeuvre = np.arange(self._road.lanes), situation.manoeuvre
        changes = np.abs(lanes - manoeuvre.lane) * (lanes != manoeuvre.origin)
        return np.asarray(
            np.where(situation.traffic.lanes[:, :1] >> lanes & 1, changes, len(lanes)).min(1, keepdims=True)
        )

    def _with_stopping_room(self, situation: Situation, obstacles: Obstacles) -> Obstacles:
        """Stay able to stop gently, with room to pull out, behind a braking leader, whatever its forecast says.

        This holds for the first steps alone, so that a moment's braking does not make a lane look blocked.
        """
        traffic, speed, behind = situation.traffic, situation.ego.speed, obstacles.behind
        stopping = np.isfinite(traffic.stop) & (traffic.tail[:, :1] > 0) & (traffic.speed[:, :1] > CRAWL / 2)
        if not stopping.any():
            return obstacles
        gentle = -_GENTLE * self._planner.min_acceleration
        s, speeds = margins.braking(speed, gentle, self._times)
        slope = speed / gentle  # of the braking distance, at the present speed
        furthest = traffic.stop - self._safety.standstill_gap - self._planner.pull_out_room + slope * speed / 2
        bound = np.maximum(furthest, s + slope * speeds + 0.01)
        binds = stopping & (self._times <= _BRAKING_FORESIGHT)
        planes = (
            np.dstack([behind.slope, binds * slope]),
            np.dstack([behind.bound, np.where(binds, bound, behind.bound[..., 0])]),
        )
        return replace(obstacles, behind=Margins(*planes))


def _with_headway(planes: Margins, seconds: Floats) -> Margins:
    """Add seconds·v to every plane, and keep the level one in front, as the problem asks."""
    slope = np.concatenate([planes.slope[..., :1], planes.slope + seconds[:, None]], axis=-1)
    return Margins(slope, np.concatenate([planes.bound[..., :1], planes.bound], axis=-1))
