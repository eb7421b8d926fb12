"""Regions whose variables' ranges run from 1e-11 to 1e21."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint

import fle_asktell as fle
from tests.support import check_feasible


def region(seed):
    """Rows around a point inside the box, in units that only the ranges give away."""
    rng = np.random.default_rng(seed)
    n, count = rng.integers(2, 8, size=2)
    units = 10.0 ** rng.choice([-11, 0, 21], n)
    matrix = rng.normal(size=(count, n)) * (rng.random((count, n)) < 0.7)
    matrix[~matrix.any(axis=1), 0] = 1
    levels, widths = matrix @ rng.uniform(0.1, 0.9, n), 10 ** rng.uniform(-3, 0, count)
    widths[: min(rng.integers(3), n - 1)] = 0
    rows = LinearConstraint(matrix / units, levels - widths, levels + widths)
    return rng.random(n) * units, Bounds(0 * units, units), rows


@given(st.integers(0, 2**32))
@example(25)
@example(63)
@example(64)
def test_a_region_with_a_point_is_not_refused(seed):
    x0, bounds, rows = region(seed)
    check_feasible(next(fle.search(x0, bounds=bounds, constraints=rows)).points[0], bounds, [rows])


def test_an_empty_one_still_is():
    rows = LinearConstraint([[1e11, 1e-21]], lb=2.001)
    with pytest.raises(fle.InfeasibleError, match=r"bounds\[0\], bounds\[1\], constraints row 0"):
        fle.search([0, 0], bounds=[(0, 1e-11), (0, 1e21)], constraints=rows)
