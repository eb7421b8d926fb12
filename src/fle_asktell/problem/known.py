"""The evaluations that the caller already has, validated once."""

from itertools import compress
from typing import Any

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Mask, Matrix, Vector
from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import as_floats, show
from fle_asktell.result import History, Result


@frozen(eq=False)
class Known:
    """Points from before the run, feasible or not. NaN is the value of a failure."""

    points: Matrix
    values: Vector
    reasons: tuple[str, ...]

    def only(self, chosen: Mask) -> "Known":
        reasons = tuple(compress(self.reasons, chosen))
        return Known(self.points[chosen], self.values[chosen], reasons)


def read_known(given: Any, n: int) -> Known:
    if given is None:
        given = [], []
    if isinstance(given, Result):
        given = given.history
    if isinstance(given, History):
        return Known(_read_points(given.x, n), given.fun.copy(), tuple(given.reason))
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputError(
            f"history must be a Result, a History or a pair (points, values), not {show(given)}"
        )
    points = _read_points(given[0], n)
    return Known(points, _read_values(given[1], len(points)), ("",) * len(points))


def _read_points(given: Any, n: int) -> Matrix:
    points = as_floats(given, "the points of history")
    if not points.size:
        return np.empty((0, n))
    if points.shape[1:] != (n,):
        raise InputError(
            f"the points of history must be rows of {n} variables, but their shape is "
            f"{points.shape}"
        )
    if not (is_finite := np.isfinite(points).all(axis=1)).all():
        raise InputError(f"point {is_finite.argmin()} of history is not finite")
    return points


def _read_values(given: Any, count: int) -> Vector:
    values = as_floats(given, "the values of history")
    if values.shape not in {(count,), (count, 1)}:
        raise InputError(f"history has {count} points, but its values have shape {values.shape}")
    return np.where(np.isfinite(values), values, np.nan).ravel()
