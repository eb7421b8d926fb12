import numpy as np
from hypothesis import given

from fle_asktell.arrays import largest
from fle_asktell.models.regression import Amplitudes, regress

from ..geometry.regions import powers, rngs
from .samples import cloud, dimensions, random_quadratic, values_at


def noisy_sample(rng, m, noise):
    truth, points = random_quadratic(rng, m), cloud(rng, 40 + 10 * m, m)
    return truth, points, values_at(truth, points) + noise * rng.standard_normal(len(points))


@given(rngs, dimensions, powers(-4, -2), powers(-1, 1))
def test_repeated_fits_recover_the_noise_and_the_gradient(rng, m, noise, misjudgement):
    truth, points, values = noisy_sample(rng, m, noise)
    amplitudes = Amplitudes(misjudgement * noise, 1.0, 10 * noise, 0.0)
    for _ in range(20):
        model, amplitudes = regress(points, values, amplitudes)
    assert 0.5 < amplitudes.noise / noise < 1.6
    deviations = noise * np.sqrt(model.covariance.diagonal())
    assert largest((model.quadratic.gradient - truth.gradient) / deviations) < 6
    assert largest(deviations) < 3 * noise


@given(rngs, dimensions, powers(-50, 50))
def test_the_fit_does_not_depend_on_the_unit_of_the_values(rng, m, unit):
    _, points, values = noisy_sample(rng, m, 0.01)
    plain, learnt = regress(points, values, Amplitudes(0.01, 1.0, 0.1, 1e-3))
    other, relearnt = regress(
        points, unit * values, Amplitudes(0.01 * unit, unit, 0.1 * unit, 1e-3)
    )
    np.testing.assert_allclose(other.quadratic.hessian / unit, plain.quadratic.hessian, atol=1e-6)
    assert np.isclose(relearnt.noise / unit, learnt.noise)
