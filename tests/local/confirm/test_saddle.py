"""A symmetric problem starts on a saddle, where every axis rises."""

import numpy as np
import pytest
from scipy.optimize import Bounds

import fle_asktell as fle
from tests.support import solve


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("pull", "tol", "least"), [(2.2, None, 0.8), (3, 1e-3, 0)])
def test_a_cross_term_leads_down(pull, tol, least, seed):
    result = fle.minimize(
        lambda x: 1 + x @ x - pull * x[0] * x[4], bounds=[(-1, 1)] * 5, tol=tol, rng=seed
    )
    assert (result.success, result.fun) == (True, pytest.approx(least, abs=1e-3))


@pytest.mark.parametrize("lower", [-1, 0])
@pytest.mark.parametrize("n", [4, 20])
def test_so_it_does_from_a_corner_and_among_many_variables(n, lower):
    result = solve(lambda x: 1 + x @ x - 2.1 * x[1] * x[-1], np.zeros(n), Bounds(lower, 1))
    assert result.fun == pytest.approx(0.9)


@pytest.mark.parametrize("seed", range(4))
def test_twins_that_have_moved_alike_are_parted(seed):
    def fun(x):
        y = x - 0.3
        return 1 + y @ y - 0.55 * (y[0] - y[2]) ** 2 + (y @ y) ** 2 / 4

    assert solve(fun, np.zeros(4), Bounds(-3, 3), rng=seed).fun == pytest.approx(0.99)


@pytest.mark.parametrize("preset", ["auto", "paper"])
def test_a_minimum_with_cross_terms_is_still_one(preset):
    result = solve(lambda x: 1 + x @ x - 1.9 * x[0] * x[2], np.zeros(3), preset=preset)
    assert (result.success, result.fun) == (True, pytest.approx(1))


@pytest.mark.parametrize("tol", [None, 1e-3])
def test_the_curve_of_a_limit_leads_down_where_the_objective_is_a_bowl(tol):
    def simulate(x):
        square = x[0] ** 2 + x[1] ** 2
        return x[2] + square + square**2, [x[2] + 4 * x[0] * x[1]]

    result = solve(simulate, [0, 0, 1], limits=(0, None), tol=tol)
    assert (result.success, result.fun) == (True, pytest.approx(-0.25, rel=1e-3))
