"""A curved surface between the points that succeeded and those that failed.

Each evaluation rules out the surfaces that put it on the wrong side. The estimate is the analytic
centre of those that remain, and the curvature of their barrier there gives its covariance.
"""

from typing import Self

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Mask, Matrix, Vector, row_norms

# What is expected at distance 1, beside the slope: a bend alike in all directions, other bends, and
# higher powers. The last excuse a far point for being on the wrong side.
_ROUND, _TWIST, _HIGHER = 1.0, 0.5, 0.3
_NEWTON_STEPS = 40


@frozen(eq=False)
class Surface:
    """Evaluations fail where `level + slope @ v + v @ bend @ v` is positive."""

    level: float
    slope: Vector
    bend: Matrix

    def __call__(self, v: Matrix) -> Vector:
        """At one point, or at each of some rows."""
        heights: Vector = self.level + ((self.slope + v @ self.bend) * v).sum(axis=-1)
        return heights

    def __add__(self, other: "Surface") -> "Surface":
        return Surface(self.level + other.level, self.slope + other.slope, self.bend + other.bend)

    def gradient(self, v: Vector) -> Vector:
        return self.slope + 2 * self.bend @ v

    def mapped(self, axes: Matrix) -> "Surface":
        """The same in u, where `v = axes @ u`."""
        return Surface(self.level, self.slope @ axes, axes.T @ self.bend @ axes)


@frozen(eq=False)
class Boundary:
    """A surface is a sum of a kernel about each point, times its sign and a weight."""

    points: Matrix
    signs: Vector
    system: Matrix
    weights: Vector

    @classmethod
    def between(cls, points: Matrix, failed: Mask) -> Self:
        signs, products = np.where(failed, 1.0, -1.0), points @ points.T
        squares = _ROUND * products.diagonal()
        kernel = 1 + products + (_TWIST * products) ** 2 + np.outer(squares, squares)
        system = kernel * np.outer(signs, signs) + np.diag(_excuses(points))
        return cls(points, signs, system, _centre(system))

    @property
    def surface(self) -> Surface:
        return self._sum(self.weights)

    def draw(self, rng: np.random.Generator) -> Surface:
        """One of the surfaces that the points leave open: any at all, pulled in by them."""
        count, m = self.points.shape
        twist, room = rng.standard_normal((m, m)), self.weights**-2
        bend = _TWIST * (twist + twist.T) / 2 + _ROUND * rng.standard_normal() * np.eye(m)
        free = Surface(rng.standard_normal(), rng.standard_normal((m,)), bend)
        blur = np.sqrt(_excuses(self.points) + room) * rng.standard_normal(count)
        pull = _solve(self.system + np.diag(room), self.signs * free(self.points) + blur)
        return free + self._sum(self.weights - pull)

    def _sum(self, weights: Vector) -> Surface:
        points, signed = self.points, self.signs * weights
        roundness = _ROUND**2 * (signed @ row_norms(points) ** 2) * np.eye(points.shape[1])
        bend = _TWIST**2 * (points.T * signed) @ points + roundness
        return Surface(float(signed.sum()), signed @ points, bend)


def _solve(system: Matrix, side: Vector) -> Vector:
    """A failure and a success a few floats apart make the system singular."""
    try:
        return np.asarray(np.linalg.solve(system, side), dtype=np.float64)
    except np.linalg.LinAlgError:
        return np.asarray(np.linalg.lstsq(system, side)[0], dtype=np.float64)


def _excuses(points: Matrix) -> Vector:
    return (_HIGHER * row_norms(points) ** 3) ** 2 + 1e-13


def _centre(system: Matrix) -> Vector:
    """Each weight is 1 over its point's margin, `system @ weights`. By primal-dual Newton steps."""
    weights, margins = np.ones(len(system)), np.ones(len(system))
    for _ in range(_NEWTON_STEPS):
        ratios = margins / weights
        change = _solve(system + np.diag(ratios), 1 / weights - system @ weights)
        other = 1 / weights - margins - ratios * change
        share = 0.95 / max(-(change / weights).min(), -(other / margins).min(), 0.95)
        weights, margins = weights + share * change, margins + share * other
        if share == 1 and np.abs(weights * margins - 1).max() < 0.1:
            break
    return weights
