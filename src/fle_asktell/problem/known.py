"""The evaluations that the caller already has, validated once."""

from collections.abc import Iterable, Mapping
from functools import reduce
from itertools import compress, count, takewhile
from typing import Any

import numpy as np
from attrs import evolve, frozen

from fle_asktell.arrays import Mask, Matrix, Vector
from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import as_floats, as_list, show
from fle_asktell.problem.labels import all_of, columns_of, title_of
from fle_asktell.problem.names import as_indices, namings, point_in_order
from fle_asktell.problem.values import Form, Value
from fle_asktell.result import History, Result, terms_of
from fle_asktell.wording.terms import Terms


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

    def only(self, kept: Mask) -> "Known":
        values, reasons = compress(self.values, kept), compress(self.reasons, kept)
        return Known(self.points[kept], tuple(values), tuple(reasons))

    def before(self, other: "Known") -> "Known":
        points = np.vstack([self.points, other.points])
        return Known(points, self.values + other.values, self.reasons + other.reasons)


def read_known(given: Any, n: int, form: Form) -> tuple[Known, Form]:
    """The evaluations; and the form with their lengths, and their texts that are not listed."""
    if given is None:
        return Known.none(n), form
    given_points, told, reasons = _split(given, form)
    points, terms = _read_points(given_points, n, form.terms)
    values = _read_values(told, len(points), form)
    known = Known(points, values, reasons or ("",) * len(points))
    return known, reduce(Form.after, values, evolve(form, terms=terms))


def _split(given: Any, form: Form) -> tuple[Any, Any, tuple[str, ...]]:
    """The points, the values as `tell` takes them, and any reasons."""
    if isinstance(given, Result):
        given = given.history
    if isinstance(given, History):
        return _named_points(given, form.terms), _as_told(given, form), tuple(given.reason)
    if "fun" in (table := columns_of(given)):
        reasons = tuple(each if isinstance(each, str) else "" for each in table.get("reason", ()))
        return table, _told_in(table, form), reasons
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputError(
            "history must be a Result, a History, its columns or a pair (points, values), not "
            f"{show(given)}"
        )
    return given[0], given[1], ()


def _told_in(table: Mapping[str, list[Any]], form: Form) -> Iterable[Any]:
    """The values in a table with the titles of `History.columns`."""
    if "fun" in form.terms.variables and title_of("fun", "variable", table) == "fun":
        raise InputError("the column 'fun' of history is for values. Add one for 'fun (variable)'")
    told: list[Any] = table["fun"]
    if form.combine is not None:
        told = _numbered(table, "part")
    if form.limits is None:
        return told
    if not (names := form.terms.outputs):
        return zip(told, _numbered(table, "output"), strict=True)
    own = {
        name: table[title] for name in names if (title := title_of(name, "output", table)) in table
    }
    outputs = ({name: column[row] for name, column in own.items()} for row in range(len(told)))
    return zip(told, outputs, strict=True)


def _numbered(table: Mapping[str, list[Any]], kind: str) -> list[Any]:
    """The rows of the columns part0, part1 and so on."""
    titles = takewhile(table.__contains__, (title_of(f"{kind}{i}", kind, table) for i in count()))
    if not (columns := [table[title] for title in titles]):
        raise InputError(f"history needs {kind}s, but has no column {kind}0")
    return list(zip(*columns, strict=True))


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


def _named_points(history: History, now: Terms) -> Any:
    """By name or label, if both runs have them, since their order may have changed."""
    terms = terms_of(history)
    if terms.variables and now.variables not in ((), terms.variables):
        return list(map(terms.params, history.x))
    points = np.array(list(map(terms.with_texts, history.x)), object) if now.discrete else history.x
    before, after = terms.variables or terms.labels, now.variables or now.labels
    is_shuffled = before and len(points) and set(before) == set(after)
    return points[:, list(map(before.index, after))] if is_shuffled else points


def _points_in(given: Any, n: int, terms: Terms) -> Any:
    """A table with named columns may have others besides."""
    if not (table := columns_of(given)):
        return given
    for names in namings(terms, n):
        if own := all_of(table, names, "variable"):
            return list(zip(*own.values(), strict=True))
    if terms.variables or isinstance(given, Mapping):
        absent = next(name for name in namings(terms, n)[0] if name not in table)
        raise InputError(f"history lacks the variable {absent!r}")
    return given


def _read_points(given: Any, n: int, terms: Terms) -> tuple[Matrix, Terms]:
    """Each may be a mapping, or have labels. A text that is not listed gets a number."""
    given = _points_in(given, n, terms)
    if terms.discrete and getattr(given, "ndim", 0) == 2 and np.asarray(given).dtype == object:
        given = np.asarray(given).tolist()
    if isinstance(given, list | tuple):
        given = [point_in_order(x, terms, n, f"point {i} of history") for i, x in enumerate(given)]
        if terms.discrete:
            terms = terms.knowing(x for x in given if isinstance(x, list | tuple | np.ndarray))
            given = [as_indices(x, terms) for x in given]
    points = as_floats(given, "the points of history")
    if not points.size:
        return np.empty((0, n)), terms
    if points.shape[1:] != (n,):
        raise InputError(
            f"the points of history must be rows of {n} variables, but their shape is "
            f"{points.shape}"
        )
    if not (is_finite := np.isfinite(points).all(axis=1)).all():
        raise InputError(f"point {is_finite.argmin()} of history is not finite")
    return points, terms


def _read_values(given: Any, wanted: int, form: Form) -> tuple[Value, ...]:
    """A table, such as a DataFrame, has a row for each point."""
    rows = np.asarray(given) if hasattr(given, "shape") and not np.ma.isMA(given) else given
    if isinstance(rows, str | bytes) or not np.iterable(rows):
        raise InputError(f"the values of history must be a list, not {show(given)}")
    if len(rows := as_list(rows, "history")) != wanted:
        raise InputError(f"history has {wanted} points, but {len(rows)} values")
    values = []
    for index, told in enumerate(rows):
        values.append(form.read(told, f"value {index} of history"))
        form = form.after(values[-1])
    return tuple(values)
