import math

import attrs
import pytest

from .records import Ending
from .samples import run
from .scoring import (
    Goal,
    Score,
    at_tolerance,
    cost_over,
    median_stop,
    relative_cost,
    set_goal,
    share_outside,
    share_solved,
)

GOAL = Goal(start=10.0, lowest=2.0, tolerance=0.125)  # met at 3 and below


def score(values, problem="a", goal=GOAL, **fields):
    return Score(problem, 0, run(values, **fields), goal)


def solved_in(count, problem):
    return score([10.0] * (count - 1) + [2.0], problem)


def test_cost_is_the_count_at_the_first_value_that_meets_the_goal():
    assert score([10, 3.001, 3, 2]).cost == 3
    assert score([10, 3.001]).cost is None
    assert score([]).cost is None


def test_infeasible_and_failed_evaluations_cost_but_do_not_solve():
    values, violations = [0, math.nan, -math.inf, 2], [2e-8, 0, 0, 1e-8]
    assert score(values, violations=violations).cost == 4


def test_lowest_value_is_the_reference_unless_a_feasible_point_beats_it():
    assert set_goal(10, 2, [run([10, 5]), run([])], 0.1).lowest == 2
    assert set_goal(10, 2, [run([10, 5]), run([1, math.nan])], 0.1).lowest == 1
    assert set_goal(10, 2, [run([10, 1], violations=[0, 1e-3])], 0.1).lowest == 2


def test_gap_is_the_share_of_the_decrease_that_is_left():
    assert [GOAL.gap(value) for value in (10, 4, 2)] == [1, 0.25, 0]


def test_a_problem_that_nothing_improves_is_dropped():
    flat = score([4.25], goal=Goal(4.25, 4.25 - 1e-8, 1e-5))
    assert share_solved([score([2]), score([9]), flat]) == 0.5
    assert math.isnan(share_solved([flat]))


def test_relative_cost_is_a_geometric_mean_over_problems_that_both_solve():
    ours = [solved_in(8, "a"), solved_in(2, "b"), score([10], "c")]
    ours += [solved_in(50, "d"), solved_in(50, "e")]
    theirs = [solved_in(1, "a"), solved_in(4, "b"), solved_in(1, "c"), score([10], "d")]
    assert relative_cost(ours, {other.problem: other for other in theirs}) == pytest.approx(2)
    assert math.isnan(relative_cost(ours, {}))


def test_cost_over_another_solver_pairs_the_seeds():
    ours = [solved_in(8, "a"), attrs.evolve(solved_in(2, "a"), seed=1)]
    theirs = [attrs.evolve(solved_in(2, "a"), seed=1), solved_in(2, "a")]
    assert cost_over(ours, theirs) == pytest.approx(2)


def test_share_outside_pools_the_evaluations():
    assert share_outside([score([1], violations=[1]), score([1, 1, 1])]) == 0.25


def test_a_looser_tolerance_is_met_sooner():
    assert at_tolerance({"a": [score([10, 6, 2])]}, 0.5)["a"][0].cost == 2


def test_a_run_that_does_not_stop_counts_as_its_budget():
    cut = Score("a", 0, attrs.evolve(run([10]), ending=Ending.CUT), GOAL)
    assert median_stop([score([10] * 20), cut]) == 60


def test_the_answers_are_scored_apart_from_the_best_point():
    assert not score([2, 9], returned_value=9).returned_solves
    assert score([2, 9], returned_value=9, estimate_value=2).estimate_solves
    assert not score([2], returned_value=2, estimate_value=math.inf).estimate_solves
    assert score([2], returned_value=2).estimate_solves
