"""The models of parts and outputs, and the step on their combination."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime

from fle_asktell.arrays import norm
from fle_asktell.geometry.ball import minimize_in_ball
from fle_asktell.geometry.region import Region
from fle_asktell.models.composite import Composite
from fle_asktell.models.kernel import Kernel, fit_polynomials
from fle_asktell.models.merit import Merit
from tests.geometry.test_ball import random_steps
from tests.models.samples import cloud, dimensions, random_quadratic

seeds = st.integers(0, 2**32)


def fitted(points, table, hessian=None, axes=None):
    return fit_polynomials(Kernel.exact(points, np.zeros(len(points)), axes), table, hessian)


@given(seeds, dimensions)
def test_linear_functions_are_recovered_though_one_lacks_a_sample(seed, m):
    rng = np.random.default_rng(seed)
    points, slopes = cloud(rng, 2 * m + 3, m), rng.standard_normal((m, 4))
    table = 1 + points @ slopes
    table[-1, 0] = np.nan
    np.testing.assert_allclose(fitted(points, table).slopes, slopes, atol=1e-4)


@given(seeds, dimensions)
def test_the_derivatives_are_those_of_the_values(seed, m):
    rng = np.random.default_rng(seed)
    points, u, mix = cloud(rng, 2 * m + 1, m), rng.uniform(-1, 1, m), rng.standard_normal(3)
    table = np.sin(points @ rng.standard_normal((m, 3)))
    model = fitted(points, table, random_quadratic(rng, m).hessian, rng.standard_normal((m, m)))
    np.testing.assert_allclose(model.jacobian(u), approx_fprime(u, model), rtol=1e-4, atol=1e-4)
    bends = approx_fprime(u, lambda at: mix @ model.jacobian(at)).reshape(m, m)
    np.testing.assert_allclose(model.hessian(u, mix), bends, rtol=1e-4, atol=1e-4)


@given(seeds, dimensions, st.sampled_from(["squares", "abs", "max", "max-abs"]))
def test_no_nearby_point_beats_the_step_on_linear_parts(seed, m, combine):
    rng = np.random.default_rng(seed)
    points = cloud(rng, 2 * m + 1, m)
    functions = fitted(points, rng.standard_normal(7) + points @ rng.standard_normal((m, 7)))
    free, sides = np.full(m, np.inf), np.vstack([np.eye(m), -np.eye(m)])
    box = Region(-free, free, sides, np.full(2 * m, 0.2), np.zeros(m))
    model = Composite(Merit(combine), functions, np.zeros(7)).with_own_multipliers(box)
    step = model.minimize(box)
    assert np.abs(step).max() <= 0.2 + 1e-9
    assert model.gain(step) >= 0.99 * max(map(model.gain, rng.uniform(-0.2, 0.2, (200, m))))


@given(seeds, dimensions, st.integers(0, 6))
def test_the_step_on_one_value_is_feasible_and_keeps_the_gain_of_the_quadratic_s(seed, m, faces):
    rng = np.random.default_rng(seed)
    points, steps = cloud(rng, 4 * m + 2, m), random_steps(rng, m, faces)
    functions = fitted(points, np.sin(3 * points @ rng.standard_normal((m, 1))))
    model = Composite(Merit(), functions, np.ones(1))
    step, plain = model.minimize(steps), minimize_in_ball(model.quadratic, steps)
    assert norm(step) <= 1.03
    assert steps.slack(step).min() >= -1e-8
    assert model.gain(step) >= max(model.gain(plain), 0)
