"""Each way to end has its own status, and success is earned."""

import zlib

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint

from fle_asktell import Status
from tests.support import INF, PRESETS, solve, sphere

pytestmark = pytest.mark.parametrize("preset", PRESETS)


def test_target(preset):
    result = solve(sphere, [3, 4], preset=preset, target=1e-2)
    assert (result.status, result.success) == (Status.TARGET_REACHED, True)
    assert result.fun <= 1e-2
    assert result.nfev < solve(sphere, [3, 4], preset=preset).nfev


def test_target_met_at_the_start(preset):
    result = solve(sphere, [3, 4], preset=preset, target=25, max_evaluations=1)
    assert (result.status, result.nfev) == (Status.TARGET_REACHED, 1)


@pytest.mark.parametrize(
    ("fun", "bounds", "constraints"),
    [
        (lambda x: x[0] + x[1], None, []),
        (lambda x: -sphere(x), None, []),
        (lambda x: x[0], Bounds([-1e30, 0], [1e30, 1]), []),
        (lambda x: -x[0], Bounds(0, INF), [LinearConstraint([1, -1], 0, 0)]),
    ],
)
def test_unbounded(preset, fun, bounds, constraints):
    result = solve(fun, [1, 1], bounds, constraints, preset=preset)
    assert (result.status, result.success) == (Status.UNBOUNDED, False)
    assert result.nfev < 300


def test_a_far_bound_is_not_unbounded(preset):
    result = solve(lambda x: -x[0], [1], Bounds(0, 1e15), preset=preset)
    assert (result.status, result.x) == (Status.CONVERGED, [1e15])


def test_gains_that_are_mere_rounding_do_not_keep_a_run_alive(preset):
    rows = [LinearConstraint([1, 1, 1], ub=1.2)]
    result = solve(
        lambda x: sphere(x - [0.6, 0.5, 0.4]), [0.1] * 3, Bounds(0, 1), rows, preset=preset
    )
    assert result.success
    assert result.nfev < 400


def test_a_start_at_the_minimum_converges(preset):
    assert solve(lambda x: 5 + sphere(x), [0, 0], preset=preset).status is Status.CONVERGED


@pytest.mark.parametrize("fun", [lambda x: 7.0, lambda x: np.floor(abs(x).sum() / 50)])
def test_flat_is_not_converged(preset, fun):
    assert solve(fun, [40, 40], preset=preset).status is Status.STALLED


@pytest.mark.parametrize("factor", [1e-200, 1e-12, 1e200])
def test_success_does_not_depend_on_the_objective_s_size(preset, factor):
    result = solve(lambda x: factor * sphere(x - [1, 2]), [4, -3], preset=preset)
    assert not result.success or sphere(result.x - [1, 2]) < 1e-6


def test_a_wall_of_failures_is_not_converged(preset):
    result = solve(lambda x: sphere(x) if x[0] > 1 else None, [3, 2], preset=preset)
    assert not result.success
    assert result.fun < 13


def test_only_the_start_succeeds(preset):
    result = solve(lambda x: 1.0 if (x == 1).all() else None, [1, 1], preset=preset)
    assert (result.status, result.fun) == (Status.STALLED, 1)
    assert "failed" in result.message


def test_scattered_failures_do_not_prevent_convergence(preset):
    def simulate(x):
        return None if zlib.crc32(x.tobytes()) % 10 == 0 else sphere(x - [1, 2, 3])

    result = solve(simulate, [0, 0, 0], Bounds(0, 5), preset=preset)
    assert result.history.failed.any()
    assert result.fun < 1e-8


def test_values_near_overflow_are_survived(preset):
    result = solve(lambda x: 1.7e308 if x[0] > 1 else sphere(x), [1, 1], preset=preset)
    assert result.fun <= 2
