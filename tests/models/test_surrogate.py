import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fle_asktell.arrays import norm
from fle_asktell.geometry.ball import minimize_in_ball
from fle_asktell.models.surrogate import Surrogate, minimize_surrogate, outlier_ratios

from ..geometry.regions import powers, rngs
from ..geometry.test_ball import random_steps
from .samples import cloud, dimensions, random_quadratic, values_at


def random_surrogate(rng, m, weight=1.0):
    weights = weight * rng.standard_normal(8)
    return Surrogate(0.0, random_quadratic(rng, m), cloud(rng, 8, m), weights, 0.1, np.eye(m))


def differences(function, u):
    steps = 1e-4 * np.eye(len(u))
    return (values_at(function, u + steps) - values_at(function, u - steps)) / 2e-4


@given(rngs, dimensions)
def test_the_expansion_agrees_with_differences(rng, m):
    model, u = random_surrogate(rng, m), rng.uniform(-1, 1, m)
    expansion = model.expanded_at(u)
    slope = expansion.gradient + expansion.hessian @ u
    hessian = differences(lambda v: differences(model.gain, v), u)
    np.testing.assert_allclose(slope, -differences(model.gain, u), atol=1e-5)
    np.testing.assert_allclose(expansion.hessian, -hessian, atol=1e-4)


@given(rngs, dimensions, st.integers(0, 6), powers(-3, 1))
def test_the_step_is_feasible_and_keeps_the_gain_of_the_plain_one(rng, m, count, weight):
    model, steps = random_surrogate(rng, m, weight), random_steps(rng, m, count)
    step, plain = minimize_surrogate(model, steps), minimize_in_ball(model.quadratic, steps)
    assert norm(step) <= 1.03
    assert steps.slack(step).min() >= -1e-8
    assert model.gain(plain) <= 0 or model.gain(step) >= model.gain(plain)


def test_only_a_value_that_has_blown_up_is_an_outlier():
    distances = np.linspace(0, 3, 7)
    values = np.append(distances[:-1] ** 2, 1e9)
    assert (outlier_ratios(distances, values) > 1).tolist() == [False] * 6 + [True]
