"""`log=` searches in the logarithm, and everything else stays in the caller's variables."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint

import fle_asktell as fle
from tests.support import INF, PRESETS, assert_same_run, solve, sphere

RATES = np.array([3e-9, 4e5])


def decades_off(x):
    assert (x[:2] > 0).all()
    return sphere(np.log10(x[:2] / RATES)) + sphere(x[2:] - 0.25)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("bounds", [None, Bounds(0, INF), Bounds(1e-12, 1e9)])
def test_many_decades(preset, bounds):
    result = solve(decades_off, [0.3, 0.7], bounds, log=True, preset=preset)
    assert result.history.x[0].tolist() == [0.3, 0.7]
    assert result.success
    assert_allclose(result.x, RATES, rtol=1e-4)


def test_it_saves_evaluations():
    plain, logged = (solve(decades_off, [1, 1], Bounds(1e-12, 1e9), log=f) for f in (False, True))
    assert logged.nfev < plain.nfev / 3


@pytest.mark.parametrize("x0", [[0.3, 0.7], [-1, 1e9]])
def test_bounds_hold_and_are_reached_exactly(x0):
    result = solve(decades_off, x0, Bounds([1.1e-7, 0.1], [0.7, 123.456]), log=True)
    assert result.x.tolist() == [1.1e-7, 123.456]
    assert result.start_moved == (x0[0] < 0)


def test_beside_rows_noise_workers_and_restarts():
    rng, row = np.random.default_rng(0), LinearConstraint([0, 0, 1, 1], 1, 1)
    settings = {"log": [True, True, False, False], "batch_size": 4, "restarts": 1}
    result = solve(
        lambda x: decades_off(x) + 1e-4 * rng.normal(), [1, 1, 3, 3], None, [row], **settings
    )
    assert_allclose(result.estimate.x, [*RATES, 0.5, 0.5], rtol=0.05)


def test_a_fixed_variable_and_a_scale():
    result = solve(decades_off, [0.3, 2], Bounds([0.3, 0], [0.3, INF]), log=True, scale=18)
    assert_allclose(result.history.x[1], [0.3, 20])
    assert_allclose(result.x, [0.3, RATES[1]], rtol=1e-4)


def test_history_a_journal_and_a_pickle(tmp_path):
    settings = {"log": True, "rng": 0, "history": ([[1e-3, 1], [0, 1], [-1, 1]], [62.0, 0, 0])}
    whole = fle.minimize(decades_off, [1, 1], **settings)
    assert whole.set_aside == 2
    path = tmp_path / "run.jsonl"
    fle.minimize(decades_off, [1, 1], journal=path, max_evaluations=8, **settings)
    with fle.Optimizer.resume(path, max_evaluations=1500) as resumed:
        assert_same_run(fle.run(pickle.loads(pickle.dumps(resumed)), decades_off), whole)
    with pytest.raises(fle.JournalError, match=r"log\[0\] is True there"):
        fle.Optimizer([1, 1], journal=path, **settings | {"log": False})


def test_the_ends_of_the_axis():
    assert solve(lambda x: -x[0], [1], log=True).status is fle.Status.UNBOUNDED
    assert 0 < solve(lambda x: 1 + x[0], [1], log=True).x[0] < 1e-9


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"x0": [1, 0]}, r"x\[1\], but its start is not positive"),
        ({"bounds": (-1, 5)}, r"x\[0\], but its lower bound is negative"),
        ({"constraints": LinearConstraint([0, 1], ub=3)}, r"x\[1\], but it is in a constraint"),
        ({"log": [0, 1]}, "True, False"),
        ({"log": [True] * 3}, "shape"),
    ],
)
def test_what_cannot_be_is_explained(settings, cause):
    with pytest.raises(fle.InputError, match=cause):
        fle.Optimizer(**{"x0": [1, 1], "log": True} | settings)
