import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from fle_asktell.geometry.region import region_of
from fle_asktell.models.epigraph import Affine
from fle_asktell.models.planes import (
    curved_step,
    on_same_piece,
    planes_at,
    proximal_step,
    update_secant,
)

from ..geometry.regions import powers, rngs
from ..geometry.test_ball import random_steps
from .samples import cloud, dimensions


def heights(planes, step):
    return planes.constants + planes.slopes @ step


def least_by_scipy(planes, hessian, steps):
    """The same problem with the height as a variable, which makes it smooth."""
    answer = optimize.minimize(
        lambda y: y[-1] + y[:-1] @ hessian @ y[:-1] / 2,
        np.zeros(steps.dimension + 1),
        jac=lambda y: np.append(hessian @ y[:-1], 1),
        constraints={
            "type": "ineq",
            "fun": lambda y: np.append(y[-1] - heights(planes, y[:-1]), steps.slack(y[:-1])),
        },
        method="SLSQP",
        options={"ftol": 1e-12},
    )
    return answer.fun


@given(rngs, dimensions, st.integers(1, 6), st.integers(0, 4), powers(-1, 2), powers(-30, 30))
def test_the_step_gains_nearly_as_much_as_scipys(rng, m, count, faces, misjudgement, unit):
    root, steps = rng.standard_normal((m, m)), random_steps(rng, m, faces)
    hessian, errors = root @ root.T + np.eye(m), np.append(0, rng.random(count - 1))
    planes = Affine(-errors, rng.standard_normal((count, m)))
    converted = Affine(unit * planes.constants, unit * planes.slopes)
    step, multipliers = proximal_step(converted, unit * hessian, steps, misjudgement)
    value = heights(planes, step).max() + step @ hessian @ step / 2
    assert np.isclose(multipliers.sum(), 1, atol=0.05)
    assert steps.slack(step).min() >= -1e-8
    assert value <= 0.9 * least_by_scipy(planes, hessian, steps) + 1e-8


@given(rngs, dimensions)
def test_planes_of_a_convex_function_are_its_tangents(rng, m):
    points = cloud(rng, 6, m)
    rises = (points**2).sum(axis=1)
    planes = planes_at(points, rises, 2 * points, np.zeros((6, m, m)))
    np.testing.assert_allclose([heights(planes, point).max() for point in points], rises)


@given(rngs, dimensions)
def test_planes_of_a_concave_function_are_lowered_below_the_centre(rng, m):
    points = cloud(rng, 6, m)
    planes = planes_at(points, -(points**2).sum(axis=1), -2 * points, np.zeros((6, m, m)))
    assert (planes.constants[1:] < 0).all()


@given(rngs, dimensions)
def test_the_curvature_of_a_penalty_is_told_from_its_kink_and_carries_the_planes(rng, m):
    """The centre is just off the kink, on the side of the `wall`."""
    root, wall = rng.standard_normal((m, m)), 1000 * rng.uniform(1, 2, m)
    hessian, points = root @ root.T + np.eye(m), cloud(rng, 8 * m + 16, m)[1:]
    sides = np.sign(points @ wall)
    rises = (points @ hessian * points).sum(axis=1) / 2 + np.abs(points @ wall)
    gradients, unknown = points @ hessian + np.outer(sides, wall), np.zeros((len(points), m, m))
    alike = on_same_piece(points, rises, gradients - wall, wall, unknown)
    assert sorted(alike) == list(np.flatnonzero(sides > 0))
    learnt = update_secant(unknown[0], points[alike], gradients[alike] - wall)
    np.testing.assert_allclose(learnt, hessian, atol=0.02)
    planes = planes_at(points, rises, gradients, [hessian] * len(points))
    np.testing.assert_allclose(planes.slopes, np.outer(sides, wall))
    np.testing.assert_allclose(planes.constants, 0, atol=1e-9)


def test_a_step_along_a_curved_kink_keeps_off_its_wall():
    """The function is x + 100 max(0, x^2 + y^2 - 1), seen from a point on the circle."""
    center, slope = np.array([np.cos(2.8), np.sin(2.8)]), np.array([1.0, 0.0])
    planes = Affine(np.zeros(2), np.array([slope, slope + 200 * center]))
    hessians = [np.zeros((2, 2)), 200 * np.eye(2)]
    free = region_of(np.empty((0, 2)), np.empty(0), center)
    move = curved_step(planes, hessians, np.zeros(2), 1.0, free.steps_from(center, 1.0), 0.3)
    x = center + move.step
    assert x[0] + 100 * max(0, x @ x - 1) < center[0] - 0.01
    assert move.gain > 0.01
