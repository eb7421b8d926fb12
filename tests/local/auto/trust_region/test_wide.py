"""Many variables, with and without noise."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint

import fle_asktell as fle
from fle_asktell.local.auto.trust_region.running import Running
from tests.support import solve

N = 60
WELLS = np.linspace(-0.5, 2, N)
MODES = [{}, {"batch_size": 8}, {"batch_size": 8, "lockstep": False}]


def bowl(x):
    return float(np.linspace(1, 10, N) @ (x - WELLS) ** 2)


def test_a_model_step_takes_less_than_four_gradients_to_six_digits():
    lowest, start = bowl(WELLS.clip(0, 1)), np.full(N, 0.5)
    result = solve(bowl, start, Bounds(0, 1), target=lowest + 1e-6 * (bowl(start) - lowest))
    assert result.success
    assert result.nfev < 4 * (N + 1)
    assert (result.history.purpose == fle.Purpose.MODEL).sum() > 10


def test_a_sample_for_the_geometry_replaces_the_far_one_that_it_was_chosen_for(monkeypatch):
    """In place of any other, it would leave the far one there and spoil the rest."""
    take, replaced = Running._take, []

    def watched(fitter, point, center, radius):
        ways = np.linalg.norm(fitter.model.z - center.z, axis=1)
        far, is_due = fitter.model.z[ways.argmax()], fitter.outgoing is not None
        take(fitter, point, center, radius)
        if is_due and point.value > center.value:
            replaced.append(not (fitter.model.z == far).all(axis=1).any())

    monkeypatch.setattr(Running, "_take", watched)
    solve(lambda x: bowl(x) + np.sum((x - WELLS) ** 4), np.zeros(N), max_evaluations=5 * N)
    assert len(replaced) > 10
    assert all(replaced)


def test_the_nearest_point_of_the_simplex():
    row, aim = LinearConstraint(np.ones(N), 1, 1), np.append([0.7, 0.5], np.full(N - 2, -0.1))
    result = solve(lambda x: np.sum((x - aim) ** 2), np.full(N, 1 / N), Bounds(0, 1), [row])
    assert result.success
    assert result.x[:3] == pytest.approx([0.6, 0.4, 0], abs=1e-5)


@pytest.mark.parametrize(("start", "mode"), [(1e6, MODES[0]), (0, MODES[1])], ids=str)
def test_success_is_earned_from_near_and_far(start, mode):
    result = solve(bowl, np.full(N, start), **mode)
    assert result.success
    assert result.x == pytest.approx(WELLS, abs=1e-3)


@pytest.mark.parametrize("mode", MODES, ids=str)
def test_under_noise_and_failures_there_is_an_estimate(mode):
    rng = np.random.default_rng(0)

    def simulate(x):
        return None if rng.random() < 0.05 else bowl(x) + rng.normal(0, 0.05)

    estimate = solve(simulate, np.zeros(N), **mode).estimate
    assert bowl(estimate.x) < 0.05
    assert estimate.fun == pytest.approx(bowl(estimate.x), abs=0.06)
    assert estimate.noise == pytest.approx(0.05, rel=0.6)


@pytest.mark.parametrize("seed", range(3))
def test_a_failure_in_the_noise_probe_does_not_pass_the_noise_off_as_shape(seed):
    rng, has_failed = np.random.default_rng(seed), False
    optimizer = fle.Optimizer(np.zeros(N), batch_size=8, max_evaluations=1000, rng=seed)
    while not optimizer.done:
        for request in optimizer.ask():
            fails = request.purpose is fle.Purpose.NOISE and not has_failed
            has_failed |= fails
            optimizer.tell(request, None if fails else bowl(request.x) + rng.normal(0, 0.05))
    assert has_failed
    assert bowl(optimizer.result.x) < 1e-3 * bowl(np.zeros(N))


def test_no_success_is_claimed_where_the_noise_could_hide_more():
    rng = np.random.default_rng(0)
    result = solve(lambda x: bowl(x) + rng.normal(0, 10), np.zeros(N), Bounds(-1, 3), scale=1)
    assert result.status is fle.Status.STALLED
    assert "could hide slopes" in result.message
