"""A polynomial model of each part and each output, from one kernel system.

All have the same samples, so they differ only in the system's right-hand side. No Hessian is held
for any of them: time and memory are linear in their number.
"""

from typing import Self

import numpy as np
from attrs import evolve, frozen

from fle_asktell.arrays import Matrix, Vector
from fle_asktell.models.interpolation import exact_kernel
from fle_asktell.models.regression import Amplitudes
from fle_asktell.models.surrogate import kernel_system

_NOISY_QUARTIC = 0.1


@frozen(eq=False)
class Kernel:
    """`t**2 * (1 + cubic * t * (1 + quartic * t))` of each pair's product t, plus a ridge."""

    points: Matrix
    matrix: Matrix
    cubic: float
    quartic: float

    @classmethod
    def exact(cls, points: Matrix, sizes: Vector) -> Self:
        """The `sizes` of the changes show which samples have blown up."""
        return cls(points, *exact_kernel(points, sizes))

    @classmethod
    def noisy(cls, points: Matrix, amplitudes: Amplitudes) -> Self:
        t = points @ points.T
        cubic = (amplitudes.higher / amplitudes.quadratic) ** 2
        matrix = t * t * (1 + cubic * t * (1 + _NOISY_QUARTIC * t))
        scatter = (amplitudes.noise / amplitudes.quadratic) ** 2
        matrix.flat[:: len(t) + 1] += scatter + 0.01 * cubic * t.diagonal() ** 4 + 1e-12
        return cls(points, matrix, cubic, _NOISY_QUARTIC)


@frozen(eq=False)
class Polynomials:
    """`levels + u @ slopes + kernel(points @ u) @ weights`, with a column for each function."""

    levels: Vector
    slopes: Matrix
    points: Matrix
    weights: Matrix
    cubic: float
    quartic: float

    def __call__(self, u: Vector) -> Vector:
        """At one point, or at each of some rows."""
        t = u @ self.points.T
        bends = t * t * (1 + self.cubic * t * (1 + self.quartic * t))
        return self.levels + (u @ self.slopes + bends @ self.weights)

    def jacobian(self, u: Vector) -> Matrix:
        if not u.any():
            return self.slopes.T
        t = self.points @ u
        rates = t * (2 + self.cubic * t * (3 + 4 * self.quartic * t))
        return (self.slopes + (self.points.T * rates) @ self.weights).T

    def hessian(self, u: Vector, mix: Vector) -> Matrix:
        """Of the sum of the functions, each times its entry of `mix`."""
        t = self.points @ u
        bends = 2 + self.cubic * t * (6 + 12 * self.quartic * t)
        return (self.points.T * (bends * (self.weights @ mix))) @ self.points

    def zoomed(self, factor: float) -> Self:
        """The same for a unit of u that is `factor` times as long."""
        return evolve(self, slopes=factor * self.slopes, points=factor * self.points)


def fit_polynomials(
    kernel: Kernel, table: Matrix, slopes: Matrix | None = None
) -> tuple[Polynomials, Matrix] | None:
    """The models of the columns of `table`, and the covariance of their slopes. None on overflow.

    Row 0 is for the centre. NaN marks the rows that some columns lack. Given the `slopes`, only the
    curvature is fitted.
    """
    points, (count, m) = kernel.points, kernel.points.shape
    changes = table - table[0] if slopes is None else table - table[0] - points @ slopes
    is_missing = np.isnan(changes)
    has_gaps = is_missing.any(axis=0)
    try:
        solution, covariance = _solve(kernel, np.nan_to_num(changes), slopes is not None)
        if has_gaps.any():
            rows = np.flatnonzero(~is_missing.any(axis=1))
            fewer = evolve(kernel, points=points[rows], matrix=kernel.matrix[np.ix_(rows, rows)])
            own, covariance = _solve(fewer, changes[rows][:, has_gaps], slopes is not None)
            solution[:, has_gaps] = 0
            solution[np.ix_(np.append(rows, count + np.arange(m + 1)), has_gaps)] = own
    except np.linalg.LinAlgError:
        return None
    if not np.isfinite(np.vdot(solution, solution)):
        return None
    weights, levels = solution[:count], table[0] + solution[count]
    slopes = solution[count + 1 :] if slopes is None else slopes
    return Polynomials(levels, slopes, points, weights, kernel.cubic, kernel.quartic), covariance


def _solve(kernel: Kernel, changes: Matrix, is_level: bool) -> tuple[Matrix, Matrix]:
    """The weights, the constant and the slopes, as rows; a vast ridge holds the slopes at 0."""
    count, m = kernel.points.shape
    system, factors = kernel_system(kernel.matrix, kernel.points, 1e20 if is_level else 1e-10)
    sides = np.zeros((len(system), m + changes.shape[1]))
    sides[count + 1 :, :m] = np.eye(m)
    sides[:count, m:] = factors[:, None] * changes
    solution = np.asarray(np.linalg.solve(system, sides), dtype=np.float64)
    solution[:count] *= factors[:, None]
    return solution[:, m:], -solution[count + 1 :, :m]
