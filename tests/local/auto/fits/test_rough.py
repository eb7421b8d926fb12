"""The errors of a fit whose model is rounded, or comes from an adaptive solver."""

from functools import partial

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

from tests.support import solve

# Thousands of pelts bought by the Hudson's Bay Company from 1900 to 1920.
HARES = "30 47.2 70.2 77.4 36.3 20.6 18.1 21.4 22 25.4 27.1 40.3 57 76.6 52.3 19.5 11.2 7.6 14.6 16.2 24.7"  # noqa: E501
LYNXES = "4 6.1 9.8 35.2 59.4 41.7 19 13 8.3 9.1 7.4 8 12.3 19.5 45.7 51.1 29.7 15.8 9.7 10.1 8.6"
PELTS = np.array([HARES.split(), LYNXES.split()], dtype=float)
TIGHT = {"rtol": 1e-10, "atol": 1e-10}
TOO_ROUGH = "so rough or so rounded"


def exact_fit(residuals, x):
    """Its sum of squares and its standard errors."""
    found = least_squares(residuals, x, x_scale="jac", jac="3-point")
    variance = 2 * found.cost / (len(found.fun) - len(x))
    return 2 * found.cost, np.sqrt(variance * np.linalg.inv(found.jac.T @ found.jac).diagonal())


def count_right(results, exacts, share):
    """Each result has the errors of the exact model, or none and the reason."""
    for result, exact in zip(results, exacts, strict=True):
        if result.standard_errors is None:
            assert TOO_ROUGH in " ".join(result.notes)
        else:
            assert result.standard_errors == pytest.approx(exact_fit(exact, result.x)[1], rel=share)
    return sum(result.standard_errors is not None for result in results)


def decay(x):
    return x[0] + x[1] * np.exp(-x[2] * np.linspace(0, 5, 30))


def line(x):
    return x[0] + x[1] * np.arange(2000, 2021)


def to_six_digits(values):
    return np.array([float(f"{value:.6g}") for value in values])


@pytest.mark.parametrize(
    ("model", "printed", "truth", "noise", "x0"),
    [
        (decay, partial(np.round, decimals=2), [1013, 1, 1], 0.02, [1012, 2, 0.5]),
        (line, to_six_digits, [-3630, 2], 0.5, [1, 1]),
    ],
    ids=["decay", "line"],
)
def test_a_rounded_model_has_the_errors_of_the_exact_one(model, printed, truth, noise, x0):
    results, exacts = [], []
    for seed in range(2):
        y = model(truth) + np.random.default_rng(seed).normal(0, noise, len(model(truth)))
        results.append(solve(lambda x, y=y: printed(model(x)) - y, x0, combine="squares", rng=seed))
        exacts.append(lambda x, y=y: model(x) - y)
    assert count_right(results, exacts, share=0.1) >= 1


def predation(x, **tolerances):
    def rates(_, u):
        return u[0] * (x[0] - x[1] * u[1]), u[1] * (x[3] * u[0] - x[2])

    found = solve_ivp(rates, (0, 20), x[4:], t_eval=np.arange(21), **tolerances)
    return (found.y - PELTS).ravel()


def test_lotka_and_volterra_s_model_at_the_solver_s_defaults():
    """Its residuals jump by half a deviation. Following those jumps took the whole budget."""
    x0 = [0.5, 0.025, 0.9, 0.027, 33, 4] * np.random.default_rng(0).lognormal(0, 0.15, 6)
    result, exact = solve(predation, x0, combine="squares"), partial(predation, **TIGHT)
    assert result.success
    assert result.fun == pytest.approx(exact_fit(exact, result.x)[0], rel=0.02)
    assert count_right([result], [exact], share=0.2) == 1
    assert result.nfev < 300


def dose(x, **tolerances):
    def rates(_, u):
        return -x[0] * u[0], x[0] * u[0] - x[1] * u[1]

    t = np.array([0.25, 0.5, 1, 2, 4, 5, 7, 9, 12, 24])
    y = 10 * (np.exp(-0.06 * t) - np.exp(-1.7 * t)) * (1 + 0.08 * np.sin(40 * t))
    found = solve_ivp(rates, (0, 25), [320, 0], "LSODA", t, **tolerances)
    return found.y[1] / x[2] - y


@pytest.mark.parametrize("x0", [[1, 0.1, 30], [1.5, 0.05, 25], [2, 0.08, 35]], ids=str)
def test_a_dose_model_by_lsoda_is_on_no_kink(x0):
    result = solve(dose, x0, combine="squares")
    assert result.success
    assert count_right([result], [partial(dose, **TIGHT)], share=0.03) == 1


def test_a_converged_fit_stays_converged_as_history():
    t = np.arange(0, 61, 5)
    for seed in range(8):
        y = 140 / (1 + np.exp(-0.2 * (t - 28))) + np.random.default_rng(seed).normal(0, 2, len(t))

        def residuals(x, y=y):
            return x[0] / (1 + np.exp(-x[1] * (t - x[2]))) - y

        first = solve(residuals, [100, 0.1, 20], combine="squares", rng=seed)
        again = solve(residuals, [100, 0.1, 20], combine="squares", rng=seed, history=first)
        assert again.success
        assert again.standard_errors == pytest.approx(first.standard_errors, rel=0.01)
