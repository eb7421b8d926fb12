"""A term that has died out is level in floating point, which makes no minimum."""

import numpy as np
import pytest
from scipy.optimize import Bounds

from tests.support import solve, sphere

TIMES = np.arange(60.0, 301, 60)


def decay(x):
    with np.errstate(all="ignore"):
        return x[0] * np.exp(-x[1] * TIMES) + x[2] - (20 + 70 * np.exp(-TIMES / 150))


def peak(x):
    with np.errstate(all="ignore"):
        shape = np.exp(-(((TIMES - x[1]) / x[2]) ** 2))
        return x[0] * shape + x[3] - (5 + 30 * np.exp(-(((TIMES - 180) / 70) ** 2)))


def summed(residuals):
    def fun(x):
        with np.errstate(all="ignore"):
            return sphere(residuals(x))

    return fun


@pytest.mark.parametrize("has_parts", [True, False])
@pytest.mark.parametrize(("residuals", "n"), [(decay, 3), (peak, 4)])
def test_it_is_fitted_or_its_variables_are_named(residuals, n, has_parts):
    fun, combine = (residuals, "squares") if has_parts else (summed(residuals), None)
    result = solve(fun, np.ones(n), combine=combine)
    if result.success:
        assert result.fun < 1e-8
    else:
        assert "These have no effect near x: x[0], x[1]" in result.message
        assert f"x[{n - 1}]" not in result.message


def test_a_start_where_it_has_an_effect_is_the_cure():
    result = solve(decay, [1, 0.01, 1], combine="squares")
    assert (result.success, result.x) == (True, pytest.approx([70, 1 / 150, 20]))


@pytest.mark.parametrize("bounds", [None, Bounds(-5, 5)])
@pytest.mark.parametrize("power", [1, 2, 4])
def test_a_variable_that_the_function_ignores_does_no_harm(power, bounds):
    result = solve(lambda x: 3 + abs(x[0] - 2) ** power + x[2] ** 2, [1, 1, 1], bounds)
    assert (result.success, result.fun) == (True, pytest.approx(3))
