"""Judges of any back end, which share no code with one: a plan checker, and the optimum by enumeration."""

import itertools

import daqp
import numpy as np

SLACK = 2e-5


def occupied(problem, lane):
    """A bit for each lane that the ego is in, at each step of a lane sequence."""
    masks = [1 << lane[step] | 1 << lane[max(step - problem.hold, 0)] for step in range(len(lane))]
    for step in range(min(problem.leaving_steps + 1, len(lane)) if problem.leaving_steps else 0):
        masks[step] |= 1 << problem.leaving
    return np.array(masks)


def changes(lane):
    return [step for step in range(1, len(lane)) if lane[step] != lane[step - 1]]


def lanes_are_legal(problem, lane):
    steps = changes(lane)
    return (
        lane[0] == problem.lane
        and all(0 <= lane[j] < problem.lanes and problem.allowed_lanes[j] >> lane[j] & 1 for j in range(1, len(lane)))
        and all(abs(lane[step] - lane[step - 1]) == 1 and step > problem.leaving_steps for step in steps)
        and all(later - earlier >= problem.hold for earlier, later in itertools.pairwise(steps))
    )


def lane_cost(problem, lane):
    return problem.lane_change_weight * len(changes(lane)) + problem.final_lane_cost[lane[-1]]


def speed_cost(problem, speed):
    return problem.smoothness_weight * np.sum(np.diff(speed) ** 2) - problem.speed_weight * np.sum(speed[1:])


def encounters(problem, lane):
    """Each unbroken run of steps in which the ego shares a lane with an obstacle: (obstacle, steps, sides open)."""
    obstacles = problem.obstacles
    for obstacle, shared in enumerate(obstacles.lanes & occupied(problem, lane) != 0):
        for sharing, run in itertools.groupby(range(len(lane)), shared.__getitem__):
            if sharing:
                steps = list(run)
                sides = [(1, obstacles.behind), (-1, obstacles.ahead)]
                if steps[0] == 0:
                    steps, sides = steps[1:], [sides[int(obstacles.centre[obstacle, 0] <= 0)]]
                yield obstacle, steps, sides


def check_plan(problem, plan):
    """Assert that a solution obeys its problem and states its own cost."""
    s, speed, lane = plan.s, plan.speed, plan.lane
    assert len(s) == len(speed) == len(lane) == problem.horizon + 1
    assert (s[0], speed[0]) == (0, problem.speed)
    assert np.allclose(np.diff(s), problem.step * (speed[1:] + speed[:-1]) / 2, rtol=0, atol=1e-9)
    assert np.all((speed[1:] >= -SLACK) & (speed[1:] <= problem.max_speed[1:] + SLACK))
    assert np.all(np.diff(speed) >= problem.min_acceleration[1:] * problem.step - SLACK)
    assert np.all(np.diff(speed) <= problem.max_acceleration * problem.step + SLACK)
    assert lanes_are_legal(problem, lane)
    for obstacle, steps, sides in encounters(problem, lane):
        misses = [
            sign * (s[steps, None] + planes.slope[obstacle, steps] * speed[steps, None] - planes.bound[obstacle, steps])
            for sign, planes in sides
        ]
        assert any(np.all(miss <= SLACK) for miss in misses), f"too close to obstacle {obstacle}"
    assert abs(plan.objective - speed_cost(problem, speed) - lane_cost(problem, lane)) < 1e-6
    assert plan.bound <= plan.objective


def enumerated_optimum(problem):
    """The least cost over every lane sequence and choice of sides, or None. For short horizons only."""
    best = np.inf
    free = _best_speeds(problem, [])
    for lane in sorted(_lane_sequences(problem, [problem.lane]), key=lambda lane: lane_cost(problem, lane)):
        fee = lane_cost(problem, lane)
        best = min(best, fee + _best_sides(problem, list(encounters(problem, lane)), [], free, best - fee))
    return None if best == np.inf else best


def _lane_sequences(problem, lane):
    if len(lane) > problem.horizon:
        yield lane
        return
    for target in (lane[-1], lane[-1] - 1, lane[-1] + 1):
        if lanes_are_legal(problem, [*lane, target]):
            yield from _lane_sequences(problem, [*lane, target])


def _best_sides(problem, undecided, decided, cost, limit):
    if cost >= limit - 1e-9:
        return np.inf
    if not undecided:
        return cost
    (obstacle, steps, sides), *rest = undecided
    choices = ([*decided, (obstacle, steps, *side)] for side in sides)
    return min(_best_sides(problem, rest, choice, _best_speeds(problem, choice), limit) for choice in choices)


def _best_speeds(problem, walls):
    """The least cost of speeds v(0..H) within walls, by DAQP."""
    speed = np.eye(problem.horizon + 1)
    change = np.diff(speed, axis=0)
    position = np.vstack([0 * speed[0], np.cumsum(problem.step * (speed[1:] + speed[:-1]) / 2, axis=0)])
    rows = [change]
    upper = [[problem.speed], problem.max_speed[1:], np.full(len(change), problem.max_acceleration * problem.step)]
    lower = [[problem.speed], np.zeros(len(change)), problem.min_acceleration[1:] * problem.step]
    for obstacle, steps, sign, planes in walls:
        for slope, bound in zip(planes.slope[obstacle, steps].T, planes.bound[obstacle, steps].T, strict=True):
            rows.append(sign * (position[steps] + slope[:, None] * speed[steps]))
            upper.append(sign * bound)
            lower.append(np.full(len(steps), -1e30))
    hessian = 2 * problem.smoothness_weight * change.T @ change + 1e-4 * speed  # DAQP needs it definite.
    gradient = np.full(len(speed), -problem.speed_weight)
    best, _, status, _ = daqp.solve(hessian, gradient, np.vstack(rows), np.concatenate(upper), np.concatenate(lower))
    assert status in (1, -1), f"DAQP gave status {status}"
    return speed_cost(problem, best) if status == 1 else np.inf
