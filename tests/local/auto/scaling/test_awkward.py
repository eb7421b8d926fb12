"""Easy functions, posed as people pose them. Success must be earned, whatever the posing."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint

import fle_asktell as fle
from fle_asktell import Status
from tests.benchmarks.families.case import chance_at
from tests.support import INF, PRESETS, rosenbrock, solve, sphere

pytestmark = pytest.mark.filterwarnings("ignore:overflow:RuntimeWarning")


def invalid_beyond_a_wall(x):
    a, b, c = x
    return 1e10 if a <= 0 or b + c >= 1 else np.log(a) + 0.5 / a + (b - 0.2) ** 2 + (c - 0.3) ** 2


CASES = {
    "huge start": (lambda x: np.exp(x[0]) - 2 * x[0], [40], None, [math.log(2)]),
    "huge start, minimum 0": (lambda x: np.cosh(x[0] - 1) - 1, [300], None, [1]),
    "start near overflow": (lambda x: np.exp(x[0]) - 2 * x[0], [700], None, [math.log(2)]),
    "far valley": (rosenbrock, [1000, 1000], None, [1, 1]),
    "start on a wall": (lambda x: 1e20 if x[0] <= 0 else (x[0] - 3.3) ** 2, [0], None, [3.3]),
    **{
        f"bounds of {width:g}": (lambda x: (x[0] - 1) ** 2, [0], Bounds(-width, width), [1])
        for width in (1e5, 1e8, 1e18)
    },
    "one loose bound": (lambda x: np.hypot(1, x[0] - 1), [0], Bounds(0, 1e9), [1]),
    "value 0 at the start": (lambda x: x[0] ** 2 - 2 * x[0], [0], Bounds(-1e3, 1e9), [1]),
    "offset": (lambda x: (x[0] - 1.7e9 - 30) ** 2, [1.7e9], None, [1.7e9 + 30]),
    "high level": (lambda x: 1e7 + sphere(x - [1, 2]), [0, 0], None, [1, 2]),
    "wall": (invalid_beyond_a_wall, [1, 0.4, 0.4], None, [0.5, 0.2, 0.3]),
    "pole": (lambda x: x[0] + 1 / x[0], [1500], Bounds(1e-12, INF), [1]),
    "wave": (lambda x: np.sin(x[0]), [20.42], None, None),
    "old failures": (
        lambda x: math.nan if x[0] > 0.9 else sphere(x - 0.6),
        [0.95, 0.1],
        Bounds(0, 1),
        [0.6, 0.6],
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_minimum_is_found_and_claimed(name):
    fun, x0, bounds, minimum = CASES[name]
    result = solve(fun, x0, bounds)
    assert (result.status, result.estimate) == (Status.CONVERGED, None)
    if minimum is None:  # Either neighbour of the crest.
        minimum = [6.5 * math.pi + math.copysign(math.pi, result.x[0] - x0[0])]
    assert_allclose(result.x, minimum, rtol=0, atol=1e-3)


@pytest.mark.parametrize("preset", PRESETS[1:])
@pytest.mark.parametrize("name", [name for name in CASES if name != "wave"])
def test_the_paper_s_presets_claim_nothing_else(name, preset):
    fun, x0, bounds, minimum = CASES[name]
    result = solve(fun, x0, bounds, preset=preset, max_evaluations=400)
    assert not result.success or np.allclose(result.x, minimum, rtol=0, atol=1e-2)


@pytest.mark.parametrize("preset", PRESETS[1:])
def test_the_paper_s_presets_stall_on_a_ridge(preset):
    result = solve(lambda x: 100 * abs(x[0] - x[1]) + sphere(x - 3), [1, 1], preset=preset)
    assert not result.success
    assert result.status is Status.BUDGET_SPENT or '"auto"' in result.message


def test_a_narrow_peak_on_a_wide_axis():
    axis = np.linspace(0, 2000, 2001)

    def line(height, center, width):
        return height * np.exp(-(((axis - center) / width) ** 2) / 2)

    result = solve(lambda x: sphere(line(*x) - line(5, 1523, 3)), [3, 1519, 2])
    assert result.success
    assert_allclose(abs(result.x), [5, 1523, 3], rtol=1e-5)


def test_a_lower_basin_that_the_first_steps_leapt_to_is_not_lost():
    result = solve(lambda x: np.sin(x[0]) + ((x[0] - 60) / 100) ** 2, [20.42])
    assert result.success
    assert abs(np.cos(result.x[0]) + (result.x[0] - 60) / 5000) < 1e-4


@pytest.mark.parametrize("size", [1e-7, 1e7])
def test_a_variable_of_an_equality_gets_its_own_unit(size):
    def fun(x):
        return (x[0] / size - 1) ** 2 + (x[1] - 2) ** 2 + (x[2] - 1) ** 2

    result = solve(fun, [0, 1, 1], constraints=[LinearConstraint([1 / max(size, 1), 1, 1], 2, 2)])
    assert result.success
    assert result.fun == pytest.approx(4 / 3 if size > 1 else 0.5, abs=1e-6)


def test_a_restart_measures_its_own_units():
    """The other well is a million times narrower in the first variable."""

    def wells(x):
        return min(sphere(x - [1, 0]), np.log1p(1e12 * (x[0] + 5) ** 2) + x[1] ** 2 - 30)

    result = solve(wells, [1.5, 0.5], Bounds(-10, 10), restarts=6)
    assert result.fun == pytest.approx(-30, abs=1e-6)


def test_a_wall_is_no_worse_than_failures():
    def run(beyond):
        return solve(lambda x: beyond if x[0] + x[1] > 2.2 else rosenbrock(x), [-1.2, 1])

    failing = run(math.nan)
    for height in (1e10, 1e30, 1e300):
        walled = run(height)
        assert walled.success and walled.fun < 1e-8
        assert walled.nfev < 1.5 * failing.nfev


@pytest.mark.parametrize("beyond", [None, 1e10])
def test_a_minimum_against_a_wall_is_not_claimed(beyond):
    result = solve(lambda x: sphere(x) if x[0] > 1 else beyond, [3, 2])
    assert result.status is Status.STALLED
    assert "bounds or constraints" in result.message


def test_a_row_among_coarse_floats_is_named():
    row = LinearConstraint([1, 1], lb=2e10 + 1)
    result = solve(lambda x: (x - 1e10) @ [1, 2], [1e10 + 1] * 2, Bounds(1e10, INF), [row])
    assert result.status is Status.STALLED
    assert "offset" in result.message
    assert result.fun == pytest.approx(1, abs=1e-3)


def test_an_estimate_agrees_with_the_values_at_any_budget():
    def fun(x):
        return rosenbrock(x) + 1e-6 * chance_at(x, 0).normal()

    results = [solve(fun, [-1.2, 1], max_evaluations=budget) for budget in range(38, 200, 25)]
    estimated = [result for result in results if result.estimate]
    assert len(estimated) >= 3
    for result in estimated:
        assert abs(result.estimate.fun - result.fun) <= 5 * result.estimate.noise
    assert results[-1].estimate.fun == pytest.approx(0, abs=2e-6)


@pytest.mark.parametrize("other", [0.5, 500.0])
def test_a_start_is_projected_in_tiny_units(other):
    bounds = Bounds([1e-15, 1e-15, 0], [1e-13, 1e-13, 1])
    row = LinearConstraint([1, 1, 0], ub=20e-15)
    (start,) = fle.Optimizer([15e-15, 15e-15, other], bounds=bounds, constraints=row).ask()
    assert_allclose(start.x, [1e-14, 1e-14, min(other, 1)], rtol=1e-12)


def test_bounds_that_fit_only_the_other_reading_get_a_warning():
    with pytest.warns(UserWarning, match=r"Bounds\(lowers, uppers\)"):
        result = fle.minimize(sphere, [0.5, 0.5], bounds=([0, 0], [1, 1]))
    assert result.x.tolist() == [0, 1]
    fle.Optimizer([5, 5], bounds=([0, 1], [0, 1]))  # It fits neither, so there is no hint.


def test_pandas_missing_value_is_a_failure():
    result = fle.minimize(lambda x: pd.NA if x[0] > 1 else sphere(x), [2.0], rng=0)
    assert result.history.failed[0]
    assert result.success
    known = fle.Optimizer([0], history=([[1], [2]], [pd.NA, 1.0]))
    assert known.result.history.failed.tolist() == [True, False]


SHAPES = {  # Each is convex, with its minimum of 0 at 0.
    "parabola": lambda y: y * y,
    "quartic": lambda y: y**4 + 0.1 * y * y,
    "exponential": lambda y: np.expm1(y) - y,
    "soft kink": lambda y: np.hypot(1, y) - 1,
    "kink": np.abs,
}
WAYS = ["far", "loose", "offset", "zero", "level", "wall"]


@settings(max_examples=max(1, settings().max_examples // 3))
@given(
    shape=st.sampled_from(sorted(SHAPES)),
    n=st.integers(1, 4),
    ways=st.sets(st.sampled_from(WAYS), min_size=1, max_size=2),
    preset=st.sampled_from(["auto"] * 3 + PRESETS[1:]),
    seed=st.integers(0, 10**6),
)
def test_success_means_that_the_minimum_was_found(shape, n, ways, preset, seed):
    rng = np.random.default_rng(seed)
    mixing = np.linalg.qr(rng.standard_normal((n, n)))[0] * rng.uniform(0.3, 3, n)
    minimum, way = rng.standard_normal((2, n))

    def plain(y):
        return float(np.sum(SHAPES[shape](mixing @ (y - minimum))))

    gap, start = plain(minimum + way), minimum + way * 10 ** (rng.uniform(1, 3) * ("far" in ways))
    unit, shift = np.ones(n), np.zeros(n)
    if "offset" in ways:
        shift += 10 ** rng.uniform(4, 9) * rng.integers(0, 2, n)
    if "zero" in ways:
        unit[0] = rng.choice([1e-7, 1e7])
        shift[0] = -start[0] * unit[0]
    width = 10 ** rng.uniform(6, 18) if "loose" in ways else INF
    level, normal = 1e7 * gap * ("level" in ways), rng.standard_normal(n)
    limit = max(normal @ start, normal @ minimum) + rng.uniform(0.1, 1) if "wall" in ways else INF
    height = level + rng.choice([1e6 * gap, 1e10, 1e30]) + plain(start)

    def posed(x):
        y = (x - shift) / unit
        return height if normal @ y > limit else level + plain(y)

    x0 = shift + unit * start
    reach = width + np.abs(x0) + np.abs(shift + unit * minimum)
    result = solve(posed, x0, Bounds(-reach, reach), preset=preset, max_evaluations=200 * (n + 1))
    assert not result.success or plain((result.x - shift) / unit) <= 1e-3 * gap


def test_a_dead_zone_is_a_minimum_and_no_noise():
    result = solve(lambda x: max(0, abs(x[0]) - 1) ** 2 + max(0, x[1] - 3), [5, 7])
    assert (result.fun, result.status, result.estimate) == (0, Status.CONVERGED, None)
    assert result.nfev < 150


@pytest.mark.parametrize(
    ("size", "x0", "bounds"), [(1, [1.7e9, 1], None), (1e7, [0, 0], None), (1, [0, 0], 1e5)]
)
def test_wrong_units_under_noise(size, x0, bounds):
    rng, minimum = np.random.default_rng(0), np.add(x0, [3 * size, 1])

    def fun(x):
        return sphere((x - minimum) / [size, 1])

    result = solve(lambda x: fun(x) + 1e-3 * rng.normal(), x0, bounds and Bounds(-bounds, bounds))
    assert fun(result.estimate.x) < 1e-3
    assert result.estimate.noise == pytest.approx(1e-3, rel=0.5)


@pytest.mark.parametrize("x0", [[-54, 207], [-225, 286]])
def test_differences_that_span_a_valley_confirm_nothing(x0):
    """The second variable ends up a million times smaller than its unit."""

    def fun(x):
        return 1 + (x[0] - 1) ** 2 + (np.log(x[1] / 1e-4) - x[0]) ** 2 * 10

    result = solve(fun, x0, Bounds([-INF, 1e-5], INF), max_evaluations=1500)
    is_found = result.success and result.fun == pytest.approx(1, abs=1e-5)
    assert is_found or result.status is Status.BUDGET_SPENT  # One run in twenty is as slow.


@pytest.mark.parametrize("least", [0, 1])
def test_a_logarithm_far_below_its_start_does_not_loosen_the_tolerance(least):
    """A short step back towards the start multiplies the second variable by a hundred."""

    def fun(x):
        return least + (x[0] - 1) ** 2 + 10 * np.log(x[1] / 3e-4) ** 2

    for x0 in np.random.default_rng(0).uniform([-300, 100], [-30, 300], (3, 2)):
        result = solve(fun, x0, Bounds([-INF, 1e-5], INF), max_evaluations=1500)
        assert result.success
        assert result.fun == pytest.approx(least, abs=3e-7)


def test_a_plateau_on_one_side_gives_no_unit():
    """A wide peak has no effect. In a unit fitted to that, a narrow one would pass for noise."""
    squares = np.linspace(0, 2, 9) ** 2

    def curve(level, bend, height, width):
        return level + bend * squares + height / (width + squares)

    def fun(x):
        return np.sum((curve(*x) - curve(1, -0.5, 2, 0.3)) ** 2)

    result = solve(
        fun, [1673, -89, 1e-4, 30], Bounds([-INF, -INF, 1e-5, 1e-5], INF), max_evaluations=2000
    )
    assert result.estimate is None
    assert result.fun < 1e-8 or not result.success
