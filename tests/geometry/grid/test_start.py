"""The nearest feasible grid point and the neighbours, beside an enumeration of small grids."""

import itertools

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import fle_asktell as fle
from fle_asktell.geometry.grid.neighbours import feasible_assignments, neighbours
from fle_asktell.local.spaces import first_space
from fle_asktell.problem.settings import read_plan

GRID = np.array(list(itertools.product(range(6), repeat=3)))


def drawn(seed):
    """A start, settings with two random rows, and all the feasible points."""
    rng = np.random.default_rng(seed)
    matrix, lower = rng.integers(-4, 5, (2, 3)) + np.eye(2, 3) * 5, rng.integers(0, 20, 2)
    row = LinearConstraint(matrix, lower, lower + rng.choice([0, 1, 15], 2))
    levels = GRID @ matrix.T
    feasible = GRID[((row.lb <= levels) & (levels <= row.ub)).all(axis=1)]
    settings = {"bounds": (0, 5), "constraints": row, "discrete": 1, "scale": 1}
    return rng.uniform(0, 5, 3), settings, feasible


@pytest.mark.parametrize("seed", range(40))
def test_the_start_is_feasible_unless_no_point_is(seed):
    x0, settings, feasible = drawn(seed)
    if not len(feasible):
        with pytest.raises(fle.InfeasibleError):
            fle.Optimizer(x0, **settings)
        return
    with np.errstate(all="ignore"):  # As in the engine.
        space = first_space(read_plan(x0, settings))
    distances = np.linalg.norm(feasible - x0, axis=1)
    assert space.origin.tolist() in feasible.tolist()
    assert np.linalg.norm(space.origin - x0) <= 1.02 * distances.min()
    if len(z := np.zeros(space.region.dimension)):
        every = feasible_assignments(space.lattice, space.region, z)
        assert sorted(map(list, every)) == feasible.tolist()
        adjacent = feasible[np.abs(feasible - space.origin).sum(axis=1) == 1]
        assert {*map(tuple, adjacent)} <= {*neighbours(space.lattice, space.region, z)} <= {*every}


def test_under_an_equality_a_neighbour_is_one_up_and_one_down():
    space = first_space(read_plan([2, 2, 2], {"constraints": "x0 + x1 + x2 == 6", "discrete": 1}))
    found = neighbours(space.lattice, space.region, np.zeros(2))
    assert sorted(found) == sorted(itertools.permutations([1, 2, 3]))


@pytest.mark.parametrize(
    ("row", "bounds", "message"),
    [
        ("2*a + 2*b == 7", None, "In conflict: '2.a . 2.b == 7'"),
        ("0.2 <= a - b <= 0.8", (0, 50), "No point on the grid of a, b satisfies"),
        ("0.2 <= a - b <= 0.8", None, "there may be one. Give one as the start"),
    ],
)
def test_an_empty_grid_names_its_constraints(row, bounds, message):
    with pytest.raises(fle.InfeasibleError, match=message):
        fle.Optimizer({"a": 0, "b": 0}, bounds=bounds, constraints=row, discrete=1)
