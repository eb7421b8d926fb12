"""Search some variables in their logarithm. They are in no row, so the rows stay linear."""

import numpy as np
from attrs import evolve, frozen

from fle_asktell.arrays import Mask, Vector
from fle_asktell.problem.region import Problem

_LARGEST = 700.0  # Beyond this logarithm, a float would soon be 0 or infinite.


@frozen(eq=False)
class Warp:
    """Between the caller's x and the y in which the search works: y = log x where `is_log`."""

    problem: Problem  # In x.
    is_log: Mask

    def warped(self) -> Problem:
        problem, n = self.problem, self.problem.n
        if not self.is_log.any():
            return problem
        start = np.where(self.is_log, np.clip(problem.x0, problem.lower, problem.upper), problem.x0)
        low, high = problem.low.copy(), problem.high.copy()
        low[:n], high[:n] = self._box()
        return evolve(problem, x0=self.to_y(start), low=low, high=high)

    def admits(self, x: Vector) -> bool:
        """The logarithm rounds, so a point just outside its bounds could pass in y."""
        is_inside = (x > 0) & (self.problem.lower <= x) & (x <= self.problem.upper)
        return bool(is_inside[self.is_log].all())

    def to_y(self, x: Vector) -> Vector:
        if not self.is_log.any():
            return x
        with np.errstate(divide="ignore"):
            return np.where(self.is_log, np.log(np.maximum(x, 0)), x)

    def to_x(self, y: Vector) -> Vector:
        """The start and the bounds come back exactly, which exp(log x) alone would not do."""
        if not self.is_log.any():
            return y
        problem = self.problem
        x = np.exp(np.clip(y, -2 * _LARGEST, _LARGEST + 9))
        for exact in (problem.x0, problem.lower, problem.upper):
            x = np.where(y == self.to_y(exact), exact, x)
        return np.where(self.is_log, np.clip(x, problem.lower, problem.upper), y)

    def scale_in_y(self, scale: Vector, y: Vector) -> Vector:
        """The lengths in y that match steps of `scale` in x, upwards from `y`."""
        return np.where(self.is_log, np.log1p(scale / np.abs(self.to_x(y))), scale)

    def _box(self) -> tuple[Vector, Vector]:
        """Open ends are closed where floats end, or at the start if that lies further out."""
        lower, upper = self.to_y(self.problem.lower), self.to_y(self.problem.upper)
        start = np.clip(self.to_y(self.problem.x0), lower, upper)
        return (
            np.where(self.is_log & np.isinf(lower), np.minimum(start, -_LARGEST), lower),
            np.where(self.is_log & np.isinf(upper), np.maximum(start, _LARGEST), upper),
        )
