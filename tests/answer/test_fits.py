"""The covariance and the standard errors of a fit."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

import fle_asktell as fle
from tests.answer.nist import FITS

T = np.linspace(0, 3, 12)
Y = 2 * np.exp(-T) + 0.01 * np.sin(40 * T)


def fit(residuals, x0, **settings):
    return fle.minimize(residuals, x0, combine="squares", rng=0, **settings)


def decay(t, height, rate):
    return height * np.exp(-rate * t)


COVARIANCE = curve_fit(decay, T, Y)[1]
ERRORS = np.sqrt(COVARIANCE.diagonal())


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("name", FITS)
def test_nist_s_certified_values(name, log):
    model, *data, x0, certified, errors = FITS[name]
    x, y = (np.array(each.split(), dtype=float) for each in data)
    with np.errstate(over="ignore"):
        result = fit(lambda b: model(x, *b) - y, x0, log=log)
    assert result.success
    assert result.x == pytest.approx(certified, rel=1e-4)
    assert result.standard_errors == pytest.approx(errors, rel=0.02)


@pytest.mark.parametrize(
    "settings",
    [{}, {"tol": 1e-3}, {"batch_size": 4, "lockstep": False}, {"preset": "paper"}],
    ids=str,
)
def test_the_covariance_is_curve_fit_s(settings):
    result = fit(lambda p: decay(T, **p) - Y, {"height": 1, "rate": 2}, **settings)
    assert result.covariance == pytest.approx(COVARIANCE, rel=0.04)
    assert result.standard_errors["rate"] == pytest.approx(ERRORS[1], rel=0.02)


@pytest.mark.parametrize(
    "joined", [lambda a, b: a * b, lambda a, b: a + np.exp(b)], ids=["a b", "a + e^b"]
)
@pytest.mark.parametrize("tol", [None, 1e-2])
def test_parameters_that_the_data_cannot_tell_apart_are_named(joined, tol):
    start = {"a": 1, "b": 0.5, "rate": 2, "unused": 3}
    result = fit(lambda p: decay(T, joined(p["a"], p["b"]), p["rate"]) - Y, start, tol=tol)
    assert result.standard_errors == pytest.approx([np.inf, np.inf, ERRORS[1], np.inf], rel=0.02)
    assert "cannot tell these apart: a, b." in str(result)
    assert "do not depend on these: unused." in str(result)


def test_an_equality_and_a_fixed_variable_take_their_freedom_away():
    result = fit(
        lambda p: decay(T, p["a"] + p["b"], p["rate"]) + p["base"] - Y,
        {"a": 1, "b": 1, "rate": 2, "base": 0},
        bounds={"base": (0, 0)},
        constraints="a == 3*b",
    )
    expected = [0.75 * ERRORS[0], 0.25 * ERRORS[0], ERRORS[1], 0]
    assert result.standard_errors == pytest.approx(expected, rel=0.01)


def test_as_many_residuals_as_variables_leave_no_scatter_to_go_by():
    result = fit(lambda x: [x[0] - 1, x[0] * x[1] - 2], [3, 3])
    assert result.standard_errors.tolist() == [np.inf, np.inf]
    assert "no more residuals" in str(result)


def test_a_fit_that_was_cut_short_has_none_and_says_why():
    result = fit(lambda x: decay(T, *x) - Y, [1, 2], max_evaluations=5)
    assert result.covariance is result.standard_errors is None
    assert "the standard errors are not known" in str(result)


def test_a_bound_that_holds_is_pointed_out():
    result = fit(lambda x: decay(T, *x) - Y, [1, 2], bounds=[(0, 1.5), (0, 5)])
    assert [each.name for each in result.active] == ["x0"]
    assert "nothing holds back" in str(result)


@pytest.mark.parametrize("tol", [None, 1e-3])
@pytest.mark.parametrize("seed", range(3))
def test_a_misfit_is_not_taken_for_zero_after_a_far_start(seed, tol):
    years = np.linspace(2000, 2020, 15)
    data = np.polyval([0.01, 0.5, 3], years - 2000) + np.random.default_rng(seed).normal(0, 0.1, 15)
    result = fit(lambda x: np.polyval(x, years) - data, [1, 1, 1], tol=tol)
    assert result.success
    assert result.fun == pytest.approx(np.polyfit(years, data, 2, full=True)[1][0], rel=tol or 1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_every_figure_is_of_the_minimum_at_x(seed):
    """The two terms can change places, so the restarts end in two minima of the same value."""
    t = np.linspace(0, 8, 40)
    y = decay(t, 3, 2.5) + decay(t, 1, 0.3) + np.random.default_rng(seed).normal(0, 0.01, len(t))

    def model(t, a, b, c, d):
        return decay(t, a, b) + decay(t, c, d)

    result = fit(lambda x: model(t, *x) - y, [2, 2, 2, 0.5], bounds=(0.05, 5), restarts=3)
    a, b, c, d = result.x
    slopes = [decay(t, 1, b), -t * decay(t, a, b), decay(t, 1, d), -t * decay(t, c, d)]
    assert result.jacobian == pytest.approx(np.transpose(slopes), abs=1e-3)
    assert result.covariance == pytest.approx(curve_fit(model, t, y, result.x)[1], rel=0.02)


@pytest.mark.parametrize("count", [2, len(T)])
def test_absolute_sigma_is_curve_fit_s(count):
    """It needs no degrees of freedom."""
    t, y, sigma = T[:count], Y[:count], 0.05 * (1 + T[:count])
    result = fit(lambda x: (decay(t, *x) - y) / sigma, [1, 2], absolute_sigma=True)
    expected = curve_fit(decay, t, y, sigma=sigma, absolute_sigma=True)[1]
    assert result.covariance == pytest.approx(expected, rel=0.01)


def test_absolute_sigma_needs_a_fit():
    with pytest.raises(fle.InputError, match='absolute_sigma needs combine="squares"'):
        fle.Optimizer([1, 2], absolute_sigma=True)
