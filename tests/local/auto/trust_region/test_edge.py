"""A minimum on the edge of an area where evaluations fail."""

import numpy as np
import pytest
from scipy.optimize import Bounds

import fle_asktell as fle
from tests.support import rosenbrock, solve

ON_AN_EDGE = "minimum lies on the edge of an area where evaluations fail"


def in_a_ball(x):
    return None if x @ x > 1 else -x.sum()


CASES = {
    "round": (in_a_ball, [0, 0, 0], {}, -(3**0.5)),
    "round, four workers": (in_a_ball, [0, 0, 0], {"batch_size": 4}, -(3**0.5)),
    "round, asynchronous": (in_a_ball, [0, 0, 0], {"batch_size": 4, "lockstep": False}, -(3**0.5)),
    "a wall": (lambda x: 1e10 if x @ x > 1 else -x.sum(), [0, 0, 0], {}, -(3**0.5)),
    "flat, across a valley": (lambda x: None if x[0] > 0.5 else rosenbrock(x), [-1.2, 1], {}, 0.25),
    "one variable": (lambda x: None if x[0] > 1.234 else -x[0], [0], {}, -1.234),
    "parts": (lambda x: None if x @ x > 1 else x - [3, 4], [0, 0], {"combine": "squares"}, 16),
}


@pytest.mark.parametrize("name", CASES)
def test_it_is_found_and_named(name):
    simulate, x0, settings, lowest = CASES[name]
    result = solve(simulate, x0, **settings)
    assert result.fun == pytest.approx(lowest, abs=1e-4)
    assert (result.success, ON_AN_EDGE in result.message) == (False, True)


def test_the_edge_is_named_when_the_budget_ends_on_it():
    result = solve(in_a_ball, [0, 0, 0], max_evaluations=45)
    assert result.status is fle.Status.BUDGET_SPENT
    assert "seems to lie on the edge" in result.message


def test_an_area_that_is_only_in_the_way_is_passed():
    def simulate(x):
        return None if np.hypot(x[0] - 2, x[1] - 0.1) < 1 else (x[0] - 4) ** 2 + x[1] ** 2

    result = solve(simulate, [0, 0])
    assert result.success
    assert result.x == pytest.approx([4, 0], abs=1e-5)


def test_asynchronously_a_step_onto_a_known_failure_is_not_repeated_for_ever():
    def simulate(x):
        return None if x[0] > 0.43 else 0.3481 + (x[0] - 0.5) ** 2

    result = solve(simulate, [0.2], Bounds(0, 0.49), batch_size=2, lockstep=False)
    assert result.x == pytest.approx([0.43], abs=1e-4)


def test_on_a_grid_the_steps_keep_behind_a_plane_between_successes_and_failures():
    def simulate(x):
        return None if x @ [2, 1, 1] > 1 else np.sum((x - [2.5, 1, 1]) ** 2)

    result = solve(simulate, [-1, -1, 0], Bounds(-5, 5), discrete=0.05, max_evaluations=80)
    assert result.fun < 6.1  # The least is 6.
