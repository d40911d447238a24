"""The motion planner: roll smooth candidates out against the neighbours, and take the cheapest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slas.common.messages import Course, Vehicle
from slas.common.model import Floats
from slas.common.settings import Settings
from slas.common.speed_limits import SpeedLimits
from slas.services.control.guidance import Guidance
from slas.services.control.neighbours import STEP, STEPS, ConstantVelocity, closures, nearby, outlines
from slas.services.control.path import Path, Pose
from slas.services.control.risk import risk
from slas.services.control.rollout import EASY_CORNERING, PREVIEW_STEPS, Candidates, Ego, Habits, Rollouts, roll_out

# Bounds on the advised acceleration, m/s². The first leaves it alone; the last three keep ahead of a tailgater.
_LEAST = np.array([-math.inf] * 8 + [-1.0, 0.0, 1.8])
_MOST = np.array([math.inf, 0.0, -1.0, -2.0, -3.0, -4.5, -6.5, -9.0] + [math.inf] * 3)

_QUICKEST_CHANGE = 2.6  # s: about 3 m/s² sideways
_CRAWLING_CHANGE = 15.0  # m that a lane change takes at low speed
_DODGE = 0.6  # m off the lane's centre, to give room to a vehicle on the line
_PARKING_SPEED = 0.5  # m/s, below which a path may start with the wheels turned, to get out of a tight spot
_PARKING_OFFSET = 2.0  # m from the goal, beyond which that is of use
_PARKING_LOCK = 0.92  # share of the tightest curve
_PARKING_LENGTHS = (8.0, 9.5)  # m
_LOST = 0.5  # m from the path, beyond which the next one starts from the ego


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
        self._unmoved = ConstantVelocity(course.road)
        planner, safety = settings.planner, settings.safety
        self._change_time = max(planner.lane_change_steps * planner.step, _QUICKEST_CHANGE)
        self._habits = Habits(
            braking=-planner.min_acceleration,
            acceleration=planner.max_acceleration,
            jerk=settings.control.max_jerk,
            headway=max(0.8 * safety.reaction_time, 0.3),
            gap=max(0.75 * safety.standstill_gap, 0.8),
        )
        self._tightest = math.tan(course.chassis.max_steering) / course.chassis.wheelbase
        self._path: Path | None = None

    def plan(
        self, time: float, pose: Pose, acceleration: float, ego: Vehicle, cars: Sequence[Vehicle], guidance: Guidance
    ) -> Motion:
        neighbours = nearby(ego, [*cars, *closures(self._road, ego.s)])
        futures, shapes = self._unmoved.unmoved(ego, neighbours), outlines(ego, neighbours)
        body = Ego(pose.s, pose.speed, acceleration, ego.length / 2, ego.width / 2, self._chassis.wheelbase / 2)
        goal = self._next_lane_centre(ego, guidance.lane)
        paths, reluctance = self._paths(pose, ego, goal, guidance.speeds)
        limits = self._limits.ahead(ego.s, pose.speed, self._habits.acceleration, STEP, STEPS + PREVIEW_STEPS)
        rollouts = roll_out(body, self._habits, _candidates(paths), guidance.speeds, limits, futures, shapes)
        straying = _straying(rollouts, guidance.speeds, [path.goal == goal for path in paths])
        cost = np.repeat(reluctance, len(_MOST)) + straying + self._strain(body, rollouts, guidance.speeds)
        best = int(np.argmin(cost + risk(body, rollouts, futures, shapes)))
        self._path = paths[best // len(_MOST)]
        return Motion(time, self._path, rollouts.acceleration[best])

    def _next_lane_centre(self, ego: Vehicle, target: int) -> float:
        """One lane at a time, however far away the target is."""
        here = self._road.lane_at(ego.d)
        return self._road.centre(min(max(target, here - 1, 0), here + 1, self._road.lanes - 1))

    def _paths(self, pose: Pose, ego: Vehicle, goal: float, speeds: Floats) -> tuple[list[Path], list[float]]:
        """The paths worth trying, and what speaks against each before it is rolled out."""
        shape = (pose.d, math.tan(pose.heading), 0.0)
        last = self._path if self._path and abs(self._path.at(pose.s)[0] - pose.d) < _LOST else None
        if last:
            shape = last.at(pose.s)
        here = self._road.centre(self._road.lane_at(ego.d))
        back = self._road.centre(self._road.lane_at(2 * ego.d - goal)) if here == goal else here
        aims = [(goal, 1.0, 0.3), (goal, 1.4, 1.0), (goal, 0.78, 1.0), (goal, 0.6, 2.0)]
        aims += [(here - _DODGE, 1.0, 3.0), (here + _DODGE, 1.0, 3.0)]
        if back != goal:
            aims += [(back, 1.0, 1.3), (back, 0.65, 2.0)]
        paths = [Path.joining(pose.s, shape, d, scale * self._length(shape, d, speeds)) for d, scale, _ in aims]
        reluctance = [cost for _, _, cost in aims]
        if pose.speed < _PARKING_SPEED and abs(goal - pose.d) > _PARKING_OFFSET:
            lock = math.copysign(_PARKING_LOCK * self._tightest * math.hypot(1, shape[1]) ** 3, goal - pose.d)
            paths += [Path.joining(pose.s, (*shape[:2], lock), goal, length) for length in _PARKING_LENGTHS]
            reluctance += [2.5] * len(_PARKING_LENGTHS)
        if last:
            overlong = (last.start + last.length - pose.s) / self._length(shape, last.goal, speeds) > 1.45
            paths.append(last)
            reluctance.append((0.0 if last.goal == goal else 1.0) + (1.0 if overlong else 0.0))
        return paths, [cost + 3.0 * abs(path.goal - goal) for path, cost in zip(paths, reluctance, strict=True)]

    def _length(self, shape: tuple[float, float, float], goal: float, speeds: Floats) -> float:
        """The distance in which to reach a goal at the usual pace."""
        d, _, _ = shape
        share = min(max(abs(goal - d) / 3.5, 0.25), 1.3) ** 0.4
        steps = min(round(self._change_time * share / STEP), STEPS)
        return float(max(speeds[: steps + 1].mean() * self._change_time, _CRAWLING_CHANGE) * share)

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


def _straying(rollouts: Rollouts, advised: Floats, as_advised: list[bool]) -> Floats:
    """The cost of leaving the advised speed."""
    error = ((rollouts.speed - advised[: STEPS + 1]) ** 2).mean(axis=1).reshape(-1, len(_MOST))
    # Speed is no reason to leave the advised lane, nor to bound the advised acceleration: only risk is.
    unbounded = error[:, :1]
    floor = np.where(as_advised, 0.0, unbounded[as_advised].min())[:, None]
    return np.asarray(np.maximum(np.maximum(error, unbounded), floor) + 0.5 * (np.arange(len(_MOST)) > 0)).ravel()


def _candidates(paths: list[Path]) -> Candidates:
    """Every path with every bound on the acceleration."""
    each = len(_MOST)
    return Candidates(
        coefficients=np.repeat([path.coefficients for path in paths], each, axis=0),
        start=np.repeat([path.start for path in paths], each),
        length=np.repeat([path.length for path in paths], each),
        least_acceleration=np.tile(_LEAST, len(paths)),
        most_acceleration=np.tile(_MOST, len(paths)),
    )
