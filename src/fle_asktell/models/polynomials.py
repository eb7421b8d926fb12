"""Polynomial models of several functions, in the trust region's coordinates u.

One value is the case of one function. All have the same samples, and no Hessian is held for any of
them, so time and memory are linear in their number.
"""

from typing import Self

from attrs import evolve, frozen

from fle_asktell.arrays import Matrix, Vector


@frozen(eq=False)
class Polynomials:
    """`constants + u @ slopes + shares * u @ bend @ u / 2 + kernel(points @ u) @ weights`.

    To that add `(axes @ u)**2 @ diagonals`, the curvature in each variable on its own.
    Each function is a column. The kernel is `t**2 * (1 + cubic * t * (1 + quartic * t))`. Its
    higher powers keep far points from spoiling the Hessian, and let a step follow a curved valley.
    """

    constants: Vector
    slopes: Matrix
    shares: Vector
    bend: Matrix
    points: Matrix
    weights: Matrix
    axes: Matrix
    diagonals: Matrix
    cubic: float
    quartic: float
    covariance: Matrix  # Of the slopes, over the variance that the fit expects of a curvature.
    constant_variance: float = 0.0  # Of the constants, in the same unit.

    def __call__(self, u: Vector) -> Vector:
        """The values at one point, or at each of some rows."""
        t, bend = u @ self.points.T, (u @ self.bend * u).sum(axis=-1, keepdims=True) / 2
        powers = t * t * (1 + self.cubic * t * (1 + self.quartic * t))
        own = (u @ self.axes.T) ** 2 @ self.diagonals
        values: Vector = self.constants + (
            u @ self.slopes + bend * self.shares + powers @ self.weights + own
        )
        return values

    def jacobian(self, u: Vector) -> Matrix:
        if not u.any():
            return self.slopes.T
        t = self.points @ u
        rates = self.points.T * (t * (2 + self.cubic * t * (3 + 4 * self.quartic * t)))
        own = self.axes.T * (2 * self.axes @ u) @ self.diagonals
        return (self.slopes + (self.bend @ u)[:, None] * self.shares + rates @ self.weights + own).T

    def hessian(self, u: Vector, mix: Vector) -> Matrix:
        """The Hessian of the sum of the functions, each times its entry of `mix`."""
        t = self.points @ u
        bends = (2 + self.cubic * t * (6 + 12 * self.quartic * t)) * (self.weights @ mix)
        hessian: Matrix = (self.shares @ mix) * self.bend + (self.points.T * bends) @ self.points
        return hessian + self.axes.T * (2 * self.diagonals @ mix) @ self.axes

    def zoomed(self, factor: float) -> Self:
        """The same functions for a unit of u that is `factor` times as long."""
        slopes, points = factor * self.slopes, factor * self.points
        return evolve(
            self, slopes=slopes, points=points, axes=factor * self.axes, bend=factor**2 * self.bend
        )
