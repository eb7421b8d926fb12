"""Reduced, scaled coordinates z on the set where the equalities hold, and the faces in them."""

from functools import cached_property

import numpy as np
from attrs import astuple, frozen
from scipy import linalg

from fle_asktell.arrays import (
    EPS,
    Indices,
    Mask,
    Matrix,
    Vector,
    largest,
    norm,
    row_norms,
    unit_rows,
)
from fle_asktell.problem.region import Problem

# A row that keeps less than this share of its length in the null space is constant there.
_CONSTANT = 1e-11


@frozen(eq=False)
class Frame:
    """The map `x = origin + scale * (W z)`, where W is orthonormal (section 2.2 of the paper).

    A free variable that no equality mentions keeps an axis of its own, so its bounds stay a box
    and a probe along it moves nothing else. `basis` is the block of W for the other ones.
    """

    origin: Vector
    scale: Vector
    alone: Indices
    coupled: Indices
    basis: Matrix

    @property
    def dimension(self) -> int:
        return len(self.alone) + int(self.basis.shape[1])

    @cached_property
    def offsets(self) -> Vector:
        """For each axis, how many units the variables that it moves are from 0, at most."""
        ratios = np.abs(self.origin) / self.scale
        return np.append(ratios[self.alone], [largest(ratios[self.coupled])] * self.basis.shape[1])

    def float_spacings(self, z: Vector) -> Vector:
        """Along each axis, the distance from one float of its variables to the next."""
        return EPS * (self.offsets + np.abs(z))

    def to_x(self, z: Vector) -> Vector:
        return self.origin + self.scale * self.moves(z)

    def shares_in(self, directions: Matrix) -> Vector:
        """The length of each variable's axis within the span of orthonormal `directions`."""
        moves = np.reshape([self.moves(way) for way in directions], (-1, len(self.scale)))
        return row_norms(moves.T)

    def moves(self, step: Vector) -> Vector:
        """How far a step moves each variable, in its own unit."""
        moves = np.zeros(len(self.origin))
        moves[self.alone] = step[: len(self.alone)]
        moves[self.coupled] = self.basis @ step[len(self.alone) :]
        return moves

    def exchanges(self, steps: Matrix, avoid: Indices | None = None) -> tuple[Matrix, Indices]:
        """Unit vectors with the span of `steps`, and the variable that leads each.

        Each moves its own leader and no other. A variable whose unit is far too small thus gets a
        direction to itself, in which the others do not hide how little it does.
        """
        moves, weights = np.array([self.moves(step) for step in steps]), np.ones(len(self.origin))
        if avoid is not None:
            weights[avoid] = 1e-3
        leaders = linalg.qr(moves * weights, mode="r", pivoting=True)[1][: len(steps)]
        return unit_rows(np.linalg.lstsq(moves[:, leaders], steps)[0]), leaders

    def to_z(self, x: Vector) -> Vector:
        step = (x - self.origin) / self.scale
        return np.concatenate([step[self.alone], step[self.coupled] @ self.basis])

    def term_sizes(self, z: Vector) -> Vector:
        """The size of what `to_x` adds up for each variable, which sets its rounding error."""
        step = np.zeros(len(self.origin))
        step[self.alone] = np.abs(z[: len(self.alone)])
        step[self.coupled] = norm(z[len(self.alone) :])
        return np.abs(self.origin) + self.scale * step

    @property
    def slopes(self) -> Matrix:
        """Each variable as a function of z. Unlike `reduce`, it takes no product of matrices."""
        slopes, count = np.zeros((len(self.origin), self.dimension)), len(self.alone)
        slopes[self.alone, np.arange(count)] = 1
        slopes[self.coupled, count:] = self.basis
        slopes *= self.scale[:, None]
        return slopes

    def reduce(self, rows: Matrix) -> Matrix:
        """Linear functions of x as functions of z."""
        scaled = rows * self.scale
        return np.hstack([scaled[:, self.alone], scaled[:, self.coupled] @ self.basis])


@frozen(eq=False)
class Faces:
    """The finite limits of the inequalities, as `normals @ z <= slack` with unit normals.

    Face i limits level `levels[i]` of the problem from above (side 1) or from below (side -1).
    A unit step along its normal changes that level by `rates[i]`. Where the equalities alone
    settle a level, the rate and the normal are zero and the slack is in the level's own units.
    """

    levels: Indices
    sides: Vector
    normals: Matrix
    slack: Vector
    rates: Vector

    def only(self, chosen: Mask) -> "Faces":
        return Faces(*(field[chosen] for field in astuple(self, recurse=False)))


def frame_of(problem: Problem, equalities: Indices, origin: Vector, scale: Vector) -> Frame:
    """The frame for independent rows `equalities` of the matrix, which `origin` satisfies."""
    free = ~problem.pinned[: problem.n]
    rows = problem.matrix[equalities]
    mentioned = (rows != 0).any(axis=0)
    coupled = np.flatnonzero(free & mentioned)
    orthogonal = linalg.qr(unit_rows((rows * scale)[:, coupled]).T)[0]
    basis = np.array(orthogonal[:, len(equalities) :], dtype=np.float64, order="C")
    return Frame(origin, scale, np.flatnonzero(free & ~mentioned), coupled, basis)


def faces_of(problem: Problem, frame: Frame) -> Faces:
    lows = np.flatnonzero(np.isfinite(problem.low) & ~problem.pinned)
    highs = np.flatnonzero(np.isfinite(problem.high) & ~problem.pinned)
    levels = np.concatenate([lows, highs])
    sides = np.repeat([-1.0, 1.0], [len(lows), len(highs)])
    limits = np.concatenate([problem.low[lows], problem.high[highs]])
    is_bound = levels < problem.n
    rows = problem.matrix[levels[~is_bound] - problem.n] * ~problem.pinned[: problem.n]
    normals = np.empty((len(levels), frame.dimension))
    normals[is_bound], normals[~is_bound] = frame.slopes[levels[is_bound]], frame.reduce(rows)
    lengths = np.empty(len(levels))
    lengths[is_bound] = frame.scale[levels[is_bound]]
    lengths[~is_bound] = row_norms(rows * frame.scale)
    rates = row_norms(normals)
    rates[rates <= _CONSTANT * lengths] = 0
    divisors = np.where(rates > 0, rates, 1.0)
    normals *= (sides * (rates > 0) / divisors)[:, None]
    slack = sides * (limits - problem.levels(frame.origin)[levels]) / divisors
    return Faces(levels, sides, normals, slack, rates)


def level_rows(problem: Problem, levels: Indices) -> Matrix:
    """The coefficients of some levels: an axis for a bound, a row of the matrix otherwise."""
    rows = np.zeros((len(levels), problem.n))
    is_bound = levels < problem.n
    rows[is_bound, levels[is_bound]] = 1
    rows[~is_bound] = problem.matrix[levels[~is_bound] - problem.n]
    return rows
