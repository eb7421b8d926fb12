"""A fit whose model has degenerated goes on from other starts, and is not confirmed there."""

import math

import numpy as np
import pytest
from scipy.optimize import least_squares

import fle_asktell as fle
from tests.support import solve


def logistic(t, a, b, c):
    return a / (1 + np.exp(-b * (t - c)))


def decays(t, a, b, c, d):
    return a * np.exp(-b * t) + c * np.exp(-d * t)


def saturation(t, a, b, c):
    return a - b * np.exp(-c * t)


def peak(t, a, m, s):
    return a * np.exp(-(((t - m) / s) ** 2) / 2)


def residuals_of(model, t, y):
    def residuals(x):
        with np.errstate(all="ignore"):
            return model(t, *x) - y

    return residuals


def least(residuals, truth):
    return 2 * least_squares(residuals, truth, x_scale="jac").cost


ROUNDED = {
    "logistic": (logistic, np.arange(0, 61, 5), (140, 0.2, 28)),
    "two decays": (decays, np.linspace(0, 8, 15), (60, 1.5, 20, 1 / 8)),
    "saturation": (saturation, np.linspace(0, 20, 15), (500, 200, 0.15)),
}


def to_one_decimal(name):
    model, t, truth = ROUNDED[name]
    return residuals_of(model, t, model(t, *truth).round(1)), truth


@pytest.mark.parametrize("name", ROUNDED)
def test_a_start_of_ones_is_enough(name):
    residuals, truth = to_one_decimal(name)
    result = solve(residuals, np.ones(len(truth)), combine="squares")
    assert (result.success, result.fun) == (True, pytest.approx(least(residuals, truth), rel=1e-5))


def test_so_it_is_for_a_peak_far_from_it():
    t, truth = np.linspace(0, 10, 50), (5, 6, 0.8)
    y = peak(t, *truth) + np.random.default_rng(0).normal(0, 0.05, len(t))
    result = solve(residuals := residuals_of(peak, t, y), [1, 1, 1], combine="squares")
    assert (result.success, result.fun) == (True, pytest.approx(least(residuals, truth), rel=1e-5))


@pytest.mark.parametrize(
    "settings",
    [{"batch_size": 4, "tol": 1e-3}, {"batch_size": 4, "lockstep": False, "restarts": 1}],
    ids=str,
)
def test_other_settings_go_with_it(settings):
    residuals, truth = to_one_decimal("logistic")
    result = solve(residuals, [1, 1, 1], combine="squares", **settings)
    assert (result.success, result.x) == (True, pytest.approx(truth, rel=1e-3))


def test_no_budget_makes_a_degenerate_fit_a_success(tmp_path):
    residuals, truth = to_one_decimal("logistic")
    settings = {"combine": "squares", "rng": 0, "journal": tmp_path / "fit.jsonl"}
    for budget in [*range(100, 400, 60), 2000]:
        result = fle.minimize(residuals, [1, 1, 1], max_evaluations=budget, **settings)
        assert not result.success or result.x == pytest.approx(truth, rel=1e-3)
    assert result.success


def test_data_that_want_a_limit_of_the_model_are_named():
    """They bend upwards, so a straight line is as near as a saturation can come."""
    t = np.linspace(0, 5, 20)
    residuals = residuals_of(saturation, t, 1 + 2 * t + 0.2 * t**2)
    result = fle.minimize(
        lambda p: residuals([p["top"], p["rise"], p["rate"]]),
        {"top": 1, "rise": 1, "rate": 1},
        bounds={"rate": (0, None)},
        combine="squares",
        max_evaluations=4000,
        rng=0,
    )
    assert result.status is fle.Status.STALLED
    assert "do not fix these parameters: top, rise" in result.message
    assert "want a limit of the model" in result.message


@pytest.mark.parametrize(("slope", "bend"), [(6, 0), (6, 0.1), (6000, 0)])
def test_a_model_that_is_redundant_everywhere_succeeds(slope, bend):
    t = np.linspace(0, 10, 20)
    y = slope * (t + bend * t**2) + 1 + np.random.default_rng(0).normal(0, 0.05, len(t))
    result = solve(lambda x: x[0] * x[1] * t + x[2] - y, [1, 1, 1], combine="squares")
    assert result.success
    assert result.x[0] * result.x[1] == pytest.approx(np.polyfit(t, y, 1)[0], rel=1e-4)


def test_a_good_redundant_fit_meets_no_wild_sample():
    """`math.exp` raises where NumPy's overflows."""
    t = np.linspace(0, 3, 12)
    y = 2 * np.exp(-t) + 0.01 * np.sin(40 * t)

    def residuals(x):
        return [x[0] * x[1] * math.exp(-x[2] * each) for each in t] - y

    result = solve(residuals, [1, 0.5, 2], combine="squares")
    assert result.success
    assert np.abs(result.history.x).max() < 30
