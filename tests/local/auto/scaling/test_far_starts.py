"""A verdict depends on the function near x, however large the values were where the run began."""

import numpy as np
import pytest
from scipy.integrate import odeint
from scipy.optimize import Bounds, LinearConstraint

import fle_asktell as fle
from fle_asktell.engine.engine import Engine
from fle_asktell.journal import opening
from tests.benchmarks.families.case import chance_at
from tests.support import solve, sphere

MODES = [{}, {"batch_size": 4, "lockstep": False}]
ON_THE_DISC = (8**0.5 - 1) ** 2  # The least squared distance from (2, 2).


def test_an_output_that_was_vast_at_the_start_still_meets_its_limit():
    result = solve(lambda x: (x[0], x**5), [3000], Bounds(0), limits=(32, None))
    assert (result.success, result.x[0]) == (True, pytest.approx(2))
    assert result.outputs[0] >= 32


def test_an_impossible_equality_is_not_excused_by_the_start():
    result = solve(
        lambda x: ((x[0] - 1) ** 2, np.exp(np.minimum(x, 700))),
        [45],
        limits=(-3, -3),
        max_evaluations=200,
    )
    assert result.status is fle.Status.LIMITS_UNMET
    assert result.violation == result.outputs[0] + 3


@pytest.mark.parametrize(
    ("combine", "x0", "mode"),
    [(None, (2e5, -1e5), MODES[0]), ("squares", (-3e2, 1e6), MODES[1])],
    ids=str,
)
def test_the_nearest_point_of_a_disc(combine, x0, mode):
    def simulate(x):
        return x - 2 if combine else sphere(x - 2), [x @ x]

    result = solve(simulate, x0, limits=(None, 1), combine=combine, **mode)
    assert (result.success, result.fun) == (True, pytest.approx(ON_THE_DISC, abs=1e-6))


def test_the_same_under_noise():
    def simulate(x):
        return x - 2 + 1e-4 * chance_at(x, 0).normal(size=2), [x @ x]

    deviation = 1e-4 * 2 * ON_THE_DISC**0.5
    result = solve(simulate, (3e4, -1e4), limits=(None, 1), combine="squares")
    assert sphere(result.x - 2) == pytest.approx(ON_THE_DISC, abs=3 * deviation)
    assert sphere(result.estimate.x - 2) == pytest.approx(ON_THE_DISC, abs=4 * deviation)


@pytest.mark.parametrize("seed", range(2))
def test_an_equality_in_small_units_is_not_loosened_by_the_start(seed, tmp_path):
    def simulate(x):
        return sphere(x - 2), [1e-6 * (x.sum() - 1)]

    x0, settings = 1e6 * np.random.default_rng(seed).normal(size=3), {"limits": (0, 0)}
    result = solve(simulate, x0, journal=tmp_path / "run", **settings)
    assert (result.success, result.fun) == (True, pytest.approx(25 / 3, abs=1e-6))
    assert Engine.at_rest(opening.view(tmp_path / "run").run).result().fun == result.fun


@pytest.mark.parametrize("unit", [1e11, 1e15])
def test_an_equality_in_large_units_holds_to_its_rounding(unit):
    def simulate(x):
        return x.sum(), [unit * x @ x - unit * 1.3, unit * x[0] - unit * 0.3 * x[1]]

    result = solve(simulate, [0.4, -1.1, 0.8], limits=(0, 0))
    assert result.success
    assert np.abs(result.outputs).max() < 1e-11 * unit


def test_steps_that_run_meanwhile_do_not_pass_for_noise():
    result = solve(lambda x: (sphere(x - 2), [x @ x]), (7e4, 5e4), limits=(None, 1), **MODES[1])
    assert (result.success, result.estimate) == (True, None)


@pytest.mark.parametrize("noise", [0, 1e-3])
@pytest.mark.parametrize("x0", [0.5, 3, 40])
def test_a_start_that_is_projected_onto_a_minimum_of_about_zero(x0, noise):
    def fun(x):
        return 0.7 - 3 * x[0] + noise * chance_at(x, 0).normal()

    result = solve(fun, [x0], constraints=[LinearConstraint([3.0], ub=0.7)])
    assert (result.success, result.x[0]) == (True, pytest.approx(0.7 / 3, abs=1e-12 + noise))


def test_restarts_of_a_logarithm_with_no_bounds_stay_in_sight():
    result = solve(lambda x: sphere(np.log(x / 5)), [1, 1], log=True, restarts=3)
    assert result.success
    assert np.abs(np.log10(result.history.x[result.history.purpose == "start"])).max() < 12


def test_the_weight_that_a_steep_start_needed_does_not_loosen_the_tolerance():
    def simulate(x):
        return np.sum(x**4 + x**2), [x.sum()]

    result = solve(simulate, 5e4 * np.random.default_rng(0).normal(size=3), limits=(3, 3))
    assert (result.success, result.fun) == (True, pytest.approx(6, abs=1e-5))


def test_an_output_that_saturates_does_not_make_the_problem_unbounded():
    result = solve(lambda x: (-x[0], np.tanh(10 * (1 - x))), [0], limits=(0, None))
    assert (result.status, result.x[0]) == (fle.Status.CONVERGED, pytest.approx(1))


def test_a_yes_or_no_output_gets_advice():
    result = solve(lambda x: (x[0] ** 2, [float(abs(x[0] - 7) > 1e-3)]), [-2], limits=(None, 0))
    assert result.status is fle.Status.LIMITS_UNMET
    assert "outputs[0] was the same at every point" in result.message
    assert "graded output" in result.message


def test_restarts_cover_the_range_whatever_the_start_s_size():
    def fun(x):
        return np.sin(x[0] / 30) + ((x[0] - 700) / 500) ** 2

    result = solve(fun, [0.001], Bounds(0, 1000), restarts=5)
    starts = result.history.x[result.history.purpose == "start", 0]
    assert np.diff(np.sort([0, *starts, 1000])).max() < 400
    assert result.fun < -0.8


def test_offsets_and_a_far_start_do_not_loosen_a_minimum_of_0():
    center, mixing = np.array([-1.2e6, 17, 5e4]), np.array([[1, 1, 0], [0, 2, 1], [1, 0, -3]])
    for way in np.random.default_rng(0).normal(0, 5e5, (4, 3)):
        result = solve(
            lambda x: (mixing @ (x - center), [np.sum(x - center)]),
            center + way,
            combine="squares",
            limits=(None, 1e7),
        )
        assert result.success
        assert result.fun < 1e-12


def epidemic(x):
    def rates(u, _):
        return -x[0] * u[0] * u[1], (x[0] * u[0] - x[1]) * u[1]

    cases = [30, 44, 80, 130, 210, 300, 420, 600, 900, 1400, 1900, 3100]
    return sphere(odeint(rates, [8e7, 1], np.arange(12))[:, 1] - cases)


@pytest.mark.filterwarnings("ignore::scipy.integrate.ODEintWarning")
@pytest.mark.parametrize("seed", range(2))
def test_a_narrow_valley_at_the_foot_of_a_cliff(seed):
    """The start is 4e9 times as high, and so is a point a ten-thousandth of the way back to it."""
    result = solve(epidemic, [1e-3, 0.4], Bounds(0, [0.1, 0.5]), rng=seed)
    assert result.fun == pytest.approx(1.256e6, rel=1e-3)


def test_one_long_step_in_a_logarithm_is_no_fall_without_end():
    def fun(x):
        return (np.log(x[0]) + x[1] / 1e3) ** 2 + x[1] ** 2

    result = solve(fun, [1, -5e4], log=[True, False], scale=[1, 1e3])
    assert (result.success, result.fun) == (True, pytest.approx(0, abs=1e-6))


def test_nor_is_one_that_overshoots_by_a_hundred_decades():
    """The gain of the far variable hides the loss in the logarithm."""

    def fun(x):
        return 1e-3 * np.hypot(1, np.log(x[0]) - 300 + x[1] * 3e-4) + np.hypot(1, x[1] - 1e6)

    result = solve(fun, [1, 0], log=[True, False], scale=[1e30, 1])
    assert result.history.x[:, 0].max() > 1e100
    assert (result.success, result.fun) == (True, pytest.approx(1.001))


def test_a_slow_fall_in_a_logarithm_is_one():
    assert solve(lambda x: -np.log(x[0]), [1], log=True).status is fle.Status.UNBOUNDED


@pytest.mark.parametrize("seed", range(3))
def test_a_minimum_of_0_on_a_curved_limit_is_seen_close_up(seed):
    """Only the bend of the limit shows that the tolerance of the start is far too loose."""
    center, slope = np.array([4e5, -9e5]), np.array([0.6, 0.3])

    def simulate(x):
        y = x - center
        return slope @ y + y @ y, [y @ y / 2 - slope @ y]

    start = center + np.random.default_rng(seed).normal(0, 4e5, 2)
    result = solve(simulate, start, limits=(None, 0))
    assert (result.success, result.fun) == (True, pytest.approx(0, abs=1e-5))
    assert result.gradient is None or result.gradient == pytest.approx(slope, abs=0.02)
