"""A few iterations worked out with pencil and paper from Algorithms 2, 3, 4 and 5."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import Bounds

import fle_asktell as fle
from tests.support import INF, solve

H = 2.0**-26  # The square root of the machine's precision.


def bowl(x):
    return x[0] ** 2 + 2 * x[1] ** 2


def history_of(**settings):
    return solve(bowl, [1, 1], Bounds([0.5, -INF], INF), preset="paper", **settings).history


def test_two_full_eval_iterations():
    history = history_of(max_evaluations=8)
    # g = (2, 4), and (1, 1) - g projects to (0.5, -3), where f = 18.25 > 3. Half the step gives
    # f = 2.5625. There g = (1.5, -4), so s = (-0.25, -2), y = (-0.5, -8) and H0 = 129/514 I.
    # After the update H g = (112/257, -14/257) + 15229/33153 s, and the bound cuts the first entry.
    second = -1 + 14 / 257 + 2 * 15229 / 33153
    expected = [[1, 1], [1, 1], [1, 1], [0.5, -3], [0.75, -1], [0.75, -1], [0.75, -1]]
    assert_allclose(history.x, [*expected, [0.5, second]], atol=1e-6)
    assert_allclose(history.x[1:3] - history.x[0], H * np.eye(2))
    kinds = ["start", *["difference"] * 2, *["line search"] * 2, *["difference"] * 2, "line search"]
    assert list(history.purpose) == kinds


def test_the_printed_switch_polls_after_one_rejected_trial():
    history = history_of(max_evaluations=5, options=fle.Options(switch_slope=1, switch_cap=1e300))
    assert list(history.purpose[3:]) == ["line search", "poll"]
    # The bound is within alpha = 1, so the only line of the cone is the second axis.
    assert_allclose(abs(history.x[4] - [1, 1]), [0, 1])


@pytest.mark.parametrize("seed", range(3))
def test_low_eval_doubles_and_halves_its_step(seed):
    result = solve(lambda x: (x[0] - 4.4) ** 2, [0], Bounds(0, 10), preset="low-eval", rng=seed)
    # Steps of 1 and 2 succeed, 4 fails, 2 succeeds, 4 fails. Points seen before cost nothing.
    assert list(result.history.x[:6, 0]) == [0, 1, 3, 7, 5, 9]


def test_the_criticality_step_shortens_the_difference():
    options = fle.Options(difference_step=0.1, criticality_step=True)
    result = solve(lambda x: x[0] ** 2 / 2, [0.01], preset="paper", options=options)
    # h = 0.1 gives q = 0.06 < h; h = 0.03 gives q = 0.025 < h; h = 0.015 gives q = 0.0175 >= h.
    assert_allclose(result.history.x[:5, 0], [0.01, 0.11, 0.04, 0.025, 0.01 - 0.0175])


def test_polls_rescue_a_projected_step_that_does_not_descend():
    """With this inverse Hessian, P[x - Hg] = x at the origin, although raising x2 descends."""
    hessian = np.linalg.inv([[1, 0.9], [0.9, 1]])
    result = solve(
        lambda x: x @ hessian @ x / 2 + x @ [2, -1], [3, 1], Bounds(0, INF), preset="paper"
    )
    assert result.success
    assert_allclose(result.x, [0, 0.19], atol=1e-6)


def test_the_result_estimates_the_criticality():
    # At the start P[x - g] - x = (-0.5, -4).
    early = solve(bowl, [1, 1], Bounds([0.5, -INF], INF), preset="paper", max_evaluations=4)
    assert early.criticality == pytest.approx(np.hypot(0.5, 4))
    assert solve(bowl, [1, 1], Bounds([0.5, -INF], INF), preset="paper").criticality < 1e-6
    assert solve(bowl, [1, 1], preset="paper", max_evaluations=2).criticality is None
