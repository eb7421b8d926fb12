import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fle_asktell.arrays import largest, norm
from fle_asktell.errors import InfeasibleError
from fle_asktell.geometry.hull import hull_of
from fle_asktell.geometry.projection import project
from fle_asktell.geometry.space import reduce_problem

from .problems import INF, assert_feasible, cases, integer_rows, problem_of
from .regions import powers, rngs

distances = st.sampled_from([1.0, 0.0, 1e-14, 1e-8, 1e3, 1e9])


def reduce(problem, scale=1.0):
    return reduce_problem(problem, lambda *_: scale * np.ones(problem.n))


def flat_rows(case):
    """The rows that the point in the relative interior has no room in."""
    problem = case.problem
    levels = problem.levels(case.inside)
    room = np.minimum(levels - problem.low, problem.high - levels)
    return (room <= 1e-14 * problem.term_sizes(case.inside))[problem.n :]


def start_away(case, rng, distance):
    """A start no further out than where floats still resolve the thinnest slab."""
    distance = min(distance, 1e10 * case.width)
    if rng.random() < 0.2:
        return case.starting_at(np.zeros(case.problem.n))
    way = case.units * rng.standard_normal(case.problem.n)
    return case.starting_at(case.inside + distance * way)


def points_of(space, rng):
    """Points of the region: on its faces, at its vertices, and where x is nearly 0."""
    m, zero = space.region.dimension, space.frame.to_z(np.zeros(len(space.frame.origin)))
    aims = [length * rng.standard_normal(m) for length in (1e-12, 1e-6, 1, 10, 1e4)]
    aims += [zero + length * rng.standard_normal(m) for length in (0, 1e-15, 1e-9)]
    return [project(space.region, aim) for aim in aims]


@given(cases())
def test_a_feasible_start_is_kept_bit_for_bit(case):
    space = reduce(case.problem)
    assert space.place(np.zeros(case.dimension)).tobytes() == case.inside.tobytes()


@given(cases(), rngs, distances)
def test_any_other_start_goes_to_its_projection(case, rng, distance):
    problem = start_away(case, rng, distance)
    start, space = reduce(problem).frame.origin, reduce(case.problem, case.units)
    pull = problem.x0 - start
    error = 1e-6 * (norm(pull) + norm(case.units))
    for member in [case.inside, *map(space.place, points_of(space, rng))]:
        assert pull @ (member - start) <= error * (norm(pull) + norm(member - start))


@given(cases(), rngs, distances, st.booleans())
def test_dimension_is_right_and_place_is_feasible_for_any_z(case, rng, distance, knows_units):
    problem = start_away(case, rng, distance)
    space = reduce(problem, case.units if knows_units else 1.0)
    assert space.region.dimension == case.dimension
    outside = 100 * rng.standard_normal(case.dimension)
    for z in [np.zeros(case.dimension), *points_of(space, rng), outside]:
        x = space.place(z)
        assert_feasible(problem, x, flat_rows(case), any_order=(x != problem.x0).any())


@given(cases(), rngs, st.sampled_from([0.0, 1.0]))
def test_place_moves_a_point_of_the_region_only_by_rounding(case, rng, distance):
    space = reduce(start_away(case, rng, distance), case.units)
    for z in points_of(space, rng):
        x = space.frame.to_x(z)
        size = 1 + norm(z) + largest(space.frame.origin / case.units)
        assert largest((space.place(z) - x) / case.units) <= 1e-10 * size


@given(cases(), rngs, powers(3, 15))
def test_a_start_too_far_out_to_resolve_a_slab_is_not_refused(case, rng, distance):
    way = case.units * rng.standard_normal(case.problem.n)
    problem = case.starting_at(case.inside + distance * way)
    space = reduce(problem, case.units)
    for z in [np.zeros(space.region.dimension), *points_of(space, rng)]:
        assert_feasible(problem, space.place(z), flat=True)


def named_in(error):
    return set(re.findall(r"bounds\[\d+\]|row \d+", str(error.value)))


@given(rngs, st.integers(1, 6), powers(-6, 3), st.sampled_from([0, 6]), distances)
def test_a_contradiction_names_exactly_its_rows(rng, n, gap, spread, distance):
    """Independent rows and bounds, one row that cancels them, and bystanders with much room."""
    point = rng.integers(-3, 4, n)
    basis = np.tril(integer_rows(rng, n, n), -1) + np.eye(n)
    is_bound = rng.random(n) < 0.3
    basis[is_bound] = np.eye(n)[is_bound]
    guilty = rng.random(n) < 0.7
    closing = -(guilty * rng.integers(1, 3, n)) @ basis
    limits = basis @ point + np.where(guilty, 0, 1e6)
    floors = np.where(rng.random(n) < 0.3, limits - 1e6 * ~guilty, -INF)
    rows = np.vstack([basis[~is_bound], closing])
    high = np.append(limits[~is_bound], closing @ point - gap)
    low = np.append(floors[~is_bound], rng.choice([high[-1], -INF]))
    units, weights = (10.0 ** rng.integers(-spread, spread + 1, k) for k in (n, len(rows)))
    problem = problem_of(
        units * (point + min(distance, 1e3) * rng.standard_normal(n)),
        weights[:, None] * rows / units,
        low * weights,
        high * weights,
        np.where(is_bound, floors, -INF) * units,
        np.where(is_bound, limits, INF) * units,
    )
    with pytest.raises(InfeasibleError) as error:
        hull_of(problem)
    expected = {f"bounds[{i}]" for i in np.flatnonzero(guilty & is_bound)}
    expected |= {f"row {i}" for i in np.flatnonzero(np.append(guilty[~is_bound], True))}
    assert named_in(error) == expected


def test_a_start_that_grazes_a_face_does_not_confine_the_run():
    problem = problem_of([1e-3 + 1e-14, 1e-3], [[1, -1]], 0, INF)
    x = reduce(problem).place(np.full(2, 1e5))
    assert_feasible(problem, x)
    np.testing.assert_allclose(x, 1e5 + 1e-3, rtol=1e-13)


def test_a_thin_slab_does_not_limit_the_margin_of_another_face():
    problem = problem_of([0, 0, 0], [[1, -1, 0], [0, 0, 1]], [0, 0], [INF, 1e-12])
    x = reduce(problem).place(np.array([1e6, 1e6, 0]))
    assert_feasible(problem, x)
    np.testing.assert_allclose(x[:2], 1e6, rtol=1e-13)


def test_a_slab_taken_for_an_equality_keeps_a_start_and_reaches_small_points():
    problem = problem_of([1e4, 1e4], [[1, -1], [1, -1]], [-1e-12, -INF], [INF, 1e-12])
    space = reduce(problem)
    assert space.region.dimension == 1
    assert np.array_equal(space.frame.origin, problem.x0)
    np.testing.assert_allclose(space.place(space.frame.to_z(np.full(2, 0.01))), 0.01)


def test_a_variable_that_the_equalities_settle_on_its_bound_is_no_conflict():
    sides = [6000, 3e-7]
    problem = problem_of([0.08, 26.5], [[-3e4, 200], [0, 1e-8]], sides, sides, lower=0)
    assert_feasible(problem, reduce(problem).frame.origin)


def test_rounding_in_a_large_equality_is_no_conflict_between_small_bounds():
    for small in (0.1, 0.2, 0.3):
        total = 1e6 + small
        problem = problem_of([1, 1, 1], [[1, 1, 1]], total, total, [small, 0, 1e6], [9, 9, 1e6])
        space = reduce(problem)
        assert space.region.dimension == 0
        assert_feasible(problem, space.frame.origin)


def test_a_hidden_equality_is_found_among_variables_of_unlike_size():
    rows = [[-1, -3e-4, -2, 3e-6, -2e-6], [10, 3e-3, 20, -3e-5, 3e-5]]
    box = [-1e29, 0, 0, 0, 2e5], [1e29, 4e3, 1e29, 4e5, 2e5]
    problem = problem_of([0.13, 1124, 0.04, 1.1e5, 2.1e5], rows, -INF, [-0.6, 8], *box)
    assert reduce(problem).region.dimension == 3


@pytest.mark.parametrize("size", [1e-30, 1e-9, 1e12])
def test_a_triangle_of_any_size_has_an_interior(size):
    problem = problem_of([0, 0], [[1, 1]], -INF, size, lower=0)
    assert reduce(problem).region.dimension == 2


def test_a_large_simplex_is_entered_from_outside():
    x0 = np.append(np.full(75, 1.0), np.full(75, -1.0))
    space = reduce(problem_of(x0, np.ones((1, 150)), 1, 1, lower=0))
    assert space.region.dimension == 149
    np.testing.assert_allclose(space.frame.origin, np.maximum(x0, 0) / 75, atol=1e-12)
