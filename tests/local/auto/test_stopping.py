"""What it costs to confirm a minimum once it has been found."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint

from fle_asktell import Options
from tests.support import solve


def after_arrival(result, least):
    """The evaluations after the first that was within 1e-9 of the least value."""
    return result.nfev - 1 - np.flatnonzero(result.history.fun < least + 1e-9)[0]


@pytest.mark.parametrize("m", [3, 8, 20])
def test_a_vertex_is_confirmed_in_about_two_evaluations_a_dimension(m):
    """One along each edge for its slope, and one at its far end."""
    costs = np.random.default_rng(m).uniform(0.5, 2, m)
    result = solve(lambda x: 1 + costs @ x + x @ x / 10, np.full(m, 0.5), Bounds(0, 1))
    assert (result.success, result.fun) == (True, pytest.approx(1, abs=1e-12))
    assert after_arrival(result, 1) <= 2 * m + 8


@pytest.mark.parametrize("turn", range(6))
def test_every_edge_of_a_degenerate_vertex_is_followed_to_its_far_end(turn):
    """The apex of a six-sided pyramid is a local minimum, and a corner of its base is lower."""
    angles = np.pi / 3 * np.arange(6)
    sides = np.column_stack([np.cos(angles), np.sin(angles), -np.ones(6)])
    corner = np.array([np.cos(angles[turn] + np.pi / 6), np.sin(angles[turn] + np.pi / 6)])
    result = solve(
        lambda x: x[2] - max(0, corner @ x[:2]) ** 4,
        [0, 0, 0.01],
        Bounds([-2, -2, -2], [2, 2, 1]),
        [LinearConstraint(sides, ub=0)],
        scale=1.0,
        options=Options(first_step=0.1),
    )
    assert result.fun == pytest.approx(1 - 16 / 9)


def test_a_smooth_minimum_is_confirmed_with_no_gradient():
    differences = []
    for rng in map(np.random.default_rng, range(5)):
        root, center = rng.standard_normal((6, 6)) + 3 * np.eye(6), rng.uniform(-1, 1, 6)
        result = solve(lambda x, a=root, c=center: 1 + np.sum((a @ (x - c)) ** 2), np.zeros(6))
        assert (result.success, result.fun) == (True, pytest.approx(1, abs=1e-9))
        differences.append(np.count_nonzero(result.history.purpose == "difference"))
    assert np.median(differences) < 6


def test_a_minimum_on_linear_penalties_is_confirmed_within_the_usual_budget():
    results = []
    for rng in map(np.random.default_rng, range(6)):
        walls, target = 100 * rng.standard_normal((2, 5)), rng.standard_normal(5)
        least = np.sum((np.linalg.pinv(walls) @ walls @ target) ** 2)

        def fun(x, walls=walls, target=target):
            return np.sum((x - target) ** 2) + np.abs(walls @ x).sum()

        results.append(solve(fun, np.ones(5), max_evaluations=600))
        assert results[-1].fun == pytest.approx(least, abs=1e-6)
    assert sum(result.success for result in results) >= 5
