"""Small problems that users of other optimizers ran into. Each stands for a kind of fault."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint

import fle_asktell as fle
from tests.support import (
    INF,
    PRESETS,
    assert_same_run,
    blend,
    blend_settings,
    rosenbrock,
    solve,
    sphere,
)

pytestmark = pytest.mark.parametrize("preset", PRESETS)


@pytest.mark.parametrize("gap", [0.5, 1e-9])
def test_thin_region(preset, gap):
    noise = np.random.default_rng(0)

    def simulate(x):
        assert 10 * (x[0] - x[1]) <= 0
        assert 10 * (x[1] - x[0]) <= gap
        return noise.random()

    rows = [LinearConstraint([[10, -10], [-10, 10]], ub=[0, gap])]
    result = solve(simulate, [0.49, 0.491], Bounds(0, 1), rows, preset=preset, max_evaluations=200)
    assert result.nfev > 5
    assert not result.success


def test_start_on_a_face(preset):
    result = solve(sphere, [0, 0.5], Bounds(0, 1), preset=preset)
    assert_allclose(result.x, [0, 0], atol=1e-6)
    assert list(result.history.x[0]) == [0, 0.5]
    assert result.success
    assert not result.start_moved


def test_start_outside(preset):
    result = solve(lambda x: (x[0] - 1) ** 2, [10], Bounds(-INF, 0), preset=preset)
    assert result.x == [0]
    assert result.success
    assert result.start_moved
    assert "x0 was outside" in result.message


def test_fixed_variable(preset):
    bounds = Bounds([0, 0, 2], [10, 10, 2])
    result = solve(rosenbrock, [2, 2, 2], bounds, preset=preset, max_evaluations=5000)
    assert_allclose(result.x, [1.1886, 1.4136, 2], atol=1e-3)
    assert result.fun == pytest.approx(0.2070, abs=1e-4)
    smaller = solve(
        lambda x: rosenbrock(np.append(x, 2)),
        [2, 2],
        Bounds(0, 10),
        preset=preset,
        max_evaluations=5000,
    )
    assert result.nfev == smaller.nfev


def test_nothing_free(preset):
    result = solve(
        lambda x: x[0] ** 3 + x[1] ** 2 + x[2] * x[3], [5] * 4, Bounds(5, 5), preset=preset
    )
    assert (result.nfev, result.fun, result.status) == (1, 175, fle.Status.NOTHING_FREE)


def test_constraints_leave_one_point(preset):
    rows = [LinearConstraint([1, 1], lb=2)]
    result = solve(sphere, [0, 0], Bounds(0, 1), rows, preset=preset)
    assert (result.nfev, list(result.x), result.status) == (1, [1, 1], fle.Status.NOTHING_FREE)


def test_repeated_rows(preset):
    settings = blend_settings(preset=preset)
    twice = settings | {"constraints": 2 * settings["constraints"]}
    assert_allclose(solve(blend, **twice).x, solve(blend, **settings).x, atol=1e-5)


def test_equality_as_two_inequalities(preset):
    settings = blend_settings(preset=preset)
    split = [LinearConstraint(np.ones(5), ub=1), LinearConstraint(np.ones(5), lb=1)]
    hidden = settings | {"constraints": [*split, settings["constraints"][1]], "no_room": True}
    assert_allclose(solve(blend, **hidden).x, solve(blend, **settings).x, atol=1e-5)


def test_contradiction(preset):
    rows = [LinearConstraint([[1, 1], [1, -1]], [1, -5], [1, 5]), LinearConstraint([1, 1], lb=2)]
    conflict = r"conflict: constraints\[0\] row 0, constraints\[1\] row 0\.$"
    with pytest.raises(fle.InfeasibleError, match=conflict):
        fle.minimize(pytest.fail, [0, 0], constraints=rows, preset=preset)


def test_single_precision(preset):
    result = solve(lambda x: np.float32(x[0]) ** 2, [1], preset=preset)
    # Differences alone cannot see through the rounding, and must say so.
    assert result.fun < 1e-12 or (preset == "full-eval" and not result.success)


def test_huge_bounds_are_no_bounds(preset):
    assert_same_run(
        solve(rosenbrock, [-1.2, 1], Bounds(-1e30, 1e30), preset=preset, max_evaluations=400),
        solve(rosenbrock, [-1.2, 1], preset=preset, max_evaluations=400),
    )


@pytest.mark.parametrize("failure", [None, np.nan, INF, -INF])
def test_crash_at_the_start(preset, failure):
    def simulate(x):
        return failure if np.linalg.norm(x - 1) < 0.01 else sphere(x)

    result = solve(simulate, [1, 1], Bounds(-2, 1), preset=preset)
    assert result.history.failed[0]
    assert result.fun < 1e-10


@pytest.mark.parametrize("budget", [1, 5, 10_000])
def test_every_evaluation_fails(preset, budget):
    result = solve(lambda x: None, [1, 1], preset=preset, max_evaluations=budget)
    assert result.status is fle.Status.ALL_FAILED
    assert not result.success
    assert result.nfev <= 50
    assert np.isnan(result.fun)


@pytest.mark.parametrize("budget", [1, 4, 11, 12])
def test_tiny_budget(preset, budget):
    result = solve(lambda x: sphere(x - 2), np.ones(10), preset=preset, max_evaluations=budget)
    assert (result.nfev, result.status) == (budget, fle.Status.BUDGET_SPENT)
    assert result.fun == result.history.fun.min() == sphere(result.x - 2)


def test_shared_arrays(preset):
    kept = []

    def vandal(x):
        value = blend(x)
        kept.append(x)
        for old in kept[-3:]:
            old[:] = np.nan
        return value

    settings = blend_settings(preset=preset, max_evaluations=60)
    assert_same_run(fle.minimize(vandal, **settings), fle.minimize(blend, **settings))


def test_equalities_do_not_drift(preset):
    rng = np.random.default_rng(0)
    matrix = rng.standard_normal((3, 8)) * 10.0 ** rng.uniform(-3, 3, (3, 8))
    start = rng.standard_normal(8)
    rows = [LinearConstraint(matrix, matrix @ start, matrix @ start)]
    calls = iter(range(10_000))
    # Every value is a record, so the run never rests.
    result = solve(
        lambda x: -next(calls), start, Bounds(-50, 50), rows, preset=preset, max_evaluations=200
    )
    assert result.nfev > 50
