"""Penalties: steep walls along a floor that falls gently, which no axis follows."""

import numpy as np
import pytest
from scipy.optimize import Bounds

from tests.support import solve, sphere


def tied(target, ratio, weight):
    """A bowl with a penalty that ties x0 to x1, and its least value on the unit square."""

    def fun(x):
        return sphere(x - target) + weight * abs(x[0] - ratio * x[1])

    return fun, (target[0] - ratio * target[1]) ** 2 / (1 + ratio**2)


@pytest.mark.parametrize("seed", range(4))
def test_a_failure_beside_a_kinked_corner_does_not_make_it_a_minimum(seed):
    fun, least = tied([0.3, 0.6], ratio=1.3, weight=10)
    lost = []

    def flaky(x):  # It loses the first point that is just off both bounds.
        if not lost and x.min() > 1e-8 and x.max() < 1e-4:
            return lost.append(x)
        return fun(x)

    assert solve(flaky, [0, 0], Bounds(0, 1), rng=seed).fun == pytest.approx(least, abs=1e-7)
    assert lost


@pytest.mark.parametrize("weight", [100, 1000, 10_000])
def test_the_floor_of_a_steep_penalty_is_followed_to_its_end(weight):
    """Differences may cross the kink, and units may come to fit only its walls."""
    fun, least = tied([0.3, 0.2], ratio=0.8, weight=weight)
    result = solve(fun, [0, 0], Bounds(0, 1), max_evaluations=1000)
    assert result.fun == pytest.approx(least, abs=1e-6)


def test_a_budget_penalty_with_most_shares_at_zero():
    costs = np.append([0.0, 0.1], np.ones(8))

    def fun(x):
        return sphere(x) / 2 + costs @ x + 100 * abs(x.sum() - 1)

    assert solve(fun, np.full(10, 0.3), Bounds(0, 1)).fun == pytest.approx(0.2975, abs=1e-7)


@pytest.mark.parametrize(
    ("form", "tol"), [("idle limit", None), ("idle limit", 1e-3), ("limits", 1e-3), ("parts", None)]
)
def test_a_kink_that_is_hidden_in_a_part_leads_out_of_a_corner(form, tol):
    fun, least = tied([0.3, 0.45], ratio=0.98, weight=230)
    simulate, settings = {
        "idle limit": (lambda x: (fun(x), [x.sum()]), {"limits": (None, 50)}),
        "limits": (lambda x: (fun(x), x), {"limits": (0, None)}),
        "parts": (lambda x: [fun(x), 0.0], {"combine": "abs"}),
    }[form]
    bounds = None if form == "limits" else Bounds(0, 1)
    result = solve(simulate, [0, 0], bounds, tol=tol, max_evaluations=300, **settings)
    assert result.fun < 1.002 * least + 1e-6 or not result.success


def noisy(fun, seed):
    rng = np.random.default_rng(seed)
    return lambda x: fun(x) + 1e-4 * rng.standard_normal()


@pytest.mark.parametrize("has_limit", [False, True])
def test_noise_that_hides_the_floor_of_a_penalty_gives_no_success(has_limit):
    fun, least = tied([0.3, 0.6], ratio=1.3, weight=1000)
    told, limits = noisy(fun, 0), (None, 50) if has_limit else None
    simulate = (lambda x: (told(x), [x.sum()])) if has_limit else told
    result = solve(simulate, [0.9, 0.1], Bounds(0, 1), limits=limits, max_evaluations=600)
    assert not result.success or fun(result.x) < least + 1e-3


def test_the_advice_on_a_noisy_kink_works():
    distance = noisy(lambda x: abs(x[0] - 0.3) + abs(x[1] - 0.6), 0)
    assert "tell its parts and set `combine`" in solve(distance, [0.9, 0.1], Bounds(0, 1)).message
    parts = [noisy(lambda x: x[0] - 0.3, 0), noisy(lambda x: x[1] - 0.6, 1)]
    result = solve(lambda x: [part(x) for part in parts], [0.9, 0.1], Bounds(0, 1), combine="abs")
    assert (result.success, result.x) == (True, pytest.approx([0.3, 0.6], abs=1e-3))
