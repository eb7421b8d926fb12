import numpy as np
import pytest
from hypothesis import given

from fle_asktell.arrays import norm, row_norms, unit_rows
from fle_asktell.geometry import qp
from fle_asktell.geometry.region import region_of
from fle_asktell.geometry.stencil import Stencils, gradient_from, stencil, widest_step

from .regions import powers, rngs, sites


def sure_width(site, z, radius):
    """By convexity, a ball of this radius lies in the region within `radius` of `z`."""
    return site.depth * min(1.0, radius / (norm(site.region.inside - z) + site.depth))


def assert_feasible(site, z, step, radius):
    assert norm(step) <= radius * (1 + 1e-12)
    error = site.rounding(z, site.region.inside) + 1e-11 * norm(step)
    assert site.region.slack(z + step).min() >= -error


@given(sites(), rngs, powers(-10, 4))
def test_stencil_is_a_feasible_basis_as_wide_as_the_region_allows(site, rng, length):
    radius, m = length * site.size, len(site.corner)
    for z in site.members(rng, 1):
        steps = stencil(site.region, z, radius)
        assert steps.shape == (m, m)
        for step in steps:
            assert_feasible(site, z, step, radius)
        assert np.linalg.norm(steps, -2) >= 1e-3 * sure_width(site, z, radius)


@given(sites(), rngs, powers(-10, 4))
def test_stencil_is_exact_on_linear_functions(site, rng, length):
    gradient = rng.standard_normal(len(site.corner))
    steps = stencil(site.region, site.corner, length * site.size)
    error = norm(gradient_from(steps, steps @ gradient) - gradient)
    assert error <= 1e-12 * norm(gradient) * site.size / site.depth


@given(sites(), rngs, powers(-10, 4))
def test_widest_step_is_feasible_and_uses_the_room(site, rng, length):
    radius = length * site.size
    direction = unit_rows(rng.standard_normal((1, len(site.corner))))[0]
    members = site.members(rng, 10)
    for z in members[:3]:
        step = widest_step(site.region.steps_from(z, radius), direction, radius)
        assert_feasible(site, z, step, radius)
        ways = members - z
        rivals = ways * (radius / np.maximum(radius, row_norms(ways)))[:, None]
        assert abs(step @ direction) >= 0.1 * np.abs(rivals @ direction).max()


def test_axes_are_used_where_they_fit_and_reversed_at_an_upper_bound():
    region = region_of(np.eye(3), np.array([1.0, 0.0, 1.0]), -np.ones(3))
    assert np.array_equal(stencil(region, np.zeros(3), 0.5), np.diag([0.5, -0.5, 0.5]))


@pytest.mark.parametrize("lost", [[0.0, 0.0], [2.0, 0.0]])
def test_a_direction_that_rounding_lost_gets_no_slope(lost):
    steps = np.array([[1.0, 0.0], lost])
    assert np.allclose(gradient_from(steps, steps @ [3.0, 5.0]), [3, 0])


@pytest.mark.parametrize("angle", [1e-4, 1e-7, 1e-10])
def test_steps_from_the_tip_of_a_wedge_have_full_length(angle):
    normals = np.array([[-angle, 1.0], [-angle, -1.0]])
    region = region_of(normals, np.zeros(2), np.array([1.0, 0.0]))
    step = widest_step(region.steps_from(np.zeros(2), 1.0), np.array([0.0, 1.0]), 1.0)
    assert abs(step[1]) >= 0.9 * angle


@pytest.mark.parametrize("radius", [1e-8, 1.0])
@pytest.mark.parametrize("depth", [0.0, 0.5])
def test_a_large_degenerate_vertex_needs_no_qp(monkeypatch, radius, depth):
    monkeypatch.delattr(qp, "daqp")
    m, rng = 60, np.random.default_rng(0)
    inside = np.full(m, m**-0.5)
    normals = unit_rows(rng.standard_normal((3 * m, m)) - 5 * inside)
    region, z = region_of(normals, np.zeros(3 * m), inside), depth * inside
    steps = stencil(region, z, radius)
    assert min(region.slack(z + step).min() for step in steps) >= -1e-12 * radius
    assert row_norms(steps).max() <= radius * (1 + 1e-12)
    assert np.linalg.svd(steps, compute_uv=False).min() >= 1e-2 * radius


def test_a_stencil_that_is_wanted_twice_is_computed_once():
    stencils, z = Stencils(region_of(np.eye(2), np.ones(2), np.zeros(2))), np.zeros(2)
    assert stencils(z, 1.0) is stencils(z.copy(), 1.0)
    assert stencils(z, 0.5).tolist() == [[0.5, 0], [0, 0.5]]
    assert stencils(z + 1, 0.5).tolist() == [[-0.5, 0], [0, -0.5]]
