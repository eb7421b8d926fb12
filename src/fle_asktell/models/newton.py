"""One Newton step on a merit with kinks: its parts and outputs are taken as linear, in one QP."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Matrix, Vector, largest, norm, row_norms, unit_rows
from fle_asktell.geometry.region import Region
from fle_asktell.models.epigraph import Affine, Distances, minimize_terms
from fle_asktell.models.merit import Merit

# The least curvature, as a share of the steepest slope. The second is for when the solver fails.
_FLOORS = (1e-9, 1e-4)


@frozen(eq=False)
class Newton:
    move: Vector
    multipliers: Vector
    promised: float  # The gain, by the affine functions.


@frozen(eq=False)
class Subproblem:
    """The QP of one step, which can be solved over many regions."""

    merit: Merit
    affine: Affine
    hessian: Matrix  # Convex, and with the Gauss-Newton term of squares.
    gradient: Vector
    terms: tuple[Affine, Distances]
    steepest: float

    @classmethod
    def of(cls, merit: Merit, affine: Affine, hessian: Matrix, multipliers: Vector) -> Self:
        """The `hessian` is that of the functions times the `multipliers`."""
        count, is_squares = len(affine.constants) - len(merit.weights), merit.combine == "squares"
        gradient, sizes = np.zeros(len(hessian)), row_norms(affine.slopes)
        if is_squares:
            own = affine.slopes[:count]
            hessian, gradient = hessian + 2 * own.T @ own, 2 * affine.constants[:count] @ own
        hessian = _convexified(hessian, _held(merit, affine.slopes, multipliers, count))
        steepest = norm(gradient) if is_squares else largest(sizes[:count])
        steepest += largest(sizes[count:] * merit.weights) + largest(hessian)
        return cls(merit, affine, hessian, gradient, _terms(merit, affine, count), steepest)

    def solve(self, steps: Region, floors: Sequence[float] = _FLOORS) -> Newton | None:
        """None if the QP fails, as it does where there are no `steps`."""
        merit, affine = self.merit, self.affine
        for floor in floors:
            curved = self.hessian + floor * self.steepest * np.eye(steps.dimension)
            if solution := minimize_terms(curved, self.gradient, *self.terms, steps):
                break
        else:
            return None
        count = len(affine.constants) - len(merit.weights)
        reached, of_parts = affine.constants + affine.slopes @ solution.step, solution.of_planes
        if merit.combine == "max-abs":
            of_parts = of_parts[:count] - of_parts[count:]
        of_parts = 2 * reached[:count] if merit.combine == "squares" else of_parts
        multipliers = np.append(of_parts, solution.of_distances)
        return Newton(solution.step, multipliers, merit(affine.constants) - merit(reached))

    def bend(self, move: Vector) -> float:
        """What the curvature adds to the affine change. That of squares has some of it already."""
        count = len(self.affine.constants) - len(self.merit.weights)
        counted = norm(self.affine.slopes[:count] @ move) ** 2 * (self.merit.combine == "squares")
        return float(move @ self.hessian @ move) / 2 - counted


def _terms(merit: Merit, affine: Affine, count: int) -> tuple[Affine, Distances]:
    """The planes of a maximum, and the distances: an absolute value is that from 0."""
    values, slopes, ranges = affine.constants, affine.slopes, merit.ranges
    planes = Affine(values[:count], slopes[:count])
    if merit.combine == "max-abs":
        both = [planes.constants, -planes.constants], [planes.slopes, -planes.slopes]
        planes = Affine(*map(np.concatenate, both))
    elif merit.combine in ("abs", "squares"):
        planes = Affine(values[:0], slopes[:0])
    more = count if merit.combine == "abs" else 0
    return planes, Distances(
        Affine(values[count - more :], slopes[count - more :]),
        lower=np.append(np.zeros(more), ranges.lower),
        upper=np.append(np.zeros(more), ranges.upper),
        weights=np.append(np.ones(more), merit.weights),
    )


def _held(merit: Merit, slopes: Matrix, multipliers: Vector, count: int) -> Matrix:
    """The directions in which kinks, and not curvature, hold the step."""
    own, rows, sizes = multipliers[:count], slopes[:count], np.abs(multipliers)
    if merit.combine == "abs":
        rows = rows[sizes[:count] < 0.99][: 2 * rows.shape[1]]
    elif merit.combine in ("max", "max-abs"):
        rows = np.sign(own[own != 0])[:, None] * rows[own != 0] - own @ rows
    else:
        rows = rows[:0]
    is_active = (sizes[count:] > 0) & (sizes[count:] < 0.99 * merit.weights)
    return unit_rows(np.vstack([rows, slopes[count:][is_active]]))


def _convexified(hessian: Matrix, held: Matrix) -> Matrix:
    """Curvature is added across the kinks first, where it does not change the step along them."""
    curvatures, directions = np.linalg.eigh(hessian)
    if curvatures[0] >= 0:
        return hessian
    if len(held):
        curvatures, directions = np.linalg.eigh(hessian - 5 * curvatures[0] * held.T @ held)
    convex: Matrix = (directions * np.maximum(curvatures, 0)) @ directions.T
    return convex
