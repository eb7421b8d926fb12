"""A looser `tol` stops sooner, and still claims only what is so."""

import numpy as np
import pytest

import fle_asktell as fle
from tests.support import rosenbrock, solve, sphere

MODES = [{}, {"batch_size": 4}, {"batch_size": 4, "lockstep": False}]


def bowl(x):
    return 3 + np.cosh(x - np.arange(len(x))).sum() + x[0] * x[1] / 4


@pytest.mark.parametrize(
    ("fun", "mode"), [(lambda x: rosenbrock(x) + 1, {}), *((bowl, mode) for mode in MODES)]
)
def test_a_looser_tolerance_is_kept_and_is_cheaper(fun, mode):
    starts = np.random.default_rng(0).uniform(0, 2, (2, 3))
    exact, loose = ([solve(fun, x0, tol=tol, **mode) for x0 in starts] for tol in (None, 1e-3))
    assert all(result.success and result.fun <= 1.001 * exact[0].fun for result in loose)
    assert sum(result.nfev for result in loose) < sum(result.nfev for result in exact)


@pytest.mark.parametrize("level", [0, 1e-6, 1e6])
def test_the_share_is_of_the_value_or_of_the_gain(level):
    result = solve(lambda x: sphere(x - 1) + sphere(x - 1) ** 2 + level, [3, -2], tol=1e-3)
    assert result.success
    assert result.fun - level <= 1e-3 * min(max(level, 1e-6), 182)


def test_it_is_kept_on_a_kink():
    result = solve(lambda x: 1 + 10 * abs(x[0] - x[1]) + sphere(x - 1) / 10, [3, -2], tol=1e-3)
    assert result.success
    assert result.fun <= 1.001


def test_a_plateau_is_still_no_minimum():
    result = solve(lambda x: 5 - np.exp(-sphere(x - 40)), [0, 0], tol=1e-2)
    assert not result.success


def test_the_limits_still_hold_exactly():
    result = fle.minimize(
        lambda x: (x.sum(), [x.prod()]), [3, 1], bounds=(0, 5), limits=(4, None), tol=1e-3, rng=0
    )
    assert "within `tol`" in result.message
    assert (result.x.prod() >= 4, result.fun <= 4.004) == (True, True)
    assert result.active[0].multiplier == pytest.approx(-0.5, rel=0.05)


@pytest.mark.parametrize(("wall", "start"), [([13, -13], [1.3, 0.2]), ([-54, 36], [2.6, 1.9])])
def test_the_walls_of_a_kink_do_not_pass_for_a_parabola(wall, start):
    """With a limit, even an idle one, the model goes on until it fits them at one distance."""
    result = solve(
        lambda x: (1 + x @ x + abs(wall @ x), [x.sum()]), start, limits=(None, 50), tol=1e-3
    )
    assert result.fun < 1.001


@pytest.mark.parametrize("seed", range(4))
def test_a_stop_at_tol_gives_no_errors_from_differences_that_are_all_noise(seed):
    """The bound holds the fit, so even a Jacobian of noise promises no gain there."""
    random, t = np.random.default_rng(seed), np.linspace(1, 2, 8)
    data = t + 0.3 * np.cos(9 * t)
    result = fle.minimize(
        lambda x: x[0] * t - data + random.normal(0, 1e-5, 8),
        [2.0],
        bounds=(1.5, None),
        combine="squares",
        tol=1e-3,
        rng=seed,
    )
    right = (sphere(1.5 * t - data) / 7 / sphere(t)) ** 0.5
    assert result.standard_errors is None or result.standard_errors == pytest.approx([right], 0.1)
