import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from fle_asktell.models.planes import Planes, planes_at, proximal_step

from ..geometry.regions import powers, rngs
from ..geometry.test_ball import random_steps
from .samples import cloud, dimensions


def least_by_scipy(planes, hessian, steps):
    """The same problem with the height as a variable, which makes it smooth."""
    answer = optimize.minimize(
        lambda y: y[-1] + y[:-1] @ hessian @ y[:-1] / 2,
        np.zeros(steps.dimension + 1),
        jac=lambda y: np.append(hessian @ y[:-1], 1),
        constraints={
            "type": "ineq",
            "fun": lambda y: np.append(y[-1] - planes.heights(y[:-1]), steps.slack(y[:-1])),
        },
        method="SLSQP",
        options={"ftol": 1e-12},
    )
    return answer.fun


@given(rngs, dimensions, st.integers(1, 6), st.integers(0, 4), powers(-2, 2), powers(-30, 30))
def test_the_step_gains_nearly_as_much_as_scipys(rng, m, count, faces, misjudgement, unit):
    root, steps = rng.standard_normal((m, m)), random_steps(rng, m, faces)
    hessian, errors = root @ root.T + np.eye(m), np.append(0, rng.random(count - 1))
    planes = Planes(rng.standard_normal((count, m)), errors, np.zeros(count), 0.0)
    converted = Planes(unit * planes.gradients, unit * errors, planes.distances, 0.0)
    step = proximal_step(converted, unit * hessian, steps, 1.0, unit * misjudgement)
    value = planes.heights(step).max() + step @ hessian @ step / 2
    assert steps.slack(step).min() >= -1e-8
    assert value <= 0.9 * least_by_scipy(planes, hessian, steps) + 1e-8


@given(rngs, dimensions)
def test_planes_of_a_convex_function_are_its_tangents(rng, m):
    points = cloud(rng, 6, m)
    rises = (points**2).sum(axis=1)
    planes = planes_at(points, rises, 2 * points, concavity=0.0)
    assert planes.concavity == 0
    np.testing.assert_allclose([planes.heights(point).max() for point in points], rises)


@given(rngs, dimensions)
def test_planes_of_a_concave_function_are_lowered_below_the_centre(rng, m):
    points = cloud(rng, 6, m)
    planes = planes_at(points, -(points**2).sum(axis=1), -2 * points, concavity=0.0)
    assert np.isclose(planes.concavity, 1)
    assert (planes.heights(np.zeros(m))[1:] < 0).all()
