"""Limits on what the simulator reports."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint

import fle_asktell as fle
from tests.support import solve

MODES = [{}, {"batch_size": 4}, {"batch_size": 4, "lockstep": False}]
ROOT = 0.5**0.5


def on_a_disc(x):
    return x.sum(), [x @ x]


def test_a_cap_on_volatility_takes_fewer_evaluations_than_slsqp_s_36():
    returns = np.array([0.05, 0.08, 0.12])
    risks = np.array([[0.01, 0.002, 0.001], [0.002, 0.04, 0.01], [0.001, 0.01, 0.09]])
    result = solve(
        lambda w: (-returns @ w, [w @ risks @ w]),
        np.full(3, 1 / 3),
        Bounds(0, 1),
        [LinearConstraint([1, 1, 1], 1, 1)],
        limits=(None, 0.0225),
    )
    assert result.success
    assert result.x == pytest.approx([0.25713, 0.35651, 0.38636], abs=1e-5)
    assert result.outputs[0] <= 0.0225
    assert result.nfev < 36


@pytest.mark.parametrize("x0", [[0, 0], [3, 4]], ids=str)
@pytest.mark.parametrize(
    ("limits", "mode"), [*zip([(None, 1), (0.5, 1), (1, 1)], MODES, strict=True)], ids=str
)
def test_the_lowest_point_of_a_disc_a_ring_and_a_circle(limits, x0, mode):
    result = solve(on_a_disc, x0, limits=limits, **mode)
    assert result.success
    assert result.x == pytest.approx([-ROOT, -ROOT], abs=1e-4)
    assert result.violation == 0
    assert result.outputs.tolist() == [result.x @ result.x]
    assert result.outputs[0] <= 1 + 1e-6 * (limits[0] == 1)


@settings(max_examples=5)
@given(st.integers(0, 2**32), st.integers(-8, 8), st.integers(-8, 8))
def test_the_point_of_a_ball_that_is_nearest_to_another_in_any_units(seed, first, second):
    rng, unit = np.random.default_rng(seed), 10.0**second
    aim, x0 = rng.uniform(1, 3, 3), rng.uniform(-2, 2, 3)
    result = solve(
        lambda x: (10.0**first * np.sum((x - aim) ** 2), [unit * (x @ x)]), x0, limits=(None, unit)
    )
    assert result.success
    assert result.x == pytest.approx(aim / np.linalg.norm(aim), abs=1e-3)
    assert result.outputs[0] <= unit


def test_limits_that_cannot_be_met_are_named():
    result = solve(lambda x: (x[0], [x[0], x @ x + 2]), [1, 1], limits=[(None, 5), (None, 1)])
    assert (result.status, result.success) == (fle.Status.LIMITS_UNMET, False)
    assert "outputs[1] is 1 above its limit 1" in result.message
    assert "outputs[0]" not in result.message
    assert result.violation == result.history.violation.min() == pytest.approx(1)


def test_a_target_counts_only_within_the_limits():
    result = solve(on_a_disc, [-3, -3], limits=(None, 1), target=-1.3)
    assert result.status is fle.Status.TARGET_REACHED
    assert result.history.fun[0] < result.fun <= -1.3
    assert result.outputs[0] <= 1


@pytest.mark.parametrize("x0", [[0, 0], [3, 4]], ids=["inside", "outside"])
def test_outputs_are_learnt_where_the_objective_fails(x0):
    result = solve(lambda x: (x.sum() if x @ x <= 1 else None, [x @ x]), x0, limits=(None, 1))
    assert result.fun == pytest.approx(-2 * ROOT, abs=1e-4)
    assert np.isfinite(result.history.outputs).all()


def test_an_objective_that_fails_within_the_limits_too_is_blamed():
    result = solve(lambda x: (None, [x @ x]), [3, 3], limits=(None, 1))
    assert result.status is fle.Status.ALL_FAILED
    assert result.nfev < 150


@pytest.mark.parametrize("mode", MODES[::2], ids=str)
def test_noise_on_the_value_and_the_outputs(mode):
    rng = np.random.default_rng(0)

    def simulate(x):
        return x.sum() + rng.normal(0, 1e-3), [x @ x + rng.normal(0, 1e-3)]

    result = solve(simulate, [0, 0], limits=(None, 1), **mode)
    assert result.outputs[0] <= 1
    assert result.x.sum() == pytest.approx(-2 * ROOT, abs=0.01)


def test_limits_go_with_parts():
    result = solve(lambda x: (x - [3, 4], [x @ x]), [0, 0], combine="squares", limits=(None, 1))
    assert result.success
    assert result.x == pytest.approx([0.6, 0.8], abs=1e-5)
    np.testing.assert_allclose(result.jacobian, np.eye(2), atol=1e-4)


def test_outputs_with_no_limit_are_only_recorded():
    plain = solve(lambda x: x @ x, [1, 2])
    result = solve(lambda x: (x @ x, [x[0], np.nan]), [1, 2], limits=(None, None))
    np.testing.assert_array_equal(result.history.x, plain.history.x)
    np.testing.assert_array_equal(result.history.outputs[:, 0], plain.history.x[:, 0])


def test_a_lower_basin_beyond_an_idle_limit_is_tried_only_once():
    def waves(x):
        return np.sin(3 * x[0]) + x[0] ** 2 / 10, [x[0] ** 2]

    result = solve(waves, [2], Bounds(-5, 5), limits=(1, None))
    assert result.success
    assert result.x == pytest.approx([1.53659], abs=1e-4)
    assert result.nfev < 60


def test_limits_with_no_room_hold_to_the_tolerance():
    result = solve(lambda x: (x.sum(), [x @ x, x @ x]), [2, 1], limits=[(None, 1), (1, None)])
    assert result.success
    assert result.x == pytest.approx([-ROOT, -ROOT], abs=1e-4)


@pytest.mark.parametrize("gap", [1e-5, 1e-2])
def test_limits_that_only_just_conflict_are_given_up_soon(gap):
    def ball_and_plane(x):
        return 300 + x @ [1.4, 0.9], [60 + x @ x, 5 + x @ [0.6, -0.8]]

    limits = [(None, 61), (6 + gap, None)]
    result = solve(ball_and_plane, [-0.3, 0.2], Bounds(-4, 4), limits=limits)
    assert result.status is fle.Status.LIMITS_UNMET
    assert result.nfev < 200
