import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fle_asktell.arrays import unit_rows
from fle_asktell.geometry.ellipsoid import Ellipsoid

from .regions import powers, rngs, sites


def curvatures_in(ellipsoid, hessian):
    return np.linalg.eigh(ellipsoid.axes.T @ hessian @ ellipsoid.axes)


def adapted(rng, m, condition, rounds, radius=1.0):
    """A ball after some rounds of reshaping for one Hessian, and that Hessian."""
    turn = np.linalg.qr(rng.standard_normal((m, m)))[0]
    hessian, ellipsoid = turn * np.geomspace(1, condition, m) @ turn.T, Ellipsoid.ball(m, radius)
    for _ in range(rounds):
        ellipsoid = ellipsoid.reshaped(*curvatures_in(ellipsoid, hessian), gain=0.0)
    return ellipsoid, hessian


@given(rngs, st.integers(1, 6), powers(0, 30), st.integers(0, 40), powers(-8, 8))
def test_the_shape_stays_invertible_and_bounded(rng, m, condition, rounds, radius):
    ellipsoid, _ = adapted(rng, m, condition, rounds, radius)
    assert ellipsoid.radius == radius
    np.testing.assert_allclose(ellipsoid.inverse @ ellipsoid.axes, np.eye(m), atol=1e-6)
    assert np.linalg.cond(ellipsoid.shape) <= 1.01e8


@given(rngs, st.integers(2, 6), powers(1, 8))
def test_reshaping_evens_out_the_curvature_and_keeps_the_volume(rng, m, condition):
    ellipsoid, hessian = adapted(rng, m, condition, rounds=30)
    curvatures, _ = curvatures_in(ellipsoid, hessian)
    assert curvatures[-1] / curvatures[0] <= condition**0.2
    assert np.isclose(abs(np.linalg.det(ellipsoid.shape)), 1)


def test_curvature_far_below_the_gain_leaves_a_ball_round():
    ellipsoid = Ellipsoid.ball(2, 1.0).reshaped(np.array([0, 1e-9]), np.eye(2), gain=1.0)
    assert np.isclose(np.linalg.cond(ellipsoid.shape), 1)


@given(sites(), rngs, powers(-2, 2))
def test_feasible_steps_are_those_that_stay_in_the_region(site, rng, radius):
    region, m = site.region, site.region.dimension
    ellipsoid, _ = adapted(rng, m, 100.0, rounds=3, radius=radius * site.size)
    steps = ellipsoid.feasible_steps(region, site.corner)
    for u in unit_rows(rng.standard_normal((20, m))) * rng.uniform(0, 2, (20, 1)):
        z = site.corner + ellipsoid.axes @ u
        slack = region.slack(z).min()
        assert abs(slack) <= site.rounding(z) or (slack > 0) == (steps.slack(u).min() >= 0)
