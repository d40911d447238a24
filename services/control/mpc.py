"""NNMPC, the motion planner: roll smooth candidates out against neighbours who react, and take the cheapest."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from slas.common.messages import Course, Vehicle
from slas.common.model import Floats
from slas.common.settings import Settings
from slas.common.speed_limits import SpeedLimits
from slas.services.control.guidance import Guidance
from slas.services.control.merging import MOST_SHORTFALL, needed_merge
from slas.services.control.neighbours import STEP, STEPS, closures, nearby, outlines, unmoved
from slas.services.control.options import Option, Paths
from slas.services.control.path import Path, Pose
from slas.services.control.reactions import Reactions
from slas.services.control.risk import risk
from slas.services.control.rollout import EASY_CORNERING, PREVIEW_STEPS, Candidates, Ego, Habits, Rollouts, roll_out

# Bounds on the advised acceleration, m/s². The first leaves it alone; the last three keep ahead of a tailgater.
_LEAST = np.array([-math.inf] * 8 + [-1.0, 0.0, 1.8])
_MOST = np.array([math.inf, 0.0, -1.0, -2.0, -3.0, -4.5, -6.5, -9.0] + [math.inf] * 3)

_MOST_JUDGED = 6  # rollouts of the network in one step, which bounds its time
_MOST_JUDGED_A_PATH = 2
_STEERING_ROOM = 2.5  # m
_CREEP = 1.5  # m/s
_OFF_CENTRE = 0.5  # m
_CORNERED = 60.0  # a cost from which the next step may leave the lane, or break the limit, to avoid contact
_SPEEDING = 3.0  # m/s
_REACTION_WEIGHT = 0.3  # of the risk among reacting neighbours, beside that among neighbours who ignore the ego


@dataclass(frozen=True)
class Motion:
    """What the tracking controllers are to follow."""

    time: float
    path: Path
    accelerations: Floats
    """By rollout step."""

    def acceleration(self, time: float) -> float:
        return float(np.interp((time - self.time) / STEP, np.arange(STEPS + 1), self.accelerations))


class MotionPlanner:
    def __init__(self, course: Course, settings: Settings) -> None:
        self._road, self._chassis = course.road, course.chassis
        self._limits = SpeedLimits(course.road, settings)
        self._tightest = math.tan(course.chassis.max_steering) / course.chassis.wheelbase
        self._paths = Paths(course.road, settings.planner, self._tightest)
        social = settings.control.neighbours == "social"
        self._reactions = Reactions(course.road, settings.network) if social else None
        planner, safety = settings.planner, settings.safety
        self._habits = Habits(
            braking=-planner.min_acceleration,
            acceleration=planner.max_acceleration,
            jerk=settings.control.max_jerk,
            headway=max(0.8 * safety.reaction_time, 0.3),
            gap=max(0.75 * safety.standstill_gap, 0.8),
            room=_STEERING_ROOM if course.road.lanes > 1 else 0.0,
        )
        self._path: Path | None = None
        self._cornered = False

    def watch(self, time: float, ego: Vehicle, cars: Sequence[Vehicle]) -> None:
        """Take note of every scene, planned for or not."""
        if self._reactions:
            self._reactions.watch(time, ego, cars)

    def plan(
        self, time: float, pose: Pose, acceleration: float, ego: Vehicle, cars: Sequence[Vehicle], guidance: Guidance
    ) -> Motion:
        neighbours = nearby(ego, [*cars, *closures(self._road, ego.s)])
        futures, shapes = unmoved(ego, neighbours, self._road), outlines(ego, neighbours)
        body = Ego(pose.s, pose.speed, acceleration, ego.length / 2, ego.width / 2, self._chassis.wheelbase / 2)
        merge = needed_merge(ego, guidance, self._road)
        nose = merge.nose if merge else None
        if self._stranded(ego, guidance, nose):
            guidance = replace(guidance, speeds=np.maximum(guidance.speeds, _CREEP))
        options = self._paths.options(pose, ego, guidance, self._path, nose, cornered=self._cornered)
        limits = self._limits.ahead(ego.s, pose.speed, self._habits.acceleration, STEP, STEPS + PREVIEW_STEPS)
        limits += _SPEEDING * self._cornered
        rollouts = roll_out(body, self._habits, _candidates(options), guidance.speeds, limits, futures, shapes)
        # Whatever the network foresees, a candidate pays in full for its risk if nobody yields.
        cost = risk(body, rollouts, futures, shapes) + self._strain(body, rollouts, guidance.speeds)
        cost += _straying(rollouts, guidance.speeds, options)
        respond = self._reactions.response(time, ego, neighbours, futures) if self._reactions else None

        def interaction(candidate: int) -> float:
            rollout, reacting, danger = rollouts.only(candidate), futures, 0.0
            if respond:
                reacting = respond(rollout)
                danger = _REACTION_WEIGHT * risk(body, rollout, reacting, shapes)[0]
            if not merge:
                return danger
            # Going faster than advised would use up the room that the planner keeps before the lane's end.
            pushing = _LEAST[candidate % len(_LEAST)] > -math.inf
            return danger + (MOST_SHORTFALL if pushing else merge.shortfall(ego, rollout, reacting, shapes))

        best = _cheapest(cost, interaction)
        self._path, self._cornered = options[best // len(_MOST)].path, cost[best] > _CORNERED
        return Motion(time, self._path, rollouts.acceleration[best])

    def _stranded(self, ego: Vehicle, guidance: Guidance, nose: float | None) -> bool:
        """Whether a lane change is about to stall. A plan may wait in one, but only driving completes it."""
        asking = nose is not None and abs(ego.d - nose) < _OFF_CENTRE
        between = abs(ego.d - self._road.centre(guidance.lane)) > _OFF_CENTRE and not asking
        return between and ego.speed < 2 * _CREEP and guidance.mode == "following"

    def _strain(self, body: Ego, rollouts: Rollouts, advised: Floats) -> Floats:
        """The cost of discomfort, and of what the car or the road cannot take."""
        accepted = max(self._habits.braking, -np.diff(advised[: PREVIEW_STEPS + 1]).min() / STEP)
        harsh = np.maximum(-rollouts.acceleration[:, 1:4].min(axis=1) - accepted, 0.0)
        curvature = np.abs(rollouts.curvature)
        cornering = np.maximum((curvature * rollouts.speed**2).max(axis=1) - 1.1 * EASY_CORNERING, 0.0)
        too_tight = np.maximum(curvature.max(axis=1) / self._tightest - 0.95, 0.0)
        reach = body.half_width + body.half_length * np.abs(np.sin(rollouts.heading))
        left, right = self._road.edges[0], self._road.edges[-1]
        outside = np.maximum(np.maximum(left - rollouts.d, rollouts.d - right) + reach + 0.1, 0.0).max(axis=1)
        return np.asarray(5 * harsh + 4 * cornering**2 + 2000 * too_tight + 300 * outside)


def _cheapest(cost: Floats, interaction: Callable[[int], float]) -> int:
    """The best candidate once the cost of its interaction is added. That is dear to work out, but never negative."""
    best, least, judged = 0, math.inf, Counter[int]()
    for candidate in np.argsort(cost, kind="stable").tolist():
        if cost[candidate] >= least or judged.total() == _MOST_JUDGED:
            break
        if judged[path := candidate // len(_MOST)] < _MOST_JUDGED_A_PATH:
            judged[path] += 1
            if (total := cost[candidate] + interaction(candidate)) < least:
                best, least = candidate, total
    return best


def _straying(rollouts: Rollouts, advised: Floats, options: list[Option]) -> Floats:
    """The cost of leaving the advised lane and speed."""
    as_advised = [option.as_advised for option in options]
    reluctance = np.array([option.reluctance for option in options])[:, None]
    error = ((rollouts.speed - advised[: STEPS + 1]) ** 2).mean(axis=1).reshape(-1, len(_MOST))
    # Speed is no reason to leave the advised lane, nor to bound the advised acceleration: only risk is.
    unbounded = error[:, :1]
    floor = np.where(as_advised, 0.0, unbounded[as_advised].min())[:, None]
    bounded = 0.5 * (np.arange(len(_MOST)) > 0)
    return np.asarray(np.maximum(np.maximum(error, unbounded), floor) + bounded + reluctance).ravel()


def _candidates(options: list[Option]) -> Candidates:
    """Every path with every bound on the acceleration."""
    each, paths = len(_MOST), [option.path for option in options]
    return Candidates(
        coefficients=np.repeat([path.coefficients for path in paths], each, axis=0),
        start=np.repeat([path.start for path in paths], each),
        length=np.repeat([path.length for path in paths], each),
        least_acceleration=np.tile(_LEAST, len(paths)),
        most_acceleration=np.tile(_MOST, len(paths)),
    )
