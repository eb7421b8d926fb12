import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fle_asktell.arrays import norm, row_norms
from fle_asktell.geometry.active_set import walk_to_nearest
from fle_asktell.geometry.projection import criticality, project
from fle_asktell.geometry.region import region_of

from .regions import powers, rngs, sites


def point_near(site, rng, distance):
    return site.corner + distance * site.size * rng.standard_normal(len(site.corner))


def accuracy(site, *points):
    """Rounding moves the tip of a thin wedge by as much more as the wedge is sharp."""
    return 100 * site.rounding(*points, site.region.inside) * site.size / site.depth


@given(sites(), rngs, powers(-12, 12))
def test_projection_is_feasible_and_idempotent(site, rng, distance):
    z = project(site.region, point_near(site, rng, distance))
    assert (site.region.lower <= z).all() and (z <= site.region.upper).all()
    assert site.holds(z)
    assert norm(project(site.region, z) - z) <= accuracy(site, z)


@given(sites(), rngs, powers(-12, 12))
def test_variational_inequality(site, rng, distance):
    point = point_near(site, rng, distance)
    z = project(site.region, point)
    ways = site.members(rng, 30) - z
    error = accuracy(site, point) + 1e-9 * norm(point - z)
    assert (ways @ (point - z) <= error * (row_norms(ways) + norm(point - z))).all()


@given(sites(), rngs, powers(-6, 6), powers(-6, 0))
def test_projection_is_non_expansive(site, rng, distance, gap):
    first = point_near(site, rng, distance)
    second = first + gap * (point_near(site, rng, distance) - first)
    moved = norm(project(site.region, first) - project(site.region, second))
    assert moved <= norm(first - second) + accuracy(site, first, second)


@given(sites(), rngs, st.floats(0.1, 0.9))
def test_a_point_inside_stays_exactly(site, rng, share):
    inside = site.region.inside
    z = inside + share * (site.members(rng, 1)[-1] - inside)
    assert np.array_equal(project(site.region, z), z)


def test_criticality_ignores_the_slope_that_a_face_holds():
    region = region_of(np.array([[0.6, 0.8]]), np.zeros(1), -np.ones(2))
    held, free = np.array([-6.0, -8.0]), np.array([0.8, -0.6])
    assert criticality(region, np.zeros(2), held) <= 1e-14
    assert np.isclose(criticality(region, np.zeros(2), held + free), 1)


@pytest.mark.parametrize("angle", [1e-4, 1e-8, 1e-11])
def test_a_point_behind_a_sharp_wedge_goes_to_its_tip(angle):
    normals = np.array([[-angle, 1.0, 0.0], [-angle, -1.0, 0.0]])
    region = region_of(normals, np.zeros(2), np.array([1.0, 0.0, 0.0]))
    assert np.allclose(project(region, np.array([-1.0, 0.5, 2.0])), [0, 0, 2], atol=1e-4)


@given(sites(), rngs, powers(-3, 3))
def test_the_fallback_agrees_with_the_solver(site, rng, distance):
    point = point_near(site, rng, distance)
    z = walk_to_nearest(site.region, point)
    assert norm(z - project(site.region, point)) <= accuracy(site, point)
