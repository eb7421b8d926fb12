import numpy as np
from hypothesis import given

from fle_asktell.arrays import norm, row_norms, unit_rows
from fle_asktell.geometry.cones import sample_cone, tangent_cone

from .exact import cone_generators
from .regions import integer_normals, powers, rngs, sites


def assert_same_rays(found, expected, tolerance):
    assert len(found) == len(expected)
    for ray in expected:
        assert row_norms(found - ray).min() <= tolerance


def cone_over_cube(m):
    """2m faces and 2^m edges."""
    return unit_rows(np.column_stack([np.vstack([np.eye(m), -np.eye(m)]), -np.ones(2 * m)]))


@given(integer_normals(), rngs, powers(0, 4))
def test_generators_match_the_exact_ones(rows, rng, stretch):
    rows = rows * np.where(rng.random(rows.shape[1]) < 0.5, int(stretch), 1)
    lineality, edges = cone_generators(rows)
    cone = tangent_cone(unit_rows(rows.astype(float)))
    assert len(cone.lineality) == len(lineality)
    assert np.allclose(cone.lineality @ cone.lineality.T, np.eye(len(lineality)))
    lineality = unit_rows(lineality)
    assert np.allclose(lineality @ cone.lineality.T @ cone.lineality, lineality)
    assert_same_rays(cone.edges, edges, 1e-9)


@given(sites(), rngs, powers(-8, 1))
def test_short_steps_in_the_cone_are_feasible(site, rng, length):
    """Lemma 2.1 of the paper."""
    distance = length * site.size
    for z in site.members(rng, 1):
        normals = site.region.near_normals(z, distance)
        cone = tangent_cone(normals)
        edges = cone.edges
        if edges is None:
            edges = sample_cone(normals, rng.standard_normal((10, len(z))))
        generators = np.vstack([cone.lineality, -cone.lineality, edges])
        mixtures = rng.random((5, len(generators))) @ generators
        for step in distance * unit_rows(np.vstack([generators, mixtures])):
            error = site.rounding(z, site.region.inside) + 1e-9 * distance
            assert site.region.slack(z + step).min() >= -error


def test_edges_are_listed_up_to_the_cap():
    assert len(tangent_cone(cone_over_cube(6)).edges) == 64
    assert tangent_cone(cone_over_cube(7)).edges is None
    assert tangent_cone(cone_over_cube(40)).edges is None


def test_independent_normals_have_no_cap():
    normals = unit_rows(np.random.default_rng(0).standard_normal((300, 310)))
    cone = tangent_cone(normals)
    assert (len(cone.lineality), len(cone.edges)) == (10, 300)


def test_samples_past_the_cap_span_the_cone_and_find_descent():
    normals, rng = cone_over_cube(12), np.random.default_rng(0)
    samples = sample_cone(normals, rng.standard_normal((200, 13)))
    assert np.linalg.matrix_rank(samples) == 13
    edges = unit_rows(np.column_stack([rng.choice([-1.0, 1.0], (50, 12)), np.ones(50)]))
    assert (edges @ samples.T).max(axis=1).min() > 0.5


@given(integer_normals(), rngs)
def test_samples_are_unit_vectors_in_the_cone(rows, rng):
    normals = unit_rows(rows.astype(float))
    for sample in sample_cone(normals, rng.standard_normal((5, rows.shape[1]))):
        assert np.isclose(norm(sample), 1)
        assert (normals @ sample <= 1e-9).all()
