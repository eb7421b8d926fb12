"""A term that has died out is level in floating point, which makes no minimum."""

import numpy as np
import pytest
from scipy.optimize import Bounds

from tests.support import solve, sphere

TIMES = np.arange(60.0, 301, 60)


def fit(lifetime, x0, combine):
    def fun(x):
        with np.errstate(all="ignore"):
            residuals = x[0] * np.exp(-x[1] * TIMES) + x[2] - (20 + 70 * np.exp(-TIMES / lifetime))
            return residuals if combine else sphere(residuals)

    return solve(fun, x0, combine=combine)


@pytest.mark.parametrize("combine", [None, "squares"])
@pytest.mark.parametrize("lifetime", [80, 150, 400])
def test_a_decay_is_fitted_or_its_variables_are_named(lifetime, combine):
    result = fit(lifetime, [1, 1, 1], combine)
    assert result.success == (result.fun < 1e-8)
    assert result.success or "These have no effect near x: x[0], x[1]." in result.message


def test_a_start_where_it_has_an_effect_is_the_cure():
    result = fit(150, [1, 0.01, 1], "squares")
    assert (result.success, result.x) == (True, pytest.approx([70, 1 / 150, 20]))


@pytest.mark.parametrize("bounds", [None, Bounds(-5, 5)])
@pytest.mark.parametrize("power", [1, 2, 4])
def test_a_variable_that_the_function_ignores_does_no_harm(power, bounds):
    result = solve(lambda x: 3 + abs(x[0] - 2) ** power + x[2] ** 2, [1, 1, 1], bounds)
    assert (result.success, result.fun) == (True, pytest.approx(3))


def misfit_of_a_peak(x):
    t = np.linspace(0, 10, 60)
    return sphere(
        x[0] * np.exp(-(((t - x[1]) / x[2]) ** 2) / 2) - 4 * np.exp(-((t - 3) ** 2) / 0.98)
    )


@pytest.mark.parametrize("seed", range(8))
def test_a_peak_that_has_left_the_data_or_spread_over_them_is_no_success(seed):
    result = solve(misfit_of_a_peak, [5, 6, 2], Bounds([0, -np.inf, 0.1], np.inf), rng=seed)
    assert result.success == (result.fun < 1e-8)


def test_variables_that_only_add_up_do_no_harm():
    result = solve(lambda x: 5 + (x[0] + x[1] - 1000) ** 2, [1, 1])
    assert (result.success, result.fun) == (True, pytest.approx(5))


@pytest.mark.parametrize("start", [[-1.2, 1, 0.3], [3, -0.2, 2], [0.1, 0.1, -4]])
def test_nor_does_a_symmetry_after_a_long_run(start):
    """The minimum is a circle, at the end of a curved valley."""

    def fun(x):
        square = x[0] ** 2 + x[1] ** 2
        return 1 + 1e4 * (x[2] - square) ** 2 + (square - 4) ** 2

    result = solve(fun, start)
    assert (result.success, result.fun) == (True, pytest.approx(1))
