from dataclasses import replace

import numba
import numpy as np
import pytest
from plans import changes, check_plan, enumerated_optimum
from problems import motorway, random_problem, road, with_cars

from slas.common.settings import PlannerSettings
from slas.evaluation.bench import cases
from slas.services.slas.problem import Guess, Margins
from slas.services.slas.solvers.corridor.solver import CorridorSolver


@pytest.fixture(scope="module")
def solver():
    return CorridorSolver(PlannerSettings(time_limit=10))


def solved(solver, problem, guess=None):
    plan = solver.solve(problem, guess)
    check_plan(problem, plan)
    return plan


def test_is_as_good_as_the_proven_optima_for_looser_margins(solver):
    proven = cases.proven()
    assert len(proven) == 18
    for case in proven:
        plan = solved(solver, case.problem)
        assert plan.optimal, case.name
        assert plan.objective <= case.optimum + 0.002 * abs(case.optimum), case.name


def enumerated(solver, problem):
    """The solver's plan, or None, once it has been found to agree with an enumeration."""
    optimum, plan = enumerated_optimum(problem), solver.solve(problem)
    assert (plan is None) == (optimum is None)
    if plan is not None:
        check_plan(problem, plan)
        assert plan.optimal
        assert plan.bound - 1e-4 <= optimum <= plan.objective + 1e-2
        assert plan.objective <= optimum + 0.002 * abs(optimum) + 1e-3
    return plan


@pytest.mark.parametrize("first", range(0, 150, 50))
def test_agrees_with_enumeration_on_random_problems(solver, first):
    plans = [enumerated(solver, random_problem(seed, horizon=6)) for seed in range(first, first + 50)]
    assert {plan is None for plan in plans} == {True, False}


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


def test_out_of_budget_it_has_a_plan_whenever_staying_in_lane_is_feasible(solver):
    hurried, verdicts = CorridorSolver(PlannerSettings(time_limit=1e-9)), set()
    for seed in range(150):
        problem = random_problem(seed, horizon=40, lanes=4, vehicles=12, step=0.4)
        staying = solver.solve(replace(problem, allowed_lanes=problem.allowed_lanes & 1 << problem.lane))
        verdicts.add(staying is None)
        if staying is not None:
            assert solved(hurried, problem).bound <= solver.solve(problem).objective + 1e-4, seed
    assert verdicts == {True, False}


def test_agrees_with_enumeration_where_the_margin_ahead_grows_with_speed(solver):
    tighter = 0
    for seed in range(20):
        random = np.random.default_rng(seed)
        cars = [(0, random.uniform(60, 110), 5), (1, random.uniform(-30, 0), random.uniform(15, 23))]
        plain = with_cars(road(lanes=2, horizon=6, step=1.0, hold=seed % 3, lane_change_weight=1.0), cars)
        slope, bound = plain.obstacles.ahead.slope, plain.obstacles.ahead.bound
        ahead = Margins(np.concatenate([slope, slope - 1.5], axis=-1), np.concatenate([bound, bound], axis=-1))
        problem = replace(plain, obstacles=replace(plain.obstacles, ahead=ahead))
        if plan := enumerated(solver, problem):
            tighter += plan.objective > solver.solve(plain).objective + 0.5
    assert tighter


def test_nothing_is_compiled_after_construction(solver):
    problem = motorway(0, lanes=8, vehicles=80, horizon=60)
    centre = np.asfortranarray(problem.obstacles.centre)
    centre.flags.writeable = False
    odd = replace(
        problem, speed=20, max_speed=np.full(122, 30)[::2], obstacles=replace(problem.obstacles, centre=centre)
    )
    with numba.core.event.install_recorder("numba:compiler_lock") as recorder:  # loading from the cache takes it too
        solver.solve(odd, Guess(np.full(61, 20, np.float32), np.zeros(61, np.int8)))
        solver.solve(odd)
    assert not recorder.buffer


def test_a_solve_does_not_depend_on_those_before_it(solver):
    problem = motorway(1, lanes=3, vehicles=12)
    first = solved(solver, problem)
    assert solved(solver, motorway(2, lanes=8, vehicles=160, horizon=120)).optimal
    again = solved(solver, problem)
    assert np.array_equal(first.speed, again.speed)
    assert np.array_equal(first.lane, again.lane)
