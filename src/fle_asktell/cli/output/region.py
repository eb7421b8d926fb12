"""What `check` says about the feasible region."""

import time

import numpy as np
from attrs import frozen
from scipy.optimize import linprog

from fle_asktell.arrays import Indices, Matrix, Vector, row_norms
from fle_asktell.geometry.balance import balancing_scale
from fle_asktell.geometry.hull import hull_of
from fle_asktell.problem.region import Problem

SECONDS = 5.0  # For the rows that need an LP each.

_ROUNDING = 1e-9


@frozen
class Redundancy:
    rows: list[int]  # They can all go without changing the region. Of two equal ones, the later.
    unexamined: int


def free_dimensions(problem: Problem) -> int:
    with np.errstate(all="ignore"):
        hull = hull_of(problem)
    return problem.n - int(hull.problem.pinned[: problem.n].sum()) - len(hull.equalities)


def redundancy(problem: Problem) -> Redundancy:
    sides = _Sides.of(problem)
    kept = np.zeros(len(problem.matrix), dtype=bool)
    kept[sides.rows[_highest(sides.normals, sides.lower, sides.upper) > sides.offsets]] = True
    doubtful, deadline = np.flatnonzero(kept).tolist(), time.monotonic() + SECONDS
    while doubtful and time.monotonic() < deadline:
        kept[row := doubtful.pop()] = False
        others = np.flatnonzero(kept[sides.rows])
        kept[row] = not all(
            sides.imply(others, int(own)) for own in np.flatnonzero(sides.rows == row)
        )
    return Redundancy(np.flatnonzero(~kept).tolist(), len(doubtful))


@frozen(eq=False)
class _Sides:
    """`normals @ x <= offsets`, in balanced units. Each is a side of one of the `rows`."""

    normals: Matrix
    offsets: Vector
    rows: Indices
    lower: Vector
    upper: Vector

    @classmethod
    def of(cls, problem: Problem) -> "_Sides":
        scale, n = balancing_scale(problem) if len(problem.matrix) else 1.0, problem.n
        normals = np.vstack([problem.matrix, -problem.matrix]) * scale
        offsets, lengths = np.append(problem.high[n:], -problem.low[n:]), row_norms(normals)
        real = np.flatnonzero(np.isfinite(offsets) & (lengths > 0))
        normals, offsets = normals[real] / lengths[real, None], offsets[real] / lengths[real]
        rows = real % max(len(problem.matrix), 1)
        return cls(normals, offsets, rows, problem.lower / scale, problem.upper / scale)

    def imply(self, others: Indices, own: int) -> bool:
        """The LP only suggests weights on the others. Their sum is then checked, term by term."""
        normal, normals, offsets = self.normals[own], self.normals[others], self.offsets[others]
        box = np.column_stack([self.lower, self.upper])
        if not len(others) or not (found := linprog(-normal, normals, offsets, bounds=box)).success:
            return False
        weights = np.maximum(-found.ineqlin.marginals, 0)
        rest = normal - weights @ normals
        rest[np.abs(rest) <= _ROUNDING * np.abs(normal) + _ROUNDING * weights @ np.abs(normals)] = 0
        terms = np.append(weights * offsets, _highest(np.diag(rest), self.lower, self.upper))
        excess = terms.sum() - self.offsets[own]
        return bool(np.isfinite(excess) and excess <= _ROUNDING * np.abs(terms).sum())


def _highest(normals: Matrix, lower: Vector, upper: Vector) -> Vector:
    """Of each row, over the box."""
    corners = np.where(normals > 0, upper, np.where(normals < 0, lower, 0.0))
    heights: Vector = (normals * corners).sum(axis=1)
    return heights
