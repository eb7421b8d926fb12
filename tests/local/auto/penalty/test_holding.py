"""Whenever a run with limits ends, it holds a point that meets them and is near the best seen."""

import numpy as np
import pytest
from scipy.optimize import Bounds

import fle_asktell as fle
from tests.benchmarks.families import sizing
from tests.support import solve

MASSES, LOADS = 1 + np.arange(1, 31) / 30, 48 + 8 * np.arange(6)


def frame(x):
    return MASSES @ x, LOADS * (1 / x).reshape(6, 5).sum(axis=1)


@pytest.mark.parametrize("settings", [{}, {"batch_size": 2, "lockstep": False}], ids=str)
def test_a_sizing_problem_on_a_short_budget(settings):
    budget = 10 * settings.get("batch_size", 1)
    assert sizing.excess_left(0, budget, sizes=(5, 7), **settings) < 0.01


def test_a_run_that_is_stopped_at_any_time_is_not_far_behind():
    """Its budget says nothing of the end, as under `max_time`."""
    result = solve(frame, np.full(30, 5), Bounds(1, 10), limits=(None, 100), target=160.6)
    assert (result.success, result.nfev < 300) == (True, True)
    history = result.history
    held = np.minimum.accumulate(np.where(history.violation == 0, history.fun, np.inf))
    within_a_percent = np.minimum.accumulate(np.where(history.violation < 1, history.fun, np.inf))
    assert (held[40:] < 1.01 * within_a_percent[:-40]).all()


@pytest.mark.parametrize("bounds", [Bounds(0, np.inf), None])
@pytest.mark.parametrize("x0", [8, 20, 300])
def test_a_limit_that_has_saturated_at_the_start(x0, bounds):
    result = solve(lambda x: (x[0], np.tanh(x)), [x0], bounds, limits=(None, 0.8), maximize=True)
    assert (result.status, result.fun) == (fle.Status.CONVERGED, pytest.approx(np.arctanh(0.8)))


def test_the_way_into_it_need_not_be_up_the_objective():
    def simulate(x):
        return ((x - [5, 20, 5]) ** 2).sum(), [1 / (1 + np.exp(-4 * np.clip(x[1], -99, 99)))]

    result = solve(simulate, [1, 20, 3], limits=(None, 0.8))
    assert (result.success, result.x) == (True, pytest.approx([5, np.log(4) / 4, 5], abs=1e-3))
