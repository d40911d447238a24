import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from plans import changes, check_plan, enumerated_optimum
from problems import from_scenario, motorway, random_problem, road, with_cars

from slas.common.settings import PlannerSettings
from slas.services.slas.problem import Guess, Margins
from slas.services.slas.solvers.corridor.solver import CorridorSolver

OPTIMA = Path(__file__).parent / "optima"


@pytest.fixture(scope="module")
def solver():
    return CorridorSolver(PlannerSettings(time_limit=10))


def solved(solver, problem, guess=None):
    plan = solver.solve(problem, guess)
    check_plan(problem, plan)
    return plan


@pytest.mark.parametrize(("name", "optimum"), json.loads((OPTIMA / "optima.json").read_text()).items())
def test_is_as_good_as_the_proven_optimum_for_looser_margins(solver, name, optimum):
    plan = solved(solver, from_scenario(OPTIMA / f"{name}.toml"))
    assert plan.optimal
    assert plan.objective <= optimum + 0.002 * abs(optimum)


@pytest.mark.parametrize("first", range(0, 150, 50))
def test_agrees_with_enumeration_on_random_problems(solver, first):
    verdicts = set()
    for seed in range(first, first + 50):
        problem = random_problem(seed, horizon=6)
        optimum, plan = enumerated_optimum(problem), solver.solve(problem)
        assert (plan is None) == (optimum is None), seed
        verdicts.add(plan is None)
        if plan is not None:
            check_plan(problem, plan)
            assert plan.optimal, seed
            assert plan.bound - 1e-4 <= optimum <= plan.objective + 1e-2, seed
            assert plan.objective <= optimum + 0.002 * abs(optimum) + 1e-3, seed
    assert verdicts == {True, False}


def test_no_guess_leads_under_the_bound_of_a_long_problem(solver):
    random = np.random.default_rng(0)
    for seed in range(150):
        problem = random_problem(seed, horizon=40, lanes=4, vehicles=12, step=0.4)
        cold = solver.solve(problem)
        warm = solver.solve(problem, Guess(random.uniform(0, 30, 41), random.integers(-1, 5, 41)))
        assert (cold is None) == (warm is None), seed
        if cold is not None:
            check_plan(problem, warm)
            assert max(cold.bound, warm.bound) <= min(cold.objective, warm.objective) + 1e-4, seed


@pytest.mark.parametrize("width", [1e-3, 0.0])
@pytest.mark.parametrize("seed", range(5))
def test_finds_a_plan_in_a_sliver_with_or_without_a_guess(solver, seed, width):
    problem = with_cars(road(lanes=1), [(0, 500, 0), (0, -500, 0)])
    speed = np.clip(20 + np.cumsum([0, *np.random.default_rng(seed).uniform(-1.2, 0.1, 40)]), 0, None)
    s = np.cumsum([0, *(problem.step * (speed[1:] + speed[:-1]) / 2)])
    flat = np.zeros((2, 41, 1))
    walls = replace(
        problem.obstacles,
        behind=Margins(flat, flat + s[:, None] + width),
        ahead=Margins(flat, flat + s[:, None] - width),
    )
    for guess in (None, Guess(speed, np.zeros(41, int))):
        assert solved(solver, replace(problem, obstacles=walls), guess).s == pytest.approx(s, abs=width + 1e-4)


def test_stands_still_where_the_limit_is_zero(solver):
    assert not solved(solver, road(speed=0.0, limit=0.0)).speed.any()


def test_starts_a_change_as_early_as_costs_nothing(solver):
    problem = with_cars(road(lanes=2, speed=30.0), [(0, 300, 10)])
    late = Guess(np.full(41, 30.0), np.repeat([0, 1], [10, 31]))
    assert changes(solved(solver, problem).lane) == changes(solved(solver, problem, late).lane) == [1]


def test_makes_no_needless_change_when_changes_are_free(solver):
    assert changes(solved(solver, road(lane_change_weight=0.0, hold=0)).lane) == []


def test_follows_a_fixed_lane_sequence(solver):
    lane = np.repeat([0, 1, 2], [5, 12, 24])
    assert np.array_equal(solved(solver, road(allowed_lanes=1 << lane)).lane, lane)


def test_cannot_jump_a_short_obstacle_between_steps(solver):
    assert solver.solve(with_cars(road(lanes=1, speed=30.0, step=2.0), [(0, 20, 0)])) is None


def test_out_of_budget_it_returns_a_safe_plan_and_says_so(solver):
    hurried, cut_short = CorridorSolver(PlannerSettings(time_limit=1e-4)), 0
    for seed in range(10):
        problem = motorway(seed, lanes=3, vehicles=12)
        best = solved(solver, problem)
        plan = solved(
            hurried, problem, Guess(np.clip(problem.speed - 0.3 * np.arange(41), 0, None), np.full(41, problem.lane))
        )
        assert plan.bound <= best.objective
        assert not plan.optimal or plan.objective <= best.objective + 0.005 * abs(best.objective)
        cut_short += not plan.optimal
    assert cut_short


def test_a_solve_does_not_depend_on_those_before_it(solver):
    problem = motorway(1, lanes=3, vehicles=12)
    first = solved(solver, problem)
    assert solved(solver, motorway(2, lanes=8, vehicles=160, horizon=120)).optimal
    again = solved(solver, problem)
    assert np.array_equal(first.speed, again.speed)
    assert np.array_equal(first.lane, again.lane)
