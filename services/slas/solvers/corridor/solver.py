"""Runs the corridor search: a first plan, then ever wider graphs until nothing that could win is left out."""

import math
import time

import numpy as np

from slas.common.settings import PlannerSettings
from slas.services.slas.problem import Guess, Margins, Obstacles, Problem, Solution
from slas.services.slas.solvers.corridor import families, gaps, graph, incumbent
from slas.services.slas.solvers.corridor.memory import MAX_NODES, Memory, Model, Size, Traffic, flatten

_WORK_PER_SECOND = 3e8
"""A unit of work takes a nanosecond or two, so the budget leaves room for a slow core."""
_RESERVE = 5e7
"""The work allowed for a plan that stays in lane, when the budget has run out with no plan at all."""
_WORK_SLICE = 2e6
"""The work between looks at the clock."""
_TIGHT, _LOOSE = 1e-3, 4e-3
"""How far above the optimum a plan may be, as a share. It eases from one to the other as the work mounts."""
_WORK_WHEN_LOOSE = 1e7
_WIDTHS = (8, 96, MAX_NODES)
"""Nodes carried on from each step, in each pass. The first pass is only to find a plan to beat."""
_NARROW_WORK = 3e4
"""For each node of width, the most that is spent on searching a graph that has left out something that could win."""


class CorridorSolver:
    """Not for several threads at once: its solves share their memory."""

    def __init__(self, settings: PlannerSettings) -> None:
        self._memory = Memory(Size(settings.horizon, lanes=6, obstacles=64, planes=4, gaps=4096))
        self._budget = self._patience = math.inf
        self._compile()
        self._budget = settings.time_limit * _WORK_PER_SECOND
        # The clock must not cut short a solve that is merely sharing its core, or runs would not repeat.
        self._patience = max(5 * settings.time_limit, 1.0)

    def solve(self, problem: Problem, guess: Guess | None = None) -> Solution | None:
        deadline = time.perf_counter() + self._patience
        model, traffic = flatten(problem)
        self._make_room(model, traffic)
        tally = self._memory.tally
        tally["objective"], tally["work"], tally["tolerance"] = math.inf, 0.0, _TIGHT
        if guess is not None:
            self._polish(model, traffic, guess)
        bound = gaps.open_road_bound(model, self._memory.gaps.reach)
        if bound < incumbent.cutoff(tally):
            bound = max(bound, self._widen(model, traffic, self._budget, deadline))
        if tally["objective"] == math.inf and bound < math.inf:
            self._stay_in_lane(model, traffic)
        return self._solution(model, traffic, bound) if tally["objective"] < math.inf else None

    def _make_room(self, model: Model, traffic: Traffic) -> None:
        planes = max(traffic.behind_slope.shape[2], traffic.ahead_slope.shape[2])
        obstacles = 16 * math.ceil(len(traffic.lanes) / 16)
        size = Size(*map(max, self._memory.size, (model.horizon, model.lanes, obstacles, planes, 0)))
        if size != self._memory.size:
            self._memory = Memory(size)

    def _polish(self, model: Model, traffic: Traffic, guess: Guess) -> None:
        if not len(guess.speed) == len(guess.lane) == model.horizon + 1:
            raise ValueError(f"a guess must cover steps 0 to {model.horizon}")
        memory, speed, lane = self._memory, np.array(guess.speed, np.float64), np.array(guess.lane, np.int64)
        incumbent.polish(model, traffic, speed, lane, memory.programme, memory.plans, memory.scratch, memory.tally)

    def _widen(self, model: Model, traffic: Traffic, budget: float, deadline: float) -> float:
        """Search ever wider graphs. Returns a lower bound on the cost of every plan, infinite if there is none."""
        memory, tally = self._memory, self._memory.tally
        while not gaps.find_gaps(model, traffic, memory.gaps, memory.scratch):
            memory.grow_gaps()
        bound = -math.inf
        for width in _WIDTHS if tally["objective"] == math.inf else _WIDTHS[1:]:
            bound = max(bound, self._search(model, traffic, width, budget, deadline))
            if bound >= incumbent.cutoff(tally) or tally["work"] >= budget or time.perf_counter() > deadline:
                break
        return bound

    def _stay_in_lane(self, model: Model, traffic: Traffic) -> None:
        """The last resort, with a budget of its own. One lane's graph is small, so it needs little of that."""
        staying = model._replace(allowed_lanes=model.allowed_lanes & 1 << model.lane)
        self._widen(staying, traffic, self._memory.tally["work"] + _RESERVE, time.perf_counter() + self._patience)

    def _search(self, model: Model, traffic: Traffic, width: int, budget: float, deadline: float) -> float:
        """Build a graph and search it. Returns a lower bound on the cost of every plan."""
        memory, tally = self._memory, self._memory.tally
        # Half of what is left is kept for the search, since a graph alone gives no plan.
        share = (budget + tally["work"]) / 2
        graph.build(model, memory.gaps, memory.graph, memory.scratch, tally, width, share)
        if width < MAX_NODES and tally["unexplored"] < incumbent.cutoff(tally):
            budget = min(budget, tally["work"] + _NARROW_WORK * width)
        parts = (memory.gaps, memory.graph, memory.programme, memory.plans, memory.scratch)
        while tally["families"]:
            pause = min(max(budget, tally["work"] + 1), tally["work"] + _WORK_SLICE)
            families.search(model, traffic, *parts, tally, pause)
            tally["tolerance"] = min(_TIGHT + (_LOOSE - _TIGHT) * tally["work"] / _WORK_WHEN_LOOSE, _LOOSE)
            if tally["work"] >= budget or time.perf_counter() > deadline:
                break
        waiting = memory.graph.families["bound"][: tally["families"]].tolist()
        return float(min(incumbent.cutoff(tally), tally["unexplored"], *waiting))

    def _solution(self, model: Model, traffic: Traffic, bound: float) -> Solution:
        best, tally = self._memory.plans.best[: model.horizon + 1], self._memory.tally
        if not tally["polished"]:
            self._polish(model, traffic, Guess(best["v"], best["lane"]))
        objective, optimal = float(tally["objective"]), bound >= incumbent.cutoff(tally)
        return Solution(
            best["s"].copy(), best["v"].copy(), best["lane"].astype(np.int64), objective, min(bound, objective), optimal
        )

    def _compile(self) -> None:
        """Call every kernel once, on an empty road."""
        none = Margins(np.zeros((0, 2, 1)), np.zeros((0, 2, 1)))
        problem = Problem(
            step=1.0,
            lanes=1,
            speed=0.0,
            lane=0,
            hold=0,
            leaving=0,
            leaving_steps=0,
            allowed_lanes=np.ones(2, np.int64),
            max_speed=np.ones(2),
            min_acceleration=-np.ones(2),
            max_acceleration=1.0,
            speed_weight=1.0,
            lane_change_weight=1.0,
            smoothness_weight=1.0,
            final_lane_cost=np.zeros(1),
            obstacles=Obstacles(np.zeros((0, 2), np.int64), np.zeros((0, 2)), none, none),
        )
        self.solve(problem)
        self.solve(problem, Guess(np.zeros(2), np.zeros(2, np.int64)))
