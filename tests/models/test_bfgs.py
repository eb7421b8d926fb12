import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fle_asktell.arrays import largest, norm
from fle_asktell.models.bfgs import first_inverse, has_curvature, update_damped, update_inverse


def positive_definite(rng, m, condition):
    turn = np.linalg.qr(rng.standard_normal((m, m)))[0]
    half = turn * condition ** -rng.random(m) @ turn.T / 2
    return half + half.T


@st.composite
def updates(draw):
    """An inverse, and a step and gradient change on a convex quadratic, in any units."""
    rng, m = np.random.default_rng(draw(st.integers(0, 2**32))), draw(st.integers(1, 8))
    length, curvature = (10.0 ** draw(st.integers(-60, 60)) for _ in range(2))
    condition, misfit = 10.0 ** draw(st.integers(0, 5)), 10.0 ** draw(st.integers(-3, 3))
    step = length * rng.standard_normal(m)
    change = curvature * positive_definite(rng, m, condition) @ step
    return misfit / curvature * positive_definite(rng, m, condition), step, change


@given(updates())
def test_update_is_symmetric_and_positive_definite(update):
    inverse = update_inverse(*update)
    assert np.array_equal(inverse, inverse.T)
    assert np.linalg.eigvalsh(inverse).min() > 0


@given(updates())
def test_secant_equation(update):
    before, step, change = update
    after = update_inverse(*update)
    error = 1e-13 * (largest(before) + largest(after)) * norm(change)
    assert largest(after @ change - step) <= error


@given(updates())
def test_update_agrees_with_the_product_form(update):
    before, step, change = update
    factor = np.eye(len(step)) - np.outer(step, change) / (step @ change)
    expected = factor @ before @ factor.T + np.outer(step, step) / (step @ change)
    error = 1e-12 * (largest(before) * (1 + largest(factor)) ** 2 + largest(expected))
    assert largest(update_inverse(*update) - expected) <= error


@pytest.mark.parametrize("change", [[-1, 0], [0, 0], [0, 1], [1e-11, 1], [np.nan, 1]])
def test_a_pair_without_curvature_is_skipped(change):
    step, change = np.array([1.0, 0.0]), np.array(change, dtype=float)
    inverse = np.diag([2.0, 3.0])
    assert np.array_equal(update_inverse(inverse, step, change), np.diag([2.0, 3.0]))
    assert np.array_equal(first_inverse(step, change), np.eye(2))


def test_a_pair_with_a_little_curvature_is_used():
    assert has_curvature(np.array([1.0, 0.0]), np.array([1e-9, 1.0]))


@pytest.mark.parametrize("curvature", [4.0, 1e-200, 1e200])
def test_first_inverse_is_exact_on_a_round_bowl(curvature):
    step = np.array([1.0, -2.0])
    assert np.allclose(curvature * first_inverse(step, curvature * step), np.eye(2))


@pytest.mark.parametrize("curvature", [1e-200, 1e200])
def test_update_survives_a_change_whose_square_is_out_of_range(curvature):
    step = np.array([1.0, 0.0])
    inverse = update_inverse(3 / curvature * np.eye(2), step, curvature * step)
    assert np.allclose(curvature * inverse, np.diag([1, 3]))


@given(updates(), st.sampled_from([1.0, 0.0, -1.0]), st.sampled_from([1.0, 0.1]))
def test_damped_update_stays_positive_definite_whatever_the_pair(update, sign, least_factor):
    inverse, step, change = update
    hessian = np.linalg.inv(inverse)
    after = update_damped((hessian + hessian.T) / 2, step, sign * change, least_factor)
    assert np.array_equal(after, after.T)
    assert np.linalg.eigvalsh(after).min() > 0


@given(updates(), st.floats(0.21, 100), st.sampled_from([1.0, 0.1]))
def test_damped_update_meets_the_secant_equation_given_curvature(update, ratio, least_factor):
    inverse, step, change = update
    before = np.linalg.inv(inverse)
    change = change * (ratio * (step @ before @ step) / (step @ change))
    after = update_damped(before, step, change, least_factor)
    assert largest(after @ step - change) <= 1e-9 * (largest(before) + largest(after)) * norm(step)


def test_damped_update_ignores_a_zero_step():
    assert np.array_equal(update_damped(np.eye(2), np.zeros(2), np.ones(2), 0.5), np.eye(2))
