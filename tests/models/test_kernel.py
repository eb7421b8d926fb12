"""Kernel fits to exact values, and to noisy ones."""

import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fle_asktell.arrays import largest
from fle_asktell.models.kernel import (
    Amplitudes,
    Kernel,
    fit_polynomials,
    outlier_ratios,
    reestimated,
)

from ..geometry.regions import powers, rngs
from .samples import cloud, dimensions, random_quadratic, values_at


def interpolate(points, values, hessian=None):
    return fit_polynomials(Kernel.exact(points, values), values[:, None], hessian)


def regress(points, values, amplitudes):
    model = fit_polynomials(Kernel.noisy(points, values, amplitudes), values[:, None])
    return model, reestimated(amplitudes, points, values)


def hessian_of(model):
    return model.hessian(np.zeros(len(model.slopes)), np.ones(1))


@given(rngs, st.integers(2, 5), st.floats(0, 1), powers(-50, 50))
def test_the_model_passes_through_exact_values(rng, m, fullness, height):
    points = cloud(rng, m + 1 + int(fullness * math.comb(m + 1, 2)), m)
    values = height * np.sin(points @ rng.standard_normal(m))
    model = interpolate(points, values, height * random_quadratic(rng, m).hessian)
    np.testing.assert_allclose(model(points)[:, 0], values, atol=1e-3 * height)


@given(rngs, dimensions)
def test_enough_points_recover_a_quadratic(rng, m):
    """Enough to rule out the third and fourth powers as well."""
    truth, points = random_quadratic(rng, m), cloud(rng, 2 * math.comb(m + 4, 4), m)
    model = interpolate(points, values_at(truth, points))
    np.testing.assert_allclose(model.slopes[:, 0], truth.gradient, atol=1e-4)
    np.testing.assert_allclose(hessian_of(model), truth.hessian, atol=1e-3)


@given(rngs, dimensions)
def test_a_hessian_that_fits_is_kept(rng, m):
    truth, points = random_quadratic(rng, m), cloud(rng, 2 * m + 2, m)
    model = interpolate(points, values_at(truth, points), truth.hessian)
    np.testing.assert_allclose(hessian_of(model), truth.hessian, atol=1e-5)


def test_the_slope_across_a_line_of_points_is_uncertain():
    points = np.array([[0, 0], [0.5, 0], [-1, 0]])
    covariance = interpolate(points, points[:, 0]).covariance
    assert covariance[0, 0] < 1 < 1e6 < covariance[1, 1]


def test_overflow_gives_no_model():
    points = cloud(np.random.default_rng(0), 6, 2)
    with np.errstate(all="ignore"):
        assert interpolate(points, 1e300 * points[:, 0]) is None


def test_only_a_value_that_has_blown_up_is_an_outlier():
    distances = np.linspace(0, 3, 7)
    values = np.append(distances[:-1] ** 2, 1e9)
    assert (outlier_ratios(distances, values) > 1).tolist() == [False] * 6 + [True]


def noisy_sample(rng, m, noise):
    truth, points = random_quadratic(rng, m), cloud(rng, 40 + 10 * m, m)
    return truth, points, values_at(truth, points) + noise * rng.standard_normal(len(points))


@given(rngs, dimensions, powers(-4, -2), powers(-1, 1))
def test_repeated_fits_recover_the_noise_and_the_gradient(rng, m, noise, misjudgement):
    truth, points, values = noisy_sample(rng, m, noise)
    amplitudes = Amplitudes(misjudgement * noise, 1.0, 10 * noise, 0.0)
    for _ in range(20):
        prior, (model, amplitudes) = amplitudes, regress(points, values, amplitudes)
    assert 0.5 < amplitudes.noise / noise < 1.6
    deviations = prior.quadratic * np.sqrt(model.covariance.diagonal())
    assert largest((model.slopes[:, 0] - truth.gradient) / deviations) < 6
    assert largest(deviations) < 4 * noise


@given(rngs, dimensions, powers(-50, 50))
def test_the_fit_does_not_depend_on_the_unit_of_the_values(rng, m, unit):
    _, points, values = noisy_sample(rng, m, 0.01)
    plain, learnt = regress(points, values, Amplitudes(0.01, 1.0, 0.1, 1e-3))
    other, relearnt = regress(points, unit * values, Amplitudes(0.01 * unit, unit, unit / 10, 1e-3))
    np.testing.assert_allclose(hessian_of(other) / unit, hessian_of(plain), atol=1e-6)
    assert np.isclose(relearnt.noise / unit, learnt.noise)
