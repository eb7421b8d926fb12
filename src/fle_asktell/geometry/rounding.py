"""Feasibility in floating point, in the caller's own variables and rows."""

import numpy as np
from attrs import frozen

from fle_asktell.arrays import EPS, Mask, Matrix, Vector
from fle_asktell.geometry.hull import rounding_shares
from fle_asktell.problem.region import Problem

_EQUALITY_SHARE = 1e-12


@frozen(eq=False)
class Checker:
    """A problem, with what the test of every request would otherwise compute again."""

    problem: Problem
    magnitudes: Matrix
    is_equality: Mask
    sides: Vector  # What the equalities are aimed at.
    margins: Vector  # The slack to keep, as a share of a row's terms. Negative for an equality.

    @classmethod
    def of(cls, problem: Problem, tightened: Problem) -> "Checker":
        """The limits are the caller's, but a row that `tightened` pins counts as an equality."""
        is_equality = tightened.pinned[problem.n :]
        shares = rounding_shares(problem)[problem.n :]
        margins = np.where(is_equality, -_EQUALITY_SHARE / 4, shares)
        sides = tightened.low[problem.n :][is_equality]
        return cls(problem, np.abs(problem.matrix), is_equality, sides, margins)

    def admits(self, x: Vector, is_lenient: bool = False) -> bool:
        """Whether a point from the caller is feasible as the caller would compute it.

        If it `is_lenient`, every row may miss its limit by as much as an equality may.
        """
        problem = self.problem
        in_box = (problem.lower <= x).all() and (x <= problem.upper).all()
        margins = np.where(self.is_equality | is_lenient, -_EQUALITY_SHARE, 0.0)
        return bool(in_box and self._holds(x, margins).all())

    def polish(self, x: Vector, errors: Vector) -> Vector | None:
        """Undo rounding `errors` in `x`. The answer is feasible in any order of summation.

        None means that `x` is too close to a face, or beyond it.
        """
        x = self._snap(x, errors)
        if not len(self.margins):
            return x
        for _ in range(3):
            holds = self._holds(x, self.margins)
            if holds.all():
                return x
            if holds[self.is_equality].all():
                break
            x = self._snap(self._refine_equalities(x), errors * (np.abs(x) <= 1e3 * errors))
        return None

    def _holds(self, x: Vector, margins: Vector) -> Mask:
        problem = self.problem
        levels = problem.matrix @ x
        needed = margins * (self.magnitudes @ np.abs(x))
        low, high = problem.low[problem.n :], problem.high[problem.n :]
        return (levels - low >= needed) & (high - levels >= needed)

    def _snap(self, x: Vector, errors: Vector) -> Vector:
        """Put a variable that is within rounding of zero or of a bound exactly there."""
        lower, upper = self.problem.lower, self.problem.upper
        x = np.where(np.abs(x) <= errors, 0.0, x)
        x = np.where(x - lower <= errors, lower, x)
        return np.where(upper - x <= errors, upper, x)

    def _refine_equalities(self, x: Vector) -> Vector:
        """Correct each variable in proportion to its size and to its distance from its bounds.

        So a row whose terms have all become tiny is still met relative to those terms.
        """
        problem = self.problem
        rows = problem.matrix[self.is_equality]
        residuals = self.sides - rows @ x
        weights = np.minimum(np.abs(x), 1e3 * np.minimum(x - problem.lower, problem.upper - x))
        sizes = np.abs(rows) @ np.abs(x) + np.abs(residuals)
        sizes[sizes == 0] = 1
        shares = np.linalg.lstsq(rows * weights / sizes[:, None], residuals / sizes, 1e3 * EPS)[0]
        refined: Vector = x + weights * shares
        return refined
