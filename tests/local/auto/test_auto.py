"""The default method copes with noise, kinks, rounding and odd units without being told."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint

from fle_asktell import Purpose, Status
from tests.support import INF, assert_same_run, blend, blend_settings, rosenbrock, solve, sphere


def with_noise(fun, deviation, seed=0):
    rng = np.random.default_rng(seed)
    return lambda x: fun(x) + deviation * rng.standard_normal()


@pytest.mark.parametrize("digits", [4, 6, 10])
def test_few_printed_digits(digits):
    result = solve(lambda x: float(f"{rosenbrock(x):.{digits}g}"), [-1.2, 1], Bounds(-2, 2))
    assert result.fun < 1e-4


def test_few_printed_decimals_beside_an_offset():
    result = solve(lambda x: round(100 + rosenbrock(x), 4), [-1.2, 1], Bounds(-2, 2))
    assert rosenbrock(result.x) < 1e-3


def test_single_precision_variables():
    result = solve(lambda x: rosenbrock(x.astype(np.float32)), [-1.2, 1])
    assert result.fun < 1e-6


@pytest.mark.parametrize("x0", [[300, 0, 500], [1000, 1, 1000], [1500, 10, 20000]])
def test_unlike_ranges(x0):
    lower, upper = np.array([300, 0, 500]), np.array([1500, 10, 20000])
    center = (lower + upper) / 2
    result = solve(lambda x: sphere((x - center) / (upper - lower)), x0, Bounds(lower, upper))
    assert_allclose(result.x, center, rtol=1e-5)
    assert result.success
    assert result.nfev <= 100


@pytest.mark.parametrize(
    ("x0", "sizes"),
    [
        ([1e-9, 1], [1e-9, 1]),  # A start that shows the size,
        ([1e-9, 1], [1, 1]),  # one that only avoids 0,
        ([1e-30, 1e-30], [1, 1]),
        ([0, 0], [1e-9, 1]),  # and one that says nothing.
        ([0, 0], [1e7, 1]),
        ([0, 0], [1e-6, 1e-6]),
        ([1e8, 1e-8], [1e8, 1e-8]),
    ],
)
def test_variables_of_any_size(x0, sizes):
    result = solve(lambda x: np.sum(np.hypot(1, x / sizes - 3) + (x / sizes - 3) ** 2), x0)
    assert_allclose(result.x / sizes, 3, atol=1e-4)
    assert result.success
    assert result.nfev <= 200


@pytest.mark.parametrize("factor", [1e-250, 1e-20, 1e20, 1e250])
def test_values_of_any_size(factor):
    result = solve(lambda x: factor * rosenbrock(x), [-1.5, 2], max_evaluations=300)
    assert rosenbrock(result.x) < 1e-8
    assert result.success


def test_a_change_of_units_by_powers_of_two_changes_nothing():
    units = np.array([2.0**-3, 2.0**9])
    plain = solve(rosenbrock, [-1.5, 2], Bounds(-3, 3), max_evaluations=12)
    scaled = solve(
        lambda x: 2.0**-20 * rosenbrock(x / units),
        [-1.5, 2] * units,
        Bounds(-3 * units, 3 * units),
        max_evaluations=12,
    )
    assert_allclose(scaled.history.x / units, plain.history.x, atol=1e-6)


def test_a_poor_start_does_not_end_the_run_early():
    result = solve(lambda x: np.cosh(x[0]) + rosenbrock(x[1:]), [20, -1.2, 1])
    assert result.fun - 1 < 1e-4


@pytest.mark.parametrize("hint", [None, 0.01])
def test_under_noise_the_estimate_sees_through_it(hint):
    result = solve(with_noise(blend, 0.01), **blend_settings(noise=hint))
    assert result.success
    assert result.fun == np.min(result.history.fun)
    assert blend(result.estimate.x) - 0.27 < 0.005
    assert result.estimate.fun == pytest.approx(0.27, abs=0.01)
    assert result.estimate.noise == pytest.approx(0.01, rel=0.4)
    assert "estimate" in str(result)
    assert (Purpose.NOISE in result.history.purpose) == (hint is None)


def test_without_noise_there_is_no_estimate_and_the_hint_saves_the_probes():
    measured, told = (solve(blend, **blend_settings(noise=hint)) for hint in (None, 0))
    assert measured.estimate is told.estimate is None
    assert Purpose.NOISE in measured.history.purpose
    assert Purpose.NOISE not in told.history.purpose


@pytest.mark.parametrize("seed", range(3))
def test_a_ridge_that_no_axis_follows(seed):
    result = solve(lambda x: 100 * abs(x[0] - x[1]) - x.sum(), [0, 0], Bounds(0, 1), rng=seed)
    assert result.fun == pytest.approx(-2, abs=1e-5)


def test_an_exact_penalty():
    def penalised(x):
        return sphere(x - [1, 2, 3, 4]) + 50 * abs(x.sum() - 2) + 50 * abs(x[0] - x[1] + 1)

    result = solve(penalised, np.zeros(4), max_evaluations=500)
    assert result.fun == pytest.approx(16, abs=1e-5)


def test_a_saddle_is_left():
    result = solve(lambda x: x[0] * x[1], [0, 0], Bounds(-1, 1))
    assert result.fun == pytest.approx(-1)


@pytest.mark.parametrize("rows", [[], [LinearConstraint(np.ones(80), ub=20)]])
def test_many_variables(rows):
    weights, center = np.linspace(1, 10, 80), np.linspace(-1, 1, 80)
    result = solve(lambda x: weights @ (x - center) ** 2, np.full(80, 0.1), Bounds(0, INF), rows)
    assert result.success
    assert result.nfev < 3000
    assert_allclose(result.x, np.maximum(center, 0), atol=0.02 if rows else 1e-4)


def wells(x):
    """A shallow well around the start, and a deep one at (7, -7)."""
    return min(sphere(x - 1), sphere(x - [7, -7]) - 5)


@pytest.mark.parametrize("preset", ["auto", "paper"])
def test_restarts_find_a_deeper_well(preset):
    settings = {"bounds": Bounds(-10, 10), "preset": preset, "max_evaluations": 5000}
    once, often = (solve(wells, [1.2, 1.3], restarts=k, **settings) for k in (0, 8))
    assert once.fun == pytest.approx(0, abs=1e-8)
    assert often.fun == pytest.approx(-5)
    assert often.status is Status.CONVERGED
    starts = often.history.x[often.history.purpose == Purpose.START]
    assert len(starts) == 9
    assert (np.ptp(starts, axis=0) > 10).all()


def test_a_restart_cut_short_keeps_the_minimum_before_it():
    once = solve(blend, **blend_settings())
    cut = solve(blend, **blend_settings(restarts=3, max_evaluations=once.nfev + 3))
    assert (cut.nfev, cut.fun, cut.status) == (once.nfev + 3, once.fun, Status.CONVERGED)
    assert_same_run(solve(blend, **blend_settings(restarts=3, max_evaluations=once.nfev)), once)
