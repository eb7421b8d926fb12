"""A quadratic model of many variables, which takes in one point for O(m^2) operations.

It keeps the inverse of its kernel system, and changes the Hessian as little as the new value allows
(Powell, 2004). A change on the diagonal counts for less than one off it, since the curvature of
many variables is mostly each one's own.
"""

from collections.abc import Callable
from typing import Self

import numpy as np
from attrs import define, frozen

from fle_asktell.arrays import Matrix, Vector, row_norms

# The variances expected of an entry on the Hessian's diagonal, and of one change to all of those.
_DIAGONAL, _LEVEL = 100.0, 30.0


@define(eq=False)
class RunningModel:
    """In `u = (z - base) / unit`. The system's rows: the constant, the slopes, the points."""

    base: Vector
    unit: float
    points: Matrix
    values: Vector
    inverse: Matrix
    linear: Vector  # The value and the slopes at u = 0.
    settled: Matrix  # The Hessian's share from points that have left.
    weights: Vector  # The share of those that remain.
    updates: int = 0

    @classmethod
    def through(
        cls, z: Matrix, values: Vector, center: Vector, unit: float, hessian: Matrix
    ) -> Self:
        """The one whose Hessian is nearest to this. It costs O(m^3)."""
        points, (count, m) = (z - center) / unit, z.shape
        system = np.zeros((m + 1 + count, m + 1 + count))
        system[m + 1 :, m + 1 :] = _kernel(points, points)
        system[m + 1 :, : m + 1] = np.column_stack([np.ones(count), points])
        system[: m + 1, m + 1 :] = system[m + 1 :, : m + 1].T
        sizes = np.append(np.ones(m + 1), 1 / np.maximum(row_norms(points), 1.0) ** 2)
        system *= np.outer(sizes, sizes)
        system.flat[:: len(system) + 1] += np.repeat([-1e-16, 1e-13], [m + 1, count])
        inverse = np.linalg.inv(system) * np.outer(sizes, sizes)
        inverse = (inverse + inverse.T) / 2
        settled = unit * unit * hessian
        rest = values - values.min() - ((points @ settled) * points).sum(axis=1) / 2
        solution = inverse[:, m + 1 :] @ rest
        solution[0] += values.min()
        return cls(
            center,
            unit,
            points,
            values.copy(),
            inverse,
            solution[: m + 1],
            settled,
            solution[m + 1 :],
        )

    @property
    def z(self) -> Matrix:
        return self.base + self.unit * self.points

    def hessian(self) -> Matrix:
        """In z. It costs O(m^3)."""
        points, weights = self.points, self.weights
        hessian = self.settled + 2 * (points.T * weights) @ points
        hessian.flat[:: len(hessian) + 1] += _diagonal(points, weights)
        return hessian / self.unit**2

    def curvature(self) -> Callable[[Vector], Vector]:
        """What multiplies a step by the Hessian."""
        points, weights, diagonal = self.points, self.weights, _diagonal(self.points, self.weights)
        factor = self.unit**-2
        return lambda s: (
            factor * (self.settled @ s + 2 * (weights * (points @ s)) @ points + diagonal * s)
        )

    def expansion(self, z: Vector) -> tuple[float, Vector]:
        """The value and the gradient."""
        step = z - self.base
        slopes, bend = self.linear[1:] / self.unit, self.curvature()(step)
        return float(self.linear[0] + (slopes + bend / 2) @ step), slopes + bend

    def lagrange_slope(self, index: int, z: Vector) -> Vector:
        """Of the function that is 1 at this point, and 0 at the others."""
        m, u = len(z), (z - self.base) / self.unit
        column = self.inverse[m + 1 + index]
        weights = column[m + 1 :]
        bend = 2 * (weights * (self.points @ u)) @ self.points + _diagonal(self.points, weights) * u
        slope: Vector = column[1 : m + 1] + bend
        return slope / self.unit

    def offer(self, z: Vector) -> "Offer":
        u = (z - self.base) / self.unit
        row = np.concatenate([[1.0], u, _kernel(self.points, u[None])[:, 0]])
        lagrange, first = self.inverse @ row, len(u) + 1
        own = float(_kernel(u[None], u[None])[0, 0])
        novelty = own - float(row @ lagrange)
        volumes = self.inverse.diagonal()[first:] * max(novelty, 0) + lagrange[first:] ** 2
        return Offer(u, lagrange, max(novelty, 0), volumes, novelty > 1e-9 * own)

    def take(self, offer: "Offer", value: float, index: int | None) -> None:
        """Put a point in the place of this one, or else add it."""
        error = value - self.expansion(self.base + self.unit * offer.u)[0]
        first = len(offer.u) + 1
        if index is None:
            index = len(self.points)
            self._grow(offer)
        else:
            self._swap(offer, index)
        self.values[index], column = value, self.inverse[first + index]
        self.linear = self.linear + error * column[:first]
        self.weights = self.weights + error * column[first:]
        self.updates += 1

    def _grow(self, offer: "Offer") -> None:
        edge = np.append(offer.lagrange, -1.0)
        self.inverse = np.pad(self.inverse, (0, 1)) + np.outer(edge, edge / offer.novelty)
        self.points, self.weights = np.vstack([self.points, offer.u]), np.append(self.weights, 0.0)
        self.values = np.append(self.values, 0.0)

    def _swap(self, offer: "Offer", index: int) -> None:
        old, weight, row = self.points[index], self.weights[index], len(offer.u) + 1 + index
        self.settled = self.settled + np.outer(2 * weight * old, old)
        self.settled.flat[:: len(old) + 1] += _diagonal(old[None], self.weights[[index]])
        self.points[index], self.weights[index] = offer.u, 0.0
        pair, share = np.array([-offer.lagrange, self.inverse[row]]), offer.lagrange[row]
        pair[0, row] += 1
        mix = np.array([[pair[1, row], share], [share, -offer.novelty]]) / offer.volumes[index]
        self.inverse += pair.T @ (mix @ pair)


@frozen(eq=False)
class Offer:
    """What a new point would do to the system."""

    u: Vector
    lagrange: Vector
    novelty: float  # The factor on the determinant if it is added.
    volumes: Vector  # The same if it takes the place of each point.
    is_new: bool  # Whether it may be added, which takes more novelty than rounding gives.


def _kernel(first: Matrix, second: Matrix) -> Matrix:
    squares, others = first * first, second * second
    level = np.outer(squares.sum(axis=1), others.sum(axis=1))
    kernel: Matrix = (first @ second.T) ** 2 + _DIAGONAL * squares @ others.T + _LEVEL * level
    return kernel


def _diagonal(points: Matrix, weights: Vector) -> Vector:
    """The Hessian of the kernel's last two terms."""
    squares = weights @ (points * points)
    diagonal: Vector = 2 * (_DIAGONAL * squares + _LEVEL * squares.sum())
    return diagonal
