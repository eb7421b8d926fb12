"""The model that takes in one point at a time, and its step."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fle_asktell.geometry.conjugate import conjugate_step
from fle_asktell.geometry.faces import HeldFaces
from fle_asktell.geometry.qp import solve_qp
from fle_asktell.geometry.region import Region
from fle_asktell.models.running import RunningModel

seeds, dimensions = st.integers(0, 2**32), st.integers(3, 12)


@given(seeds, dimensions)
def test_updates_keep_it_through_its_points_and_its_inverse_true(seed, m):
    rng, zero = np.random.default_rng(seed), np.zeros(m)
    z = np.vstack([zero, np.eye(m)])
    model = RunningModel.through(z, np.cos(z.sum(axis=1)), zero, 0.7, np.eye(m))
    for count in range(2 * m):
        offer = model.offer(point := rng.normal(size=m))
        model.take(offer, np.cos(point.sum()), None if count < m // 2 else offer.volumes.argmax())
    fitted = [model.expansion(point)[0] for point in model.z]
    np.testing.assert_allclose(fitted, np.cos(model.z.sum(axis=1)), atol=1e-6)
    fresh = RunningModel.through(model.z, model.values, zero, 0.7, model.hessian())
    np.testing.assert_allclose(fresh.hessian(), model.hessian(), atol=1e-4)
    np.testing.assert_allclose(fresh.inverse, model.inverse, atol=1e-5 * abs(fresh.inverse).max())
    np.testing.assert_allclose(model.curvature()(point), model.hessian() @ point, atol=1e-8)


@given(seeds, dimensions)
def test_steps_are_feasible_gain_what_they_say_and_reach_the_minimum(seed, m):
    rng, z = np.random.default_rng(seed), np.zeros(m)
    normals = rng.normal(size=(m, m))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    region = Region(np.full(m, -0.3), np.full(m, 0.5), normals, rng.uniform(0, 0.5, m), z)
    hessian, gradient = np.diag(rng.uniform(1, 3, m)), rng.normal(size=m)
    faces = HeldFaces.of(region)

    def value(z):
        return gradient @ z + z @ hessian @ z / 2

    for _ in range(40):
        step, gain = conjugate_step(faces, z, gradient + hessian @ z, hessian.dot, radius=0.3)
        assert np.linalg.norm(step) <= 0.3 + 1e-9
        assert region.slack(z + step).min() >= -1e-9
        assert gain == pytest.approx(value(z) - value(z + step), abs=1e-9)
        z = z + step
    assert value(z) == pytest.approx(value(solve_qp(hessian, gradient, region, 1.0)), abs=1e-5)
