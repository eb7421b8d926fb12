"""The evaluations that the caller already has, validated once."""

from collections.abc import Iterable, Mapping
from itertools import compress
from typing import Any

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Mask, Matrix, Vector
from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import as_floats, as_list, show
from fle_asktell.problem.names import read_point
from fle_asktell.problem.values import Form, Value
from fle_asktell.result import History, Result, terms_of


@frozen(eq=False)
class Known:
    """Points from before the run, feasible or not."""

    points: Matrix
    values: tuple[Value, ...]
    reasons: tuple[str, ...]

    @classmethod
    def none(cls, n: int) -> "Known":
        return cls(np.empty((0, n)), (), ())

    def has(self, x: Vector, value: Value) -> bool:
        rows = np.flatnonzero((self.points == x).all(axis=1))
        return any(self.values[row].equals(value) for row in rows)

    def only(self, chosen: Mask) -> "Known":
        values, reasons = compress(self.values, chosen), compress(self.reasons, chosen)
        return Known(self.points[chosen], tuple(values), tuple(reasons))

    def before(self, other: "Known") -> "Known":
        points = np.vstack([self.points, other.points])
        return Known(points, self.values + other.values, self.reasons + other.reasons)


def read_known(given: Any, n: int, form: Form) -> Known:
    if given is None:
        return Known.none(n)
    if isinstance(given, Result):
        given = given.history
    if isinstance(given, History):
        values = _read_each(_as_told(given, form), form)
        return Known(_read_points(_named_points(given, form), n, form), values, tuple(given.reason))
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputError(
            f"history must be a Result, a History or a pair (points, values), not {show(given)}"
        )
    points = _read_points(given[0], n, form)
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
    earlier = terms_of(history).outputs
    if not (earlier and form.terms.outputs and len(form.limits.blocks) == 1):
        return zip(told, history.outputs, strict=True)
    kept = {name: earlier.index(name) for name in form.terms.outputs if name in earlier}
    outputs = ({name: row[index] for name, index in kept.items()} for row in history.outputs)
    return zip(told, outputs if history.outputs.size else [None] * len(told), strict=True)


def _named_points(history: History, form: Form) -> Any:
    """By name, if both runs have names, since their order may have changed."""
    terms = terms_of(history)
    if terms.variables and form.terms.variables not in ((), terms.variables):
        return list(map(terms.params, history.x))
    is_alike = terms.discrete == form.terms.discrete or not form.terms.discrete
    return history.x if is_alike else [list(terms.params(x).values()) for x in history.x]


def _read_points(given: Any, n: int, form: Form) -> Matrix:
    """Each may be a mapping. A table with named columns may have others besides."""
    terms = form.terms
    if terms.is_by_name and any(isinstance(each, str) for each in getattr(given, "columns", ())):
        given = given[[name for name in terms.variables if name in given]].to_dict("records")
    if isinstance(given, list | tuple) and (
        terms.discrete or any(isinstance(x, Mapping) for x in given)
    ):
        given = [read_point(x, terms, n, f"point {i} of history") for i, x in enumerate(given)]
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
    if len(rows := as_list(rows, "history")) != count:
        raise InputError(f"history has {count} points, but {len(rows)} values")
    return _read_each(rows, form)


def _read_each(told: Iterable[Any], form: Form) -> tuple[Value, ...]:
    values = []
    for index, given in enumerate(told):
        values.append(form.read(given, f"value {index} of history"))
        form = form.after(values[-1])
    return tuple(values)
