import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fle_asktell.arrays import norm, unit_rows
from fle_asktell.geometry.ball import Quadratic, minimize_in_ball
from fle_asktell.geometry.region import Region

from .regions import powers, rngs

dimensions = st.integers(1, 6)


def random_quadratic(rng, m, convex=False, slope=1.0, height=1.0):
    root = rng.standard_normal((m, m))
    hessian = root @ root.T if convex else root + root.T
    return Quadratic.of(height * slope * rng.standard_normal(m), height * hessian)


def random_steps(rng, m, count):
    """Faces that cut the ball, about half of them through its centre."""
    normals = unit_rows(rng.standard_normal((count, m)))
    normals *= np.where(normals[:, :1] > 0, -1, 1)  # This leaves an interior.
    offsets = rng.random(count) * (rng.random(count) < 0.5)
    return Region(np.full(m, -2.0), np.full(m, 2.0), normals, offsets, np.zeros(m))


def best_sampled(quadratic, steps, rng):
    ways = unit_rows(rng.standard_normal((300, steps.dimension)))
    ends = ways * np.minimum(steps.reach(steps.inside, ways), 1)[:, None]
    points = np.vstack([share * ends for share in (0, 0.01, 0.1, 0.5, 1)])
    return ((quadratic.gradient + points @ quadratic.hessian / 2) * points).sum(axis=1).min()


@given(rngs, dimensions, st.integers(0, 10), powers(-12, 6), powers(-100, 100))
def test_the_step_is_feasible_and_no_worse_than_none(rng, m, count, slope, height):
    quadratic = random_quadratic(rng, m, slope=slope, height=height)
    steps = random_steps(rng, m, count)
    step = minimize_in_ball(quadratic, steps)
    assert norm(step) <= 1.03
    assert steps.slack(step).min() >= -1e-8
    assert quadratic(step) <= 0


@given(rngs, dimensions, st.sampled_from([1.0, 0.0, 1e-9, 100.0]))
def test_without_faces_it_finds_most_of_the_global_gain(rng, m, slope):
    quadratic, steps = random_quadratic(rng, m, slope=slope), random_steps(rng, m, 0)
    assert quadratic(minimize_in_ball(quadratic, steps)) <= 0.8 * best_sampled(
        quadratic, steps, rng
    )


@given(rngs, dimensions, st.integers(1, 10), powers(-2, 2))
def test_among_faces_it_finds_most_of_a_convex_gain(rng, m, count, slope):
    quadratic, steps = random_quadratic(rng, m, True, slope), random_steps(rng, m, count)
    best = best_sampled(quadratic, steps, rng)
    assert quadratic(minimize_in_ball(quadratic, steps)) <= 0.7 * best + 1e-12


def test_a_flat_quadratic_gives_no_step():
    flat = Quadratic.of(np.zeros(2), np.zeros((2, 2)))
    assert not minimize_in_ball(flat, random_steps(np.random.default_rng(0), 2, 1)).any()
