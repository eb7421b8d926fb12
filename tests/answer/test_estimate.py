"""The answer under noise."""

import numpy as np
import pytest

import fle_asktell as fle
from tests.support import rosenbrock, sphere


def design(sign=1, **settings):
    random = np.random.default_rng(0)

    def simulate(p):
        errors = random.normal(0, [0.01, 0.02])
        return sign * (p["a"] + p["b"] + errors[0]), {
            "area": p["a"] * p["b"] + errors[1],
            "a2": 2 * p["a"],
        }

    limits, bounds = {"area": (4, None), "a2": None}, dict.fromkeys("ab", (0, 5))
    settings |= {"bounds": bounds, "limits": limits, "maximize": sign < 0, "rng": 0}
    return fle.minimize(simulate, {"a": 3, "b": 2}, **settings)


@pytest.fixture(scope="module")
def cut_short():
    return design(max_evaluations=70)


def test_it_has_an_error_and_outputs_and_is_backed_by_evaluations():
    result = design(sign=-1)
    estimate = result.estimate
    a, b = estimate.params.values()
    assert 0.001 < estimate.error < 0.006
    assert abs(estimate.fun + (a + b)) < 3 * estimate.error
    assert estimate.outputs["area"] == pytest.approx(a * b, abs=0.015)
    assert estimate.outputs["a2"] == pytest.approx(2 * a, abs=0.02)
    assert (np.abs(result.history.x - estimate.x).max(axis=1) < 0.01).sum() >= 4


def test_it_keeps_a_margin_inside_a_noisy_limit(cut_short):
    """How often the true output meets the limit is a rate, which the benchmark `answers` has."""
    assert 4.005 < cut_short.estimate.outputs["area"] < 4.15


def test_rounding_does_not_average_out():
    result = fle.minimize(
        lambda x: round(rosenbrock(x) + 0.0047, 2), [-1, 2, 0], max_evaluations=300, rng=0
    )
    assert (
        abs(result.estimate.fun - rosenbrock(result.estimate.x) - 0.0047)
        < 2.5 * result.estimate.error
    )


@pytest.mark.parametrize(
    ("settings", "reason"), [({}, "ended before"), ({"preset": "paper"}, "only the preset")]
)
def test_the_message_says_why_there_is_none(settings, reason):
    result = fle.minimize(sphere, [1, 2], noise=0.1, max_evaluations=2, **settings)
    assert result.estimate is None
    assert reason in result.message


def test_a_run_that_is_cut_short_says_what_holds_it_back_but_gives_no_gradient(cut_short):
    assert ([each.name for each in cut_short.active], cut_short.gradient) == (["area"], None)
    assert any("the gradient is not known" in note for note in cut_short.notes)


def test_each_result_has_its_own_copy():
    random, optimizer = np.random.default_rng(0), fle.Optimizer([2.0], noise=0.01, rng=0)
    first = fle.run(optimizer, lambda x: sphere(x - 1) + random.normal(0, 0.01))
    optimizer.result.estimate.x[:] = 4
    assert first.estimate.x == optimizer.result.estimate.x == pytest.approx([1], abs=0.1)
