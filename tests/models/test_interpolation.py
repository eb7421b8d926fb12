import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fle_asktell.models.interpolation import interpolate

from ..geometry.regions import powers, rngs
from .samples import cloud, dimensions, random_quadratic, values_at


@given(rngs, st.integers(2, 5), st.floats(0, 1), powers(-50, 50))
def test_the_model_passes_through_the_values(rng, m, fullness, height):
    points = cloud(rng, m + 1 + int(fullness * math.comb(m + 1, 2)), m)
    values = height * np.sin(points @ rng.standard_normal(m))
    model = interpolate(points, values, height * random_quadratic(rng, m).hessian)
    np.testing.assert_allclose(-values_at(model.gain, points), values, atol=1e-3 * height)


@given(rngs, dimensions)
def test_enough_points_recover_a_quadratic(rng, m):
    """Enough to rule out the third and fourth powers as well."""
    truth, points = random_quadratic(rng, m), cloud(rng, 2 * math.comb(m + 4, 4), m)
    model = interpolate(points, values_at(truth, points), np.zeros((m, m)))
    np.testing.assert_allclose(model.quadratic.gradient, truth.gradient, atol=1e-4)
    np.testing.assert_allclose(model.quadratic.hessian, truth.hessian, atol=1e-3)


@given(rngs, dimensions)
def test_a_hessian_that_fits_is_kept(rng, m):
    truth, points = random_quadratic(rng, m), cloud(rng, 2 * m + 2, m)
    model = interpolate(points, values_at(truth, points), truth.hessian)
    np.testing.assert_allclose(model.quadratic.hessian, truth.hessian, atol=1e-5)


def test_the_slope_across_a_line_of_points_is_in_doubt():
    points = np.array([[0, 0], [0.5, 0], [-1, 0]])
    covariance = interpolate(points, points[:, 0], np.zeros((2, 2))).covariance
    assert covariance[0, 0] < 1 < 1e6 < covariance[1, 1]


def test_overflow_gives_no_model():
    points = cloud(np.random.default_rng(0), 6, 2)
    with np.errstate(all="ignore"):
        assert interpolate(points, 1e300 * points[:, 0], np.zeros((2, 2))) is None
