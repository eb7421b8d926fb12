"""The evaluations that the caller already has, validated once."""

from collections.abc import Iterable, Sequence
from itertools import compress
from typing import Any

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Mask, Matrix, Vector
from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import as_floats, show
from fle_asktell.problem.values import Form, Value
from fle_asktell.result import History, Result


@frozen(eq=False)
class Known:
    """Points from before the run, feasible or not."""

    points: Matrix
    values: tuple[Value, ...]
    reasons: tuple[str, ...]

    def only(self, chosen: Mask) -> "Known":
        values, reasons = compress(self.values, chosen), compress(self.reasons, chosen)
        return Known(self.points[chosen], tuple(values), tuple(reasons))

    def extended(self, results: Sequence[tuple[Vector, Value]]) -> "Known":
        points = np.vstack([self.points, *(x for x, _ in results)])
        values = (*self.values, *(value for _, value in results))
        return Known(points, values, self.reasons + ("",) * len(results))


def read_known(given: Any, n: int, form: Form) -> Known:
    if given is None:
        given = [], []
    if isinstance(given, Result):
        given = given.history
    if isinstance(given, History):
        values = _read_each(_as_told(given, form), form)
        return Known(_read_points(given.x, n), values, tuple(given.reason))
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputError(
            f"history must be a Result, a History or a pair (points, values), not {show(given)}"
        )
    points = _read_points(given[0], n)
    return Known(points, _read_values(given[1], len(points), form), ("",) * len(points))


def _as_told(history: History, form: Form) -> Iterable[Any]:
    values = history.fun if form.combine is None else history.parts
    if values is None:
        raise InputError("with combine, history needs parts, but its run was told single numbers")
    told = [None if failed else value for value, failed in zip(values, history.failed, strict=True)]
    if form.limits is None:
        return told
    if history.outputs is None:
        raise InputError("with limits, history needs outputs, but its run was told none")
    return zip(told, history.outputs, strict=True)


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


def _read_values(given: Any, count: int, form: Form) -> tuple[Value, ...]:
    """A table, such as a DataFrame, has a row for each point."""
    rows = np.asarray(given) if hasattr(given, "shape") and not np.ma.isMA(given) else given
    if isinstance(rows, str | bytes) or not np.iterable(rows):
        raise InputError(f"the values of history must be a list, not {show(given)}")
    if len(rows := list(rows)) != count:
        raise InputError(f"history has {count} points, but {len(rows)} values")
    return _read_each(rows, form)


def _read_each(told: Iterable[Any], form: Form) -> tuple[Value, ...]:
    values = []
    for index, given in enumerate(told):
        values.append(form.read(given, f"value {index} of history"))
        form = form.after(values[-1])
    return tuple(values)
