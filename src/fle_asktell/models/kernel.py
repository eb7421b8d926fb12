"""Fit polynomials to samples, as a Gaussian process whose linear part is free.

For exact values this is interpolation with the least change of the Hessian (Powell, 2004). The norm
is that of the trust region's coordinates, so the fit adapts to bad scaling as a BFGS update does.
For noisy values it is regression, with amplitudes that are learnt from the same values.
"""

import math
from functools import cached_property
from typing import Self

import numpy as np
from attrs import evolve, frozen

from fle_asktell.arrays import Matrix, Vector, row_norms, unit_rows
from fle_asktell.models.polynomials import Polynomials

_CUBIC, _QUARTIC = 0.005, 0.05  # The variance expected of each power, over that of the one before.
_NOISY_QUARTIC = 0.1
_DIAGONAL = 0.3  # The variance expected on a Hessian's diagonal, over that of all the rest.


@frozen
class Amplitudes:
    """Standard deviations of the terms of a noisy value, at distance 1 from the centre."""

    noise: float
    quadratic: float
    higher: float
    relative_noise: float  # Noise often grows with the value, so high values count for less.

    def zoomed(self, factor: float) -> Self:
        """The same for a unit of distance that is `factor` times as long."""
        return evolve(self, quadratic=self.quadratic * factor**2, higher=self.higher * factor**3)


@frozen(eq=False)
class Kernel:
    """The covariance of the values at `points`, over the variance of a quadratic term."""

    points: Matrix  # The first is the centre.
    cubic: float
    quartic: float
    ridge: Vector
    is_round: bool  # Whether it expects a Hessian near a multiple of the identity.
    axes: Matrix  # Along each row it expects more curvature than between two of them.

    @classmethod
    def exact(cls, points: Matrix, sizes: Vector, axes: Matrix | None = None) -> Self:
        """For points in the order of their distance, whose values change by these `sizes`.

        The ridge loosens the fit slightly with distance, and strongly at a value that has blown up.
        """
        distances = row_norms(points)
        spread = max(1.0, float(distances[: points.shape[1] + 1][-1])) ** 2
        cubic, squares = _CUBIC / spread, distances**2
        excess = np.maximum(outlier_ratios(distances, sizes), 1) ** 2 - 1
        ridge = 1e-12 + 1e-6 * cubic * squares**3 + excess * np.maximum(squares, 1e-2) ** 2
        own = points[:0] if axes is None else (_DIAGONAL * len(axes)) ** 0.25 * unit_rows(axes)
        return cls(points, cubic, _QUARTIC / spread, ridge, False, own)

    @classmethod
    def noisy(cls, points: Matrix, sizes: Vector, prior: Amplitudes) -> Self:
        """The ridge is the noise, and at far points also what no polynomial explains."""
        cubic, squares = (prior.higher / prior.quadratic) ** 2, row_norms(points) ** 2
        scatter = (np.hypot(prior.noise, prior.relative_noise * sizes) / prior.quadratic) ** 2
        ridge = scatter + 0.01 * cubic * squares**4 + 1e-12 * squares**2
        return cls(points, cubic, _NOISY_QUARTIC, ridge, True, points[:0])

    @cached_property
    def terms(self) -> tuple[Matrix, Matrix]:
        """The covariances from the second powers, and from the higher ones."""
        t = self.points @ self.points.T
        second, higher = t * t, self.cubic * t * t * t * (1 + self.quartic * t)
        if len(self.axes):
            squares = (self.points @ self.axes.T) ** 2
            second = second + squares @ squares.T
        return second + np.outer(t.diagonal(), t.diagonal()) if self.is_round else second, higher

    def solve(self, changes: Matrix, is_level: bool = False) -> tuple[Matrix, Matrix]:
        """For each column, the weights, the constant and the slopes; and the last two's covariance.

        A tiny ridge on the slopes keeps the system regular where the points do not span the space.
        If the fit `is_level`, a vast one holds them at 0.
        """
        (count, m), (second, higher) = self.points.shape, self.terms
        matrix = second + higher + np.diag(self.ridge)
        factors = 1 / np.sqrt(matrix.diagonal() + 1e-2)  # They balance the rows.
        system = np.zeros((count + m + 1, count + m + 1))
        system[:count, :count] = matrix * factors * factors[:, None]
        system[count, :count], system[count + 1 :, :count] = factors, self.points.T * factors
        system[:count, count:] = system[count:, :count].T
        np.fill_diagonal(system[count + 1 :, count + 1 :], -1e20 if is_level else -1e-10)
        sides = np.zeros((len(system), m + 1 + changes.shape[1]))
        sides[count:, : m + 1], sides[:count, m + 1 :] = np.eye(m + 1), factors[:, None] * changes
        try:
            solution = np.asarray(np.linalg.solve(system, sides), dtype=np.float64)
        except np.linalg.LinAlgError:
            solution = np.nan * sides
        solution[:count] *= factors[:, None]
        return solution[:, m + 1 :], -solution[count:, : m + 1]


def fit_polynomials(
    kernel: Kernel, table: Matrix, hessian: Matrix | None = None, slopes: Matrix | None = None
) -> Polynomials | None:
    """Models of the columns of `table`, in which NaN marks a gap. None if the data overflow.

    Each changes as little as it can from this `hessian`. Given `slopes`, only curvature is fitted.
    """
    points, (count, m), is_level = kernel.points, kernel.points.shape, slopes is not None
    changes = table - table[0] if slopes is None else table - table[0] - points @ slopes
    if hessian is not None:
        changes -= (points @ hessian * points).sum(axis=1, keepdims=True) / 2
    solution, covariance = kernel.solve(np.nan_to_num(changes), is_level)
    if (has_gaps := np.isnan(changes).any(axis=0)).any():
        rows = np.flatnonzero(~np.isnan(changes).any(axis=1))
        fewer = evolve(kernel, points=points[rows], ridge=kernel.ridge[rows])
        own, covariance = fewer.solve(changes[rows][:, has_gaps], is_level)
        solution[:, has_gaps] = 0
        solution[np.ix_(np.append(rows, count + np.arange(m + 1)), has_gaps)] = own
    if not np.isfinite(np.vdot(solution, solution)):
        return None
    weights = solution[:count]
    roundness = row_norms(points) ** 2 @ weights * kernel.is_round
    return Polynomials(
        constants=table[0] + solution[count],
        slopes=solution[count + 1 :] if slopes is None else slopes,
        shares=roundness if hessian is None else np.ones(table.shape[1]),
        bend=2 * np.eye(m) if hessian is None else hessian,
        points=points,
        weights=weights,
        axes=kernel.axes,
        diagonals=(kernel.axes @ points.T) ** 2 @ weights,
        cubic=kernel.cubic,
        quartic=kernel.quartic,
        covariance=covariance[1:, 1:],
        constant_variance=float(covariance[0, 0]),
    )


def reestimated(prior: Amplitudes, points: Matrix, changes: Vector) -> Amplitudes:
    """Amplitudes that explain these `changes` better, by a step of MacKay's iteration (1992).

    One that had sunk far below the noise would never be seen to grow again, so there is a floor.
    """
    kernel = Kernel.noisy(points, changes, prior)
    precision = kernel.solve(np.eye(len(points)))[0][: len(points)]
    scores, variance = precision @ changes / prior.quadratic, (prior.noise / prior.quadratic) ** 2
    if not np.isfinite(scores @ scores):
        return prior

    def factor(term: Matrix, inertia: float) -> float:
        found, expected = (
            max(float(v), 0.0) for v in (scores @ term @ scores, np.vdot(precision, term))
        )
        return math.sqrt(min(max((found + inertia) / (expected + inertia), 0.1), 100.0))

    noise = prior.noise * min(1.2, factor(variance * np.eye(len(points)), inertia=3))
    second, higher = kernel.terms
    higher = higher + np.diag(0.01 * kernel.cubic * row_norms(points) ** 8)
    return Amplitudes(
        noise=noise,
        quadratic=max(prior.quadratic * factor(second, inertia=0.5), noise),
        higher=max(prior.higher * factor(higher, inertia=0.5), noise / 10),
        relative_noise=prior.relative_noise,
    )


def outlier_ratios(distances: Vector, sizes: Vector) -> Vector:
    """How many times each change exceeds the most that is plausible at its distance."""
    squares = distances * distances
    rates = np.sort(np.abs(sizes) / np.maximum(np.maximum(distances, squares), 1e-9))
    plausible = 30 * rates[len(rates) // 2] * np.maximum(squares, 1)
    return np.abs(sizes) / (plausible + 1e-300) if plausible[0] > 0 else np.zeros(len(sizes))
