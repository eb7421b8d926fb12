"""The geometry that setting up a problem needs.

None of it comes from the package, so that a fault there cannot excuse itself here.
"""

import attrs
import numpy as np
from scipy.linalg import null_space
from scipy.optimize import linprog

from .problem import Array, Mask, Region, Rows

NO_ROOM = 1e-9


def make_region(lower: Array, upper: Array, equalities: Rows, inequalities: Rows) -> Region:
    """A region with no row marked as pinned."""
    return Region(lower, upper, equalities, inequalities, np.zeros(len(inequalities), bool))


def project(region: Region, x: Array) -> Array:
    """The point of the region nearest to `x`."""
    import daqp

    clipped = np.clip(x, region.lower, region.upper)
    if region.contains_strictly(clipped):
        return clipped
    equal, below = region.equalities, region.inequalities
    matrix = np.vstack([equal.matrix, below.matrix])
    upper = np.concatenate([region.upper, equal.limit, below.limit])
    lower = np.concatenate([region.lower, equal.limit, np.full(len(below), -np.inf)])
    nearest, _, flag, _ = daqp.solve(np.eye(len(x)), -x, matrix, upper, lower, primal_tol=1e-12)
    if flag != 1:
        raise ArithmeticError(f"the projection failed with daqp's exit flag {flag}")
    return np.clip(nearest, region.lower, region.upper)


def find_pinned(region: Region, inside: Array) -> Mask:
    """Which inequalities have no slack anywhere in the region, given one point of it."""
    rows = region.inequalities
    no_room = NO_ROOM * np.maximum(rows.size(inside), 1.0)
    pinned = -rows.excess(inside) <= no_room
    for row in np.flatnonzero(pinned):
        pinned[row] = rows.limit[row] - _lowest(region, rows.matrix[row]) <= no_room[row]
    return pinned


def _lowest(region: Region, cost: Array) -> float:
    equal, below = region.equalities, region.inequalities
    bounds = np.column_stack([region.lower, region.upper])
    answer = linprog(cost, below.matrix, below.limit, equal.matrix, equal.limit, bounds)
    return answer.fun if answer.success else -np.inf


@attrs.frozen(eq=False)
class Reduction:
    """A region without its equalities and fixed variables, as `x = origin + basis @ z`."""

    origin: Array
    basis: Array
    start: Array
    lower: Array
    upper: Array
    inequalities: Rows

    def expand(self, z: Array) -> Array:
        return self.origin + self.basis @ z


def eliminate_equalities(region: Region, start: Array) -> Reduction:
    """Restate the region for a solver that needs an interior."""
    free = region.lower < region.upper
    axes = np.eye(len(start))[:, free]
    if not len(region.equalities):
        origin = np.where(free, 0.0, start)
        rows = _substitute(region.inequalities, origin, axes)
        return Reduction(origin, axes, start[free], region.lower[free], region.upper[free], rows)
    basis = axes @ null_space(region.equalities.matrix @ axes)
    rows = _substitute(with_bounds(region.inequalities, region.lower, region.upper), start, basis)
    unbounded = np.full(basis.shape[1], np.inf)
    return Reduction(start, basis, np.zeros_like(unbounded), -unbounded, unbounded, rows)


def with_bounds(rows: Rows, lower: Array, upper: Array) -> Rows:
    """The inequalities `rows`, followed by the finite bounds written as inequalities."""
    identity = np.eye(len(lower))
    matrix = np.vstack([rows.matrix, identity, -identity])
    limit = np.concatenate([rows.limit, upper, -lower])
    finite = np.isfinite(limit)
    return Rows(matrix[finite], limit[finite])


def _substitute(rows: Rows, origin: Array, basis: Array) -> Rows:
    matrix = rows.matrix @ basis
    varies = np.linalg.norm(matrix, axis=1) > 1e-12 * np.linalg.norm(rows.matrix, axis=1)
    return Rows(matrix[varies], -rows.excess(origin)[varies])
