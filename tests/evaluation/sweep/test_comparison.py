import random

import pytest
from scipy import stats

from slas.evaluation.sweep import tables
from slas.evaluation.sweep.comparison import ALL, SPEED, TIME, compare
from slas.evaluation.sweep.trial import Row


def run(planner, seed, speed=10.0, time=30.0, outcome="finished", scenario="road"):
    figures = {"outcome": outcome, "mean_speed": speed, "travel_time": time, "duration": 100.0}
    figures |= {"collisions": int(outcome == "collision"), "passed": outcome != "collision"}
    return Row(labels={"scenario": scenario, "seed": seed, "planner": planner}, figures=figures)


def failure(planner, seed):
    return Row(labels={"scenario": "road", "seed": seed, "planner": planner}, error="it broke", command="slas run")


@pytest.mark.parametrize("seed", range(5))
def test_the_interval_is_that_of_a_paired_t_test_in_any_order(seed):
    chance = random.Random(seed)
    first = [chance.uniform(5, 30) for _ in range(chance.randint(2, 40))]
    second = [speed + chance.gauss(0.5, 1) for speed in first]
    shuffled = chance.sample([run("b", *case) for case in enumerate(second)], len(second))
    _, b = compare([*(run("a", *case) for case in enumerate(first)), *shuffled])
    assert b.difference(SPEED).interval == pytest.approx(tuple(stats.ttest_rel(second, first).confidence_interval()))


@pytest.mark.parametrize("early", [run("b", 1, time=2.0, outcome="collision"), failure("b", 1)])
def test_ending_early_never_looks_quick(early):
    _, b = compare([run("a", 0), run("a", 1), run("b", 0, time=20.0), early])
    assert tables.mean_cell(b, TIME) == "≥ 60.00"
    assert b.difference(TIME).mean == 30.0
    assert "charged" in tables.difference_cell(b, TIME)


@pytest.mark.parametrize(("stuck", "median"), [(0, "21.00"), (1, "30.50"), (2, "≥ 70.00")])
def test_the_median_time_is_exact_while_most_runs_finish(stuck, median):
    times = (20.0, 21.0, 21.0, 40.0)
    rows = [run("a", n, time=time, outcome="timeout" if n < stuck else "finished") for n, time in enumerate(times)]
    pace = tables.comparison_tables(compare(rows))[0]
    assert dict(zip(pace.header, pace.rows[0], strict=True))["median time, s"] == median


def test_a_failed_run_drops_its_pair_and_is_listed():
    rows = [run("a", 0, 10), run("a", 1, 99), run("a", 2, 12), run("b", 0, 11), failure("b", 1), run("b", 2, 14)]
    _, b = compare(rows)
    assert b.difference(SPEED).values == {"0": 1, "2": 2}
    assert tables.outcome_cells(b) == ["2 of 3 (1 failed)", "0 (0)"]
    assert tables.trouble_tables(rows)[0].rows == [["failed: it broke", "`slas run`"]]


def test_every_table_of_speed_shows_collisions():
    found = tables.comparison_tables(compare([run("a", 0), run("b", 0, 30.0, outcome="collision")]))
    safety, paired = [table for table in found if SPEED.title in table.header]
    assert safety.rows[1][:4] == ["b", "0 of 1 (1 collision)", "1 (0)", "30.00"]
    assert paired.rows[0][:4] == ["b", "1", "1 against 0", "+20.00"]


def test_repeating_a_scenario_that_ignores_the_seed_adds_no_confidence():
    def standings(seeds):
        speeds = {("x", "a"): 10, ("x", "b"): 11, ("y", "a"): 20, ("y", "b"): 23}
        return compare([run(who, n, speed, scenario=at) for (at, who), speed in speeds.items() for n in range(seeds)])

    once, often = standings(1), standings(20)
    assert often[-1].scenario == ALL
    assert often[-1].difference(SPEED).interval == once[-1].difference(SPEED).interval
    assert tables.difference_cell(often[1], SPEED) == "+1.00"
    assert "seed makes no difference to x" in tables.comparison_tables(often)[0].markdown()


def test_a_small_but_clear_difference_does_not_print_as_zero():
    _, b = compare([run("a", 0), run("a", 1), run("b", 0, 10.0020), run("b", 1, 10.0021)])
    assert tables.difference_cell(b, SPEED).endswith("± 0.0006**")


def test_no_text_can_break_a_markdown_table():
    table = tables.Table("Title", ["name"], [["a|b\nc"]])
    assert table.markdown() == "### Title\n\n| name   |\n| ------ |\n| a\\|b c |\n"
