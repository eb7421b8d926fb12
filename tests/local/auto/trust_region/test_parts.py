"""Objectives that are told as their parts."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint

import fle_asktell as fle
from tests.support import solve

T = np.linspace(0, 4, 21)
MODES = [{}, {"batch_size": 4}, {"batch_size": 4, "lockstep": False}]


def decay(x):
    """Its parts are 0 at (2, 1.5, 0.5)."""
    return x[0] * np.exp(-x[1] * T) + x[2] - (2 * np.exp(-1.5 * T) + 0.5)


@pytest.mark.parametrize("mode", MODES, ids=str)
@pytest.mark.parametrize("combine", ["squares", "abs", "max-abs"])
def test_an_exact_fit_is_found(combine, mode):
    result = solve(decay, [1, 1, 0], Bounds(0, 10), combine=combine, **mode)
    assert result.success
    assert result.x == pytest.approx([2, 1.5, 0.5], abs=1e-5)
    assert result.parts.tolist() == decay(result.x).tolist()
    assert result.history.parts.tolist() == [decay(x).tolist() for x in result.history.x]


@pytest.mark.parametrize(
    ("combine", "best"), [("squares", 3.2), ("abs", 2), ("max-abs", 5), ("max", 20)]
)
def test_each_combination_has_its_own_centre(combine, best):
    result = solve(lambda x: [0, 1, 2, 3, 10] - x, [7], Bounds(0, 20), combine=combine)
    assert result.success
    assert result.x == pytest.approx([best], abs=1e-6)


def test_parts_take_fewer_evaluations_than_their_sum():
    apart = solve(decay, [1, 1, 0], combine="squares", target=1e-10)
    summed = solve(lambda x: np.sum(decay(x) ** 2), [1, 1, 0], target=1e-10)
    assert apart.status is summed.status is fle.Status.TARGET_REACHED
    assert apart.nfev < summed.nfev / 2


def test_the_smallest_circle_around_points_under_a_constraint():
    corners = np.array([[0, 0], [4, 0], [0, 3]])
    row = LinearConstraint([0, 1], ub=1)
    result = solve(lambda x: np.hypot(*(corners - x).T), [5, -5], None, [row], combine="max")
    assert result.success
    assert result.x == pytest.approx([13 / 8, 1], abs=1e-6)


def test_the_jacobian_holds_along_an_equality():
    matrix, row = np.arange(12.0).reshape(4, 3) ** 2, LinearConstraint([1, 1, 1], 1, 1)
    result = solve(lambda x: matrix @ x - 1, [1, 0, 0], None, [row], combine="squares")
    along = np.array([[1, -1, 0], [0, 1, -1]]).T
    np.testing.assert_allclose(result.jacobian @ along, matrix @ along, rtol=1e-4)


HARD = {
    "kinked parts": (lambda x: [abs(x[0] - 1) + 1, abs(x[1] + x[0]) + 1], [3, 2], 2),
    "fewer parts than variables": (lambda x: [x @ x - 1], [2, 1, 3], 0),
    "a large residual": (lambda x: [x[0] + 1, -2 * x[0] ** 2 + x[0] - 1], [3], 2),
    "a far start": (lambda x: [10 * (x[1] - x[0] ** 2), 1 - x[0]], [1000, 1000], 0),
    "wild units": (lambda x: [1e7 * x[0] - 1, 1e-7 * x[1] - 1, 1], [0, 0], 1),
    "an offset": (lambda x: [x[0] - 1.7e9 - 30, 2], [1.7e9], 4),
    "a failing start": (lambda x: None if x[0] > 2.9 else x - 1, [3, 3], 0),
    "a failing part": (lambda x: [x[0] - 1, np.nan if hash(x[0]) % 5 == 0 else x[1]], [3.1, 3], 0),
}


@pytest.mark.parametrize("name", HARD)
def test_hard_sums_of_squares(name):
    parts, x0, lowest = HARD[name]
    result = solve(parts, x0, combine="squares")
    assert result.success
    assert result.fun == pytest.approx(lowest, abs=1e-6)


@pytest.mark.parametrize("mode", MODES, ids=str)
def test_noisy_parts(mode):
    rng = np.random.default_rng(0)
    result = solve(
        lambda x: decay(x) + rng.normal(0, 1e-3, 21), [1, 1, 0], combine="squares", **mode
    )
    assert result.estimate.x == pytest.approx([2, 1.5, 0.5], abs=0.01)


def test_restarts_find_the_lower_minimum():
    def parts(x):
        return [(x[0] - 1) * (x[0] + 2.5), (x[0] + 2.5) / 9]

    assert solve(parts, [1.2], Bounds(-3, 3), combine="squares").x[0] > 0
    assert solve(parts, [1.2], Bounds(-3, 3), combine="squares", restarts=3).x[0] < 0


def test_the_paper_s_method_takes_the_combined_value():
    apart = solve(decay, [1, 1, 0], combine="squares", preset="paper", max_evaluations=50)
    summed = solve(lambda x: np.sum(decay(x) ** 2), [1, 1, 0], preset="paper", max_evaluations=50)
    np.testing.assert_array_equal(apart.history.x, summed.history.x)
