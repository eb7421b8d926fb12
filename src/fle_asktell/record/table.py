"""The one table of a run's evaluations, in the caller's variables."""

from array import array
from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable

import numpy as np
from attrs import evolve

from fle_asktell.arrays import Indices, Matrix, Rows, Vector, read_only
from fle_asktell.problem.known import Known
from fle_asktell.problem.values import Form, Value
from fle_asktell.result import History, Purpose, Request

_PURPOSES = list(Purpose)
_PURPOSE_NAMES = np.array([purpose.value for purpose in _PURPOSES])


class Table:
    """A row for each evaluation, and a column for each fact. An evaluation is known by its id.

    Requests count up from 0. Given evaluations, which came with `history=` or `add`, count down
    from -1. They get their ids from `confine`, since one that is outside the region gets none.

    A row or a value counts from the last statement that enters it, so that may be done over again.
    """

    def __init__(self, known: Known, form: Form) -> None:
        self.form = form  # With the lengths that the values so far have fixed.
        self.told: dict[int, None] = {}  # The requests that have a value, in the order of those.
        self.outside: set[int] = set()  # These keep their values, but cannot be the answer.
        self._points, self._funs, self._purposes = Rows(known.points.shape[1]), Rows(), Rows()
        self._parts, self._outputs = _Vectors(), _Vectors()
        self._reasons: dict[int, str] = {}
        self._requests = array("q")  # The row of each id.
        self._given = array("q")  # Their rows, in the order in which they get ids.
        self._kept = array("q")  # The places in that list of the ids -1, -2 and so on.
        self._confined = self._doubted = 0  # Given ones that have been judged; requests to judge.
        for x, value, reason in zip(known.points, known.values, known.reasons, strict=True):
            self.add(x, value, reason)
        self._given.reverse()
        self._first_added = len(self._given)

    @property
    def requested(self) -> int:
        return len(self._requests)

    @property
    def given(self) -> int:
        return len(self._given)

    @property
    def set_aside(self) -> int:
        return self._confined - len(self._kept)

    def ask(self, x: Vector, purpose: Purpose) -> None:
        self._requests.append(self._new_row(x, purpose))

    def tell(self, id: int, value: Value, reason: str | None) -> None:
        self._put(self._requests[id], value, reason)
        self.told[id] = None

    def add(self, x: Vector, value: Value, reason: str | None) -> None:
        self._put(row := self._new_row(x, Purpose.KNOWN), value, reason)
        self._given.append(row)

    def forget(self, ids: Collection[int]) -> None:
        """These requests have no value again."""
        form, rows = self.form_without(ids), set(map(self._row, ids))
        for id in ids:
            self.told.pop(id, None)
        self._parts, self._outputs = self._parts.without(rows), self._outputs.without(rows)
        self._reasons = {row: text for row, text in self._reasons.items() if row not in rows}
        self.form = form

    def doubt_requests(self) -> None:
        """The region has changed, so the requests so far may lie outside it."""
        self._doubted = self.requested

    def confine(self, admits: Callable[[Vector], bool]) -> None:
        """Judge by the region whatever has not been judged yet.

        A given point with a text that is not listed gets an id, so that its text is not lost.
        """
        self.outside |= {id for id in range(self._doubted) if not admits(self.x(id))}
        self._doubted = 0
        for place in range(self._confined, self.given):
            x = self._points.array[self._given[place]]
            is_former = self.form.terms.has_former_text(x)
            if (is_former or admits(x)) and place not in self._kept[-1:]:
                self.outside |= {~len(self._kept)} if is_former else set()
                self._kept.append(place)
            self._confined = place + 1

    def x(self, id: int) -> Vector:
        point: Vector = self._points.array[self._row(id)]
        return point

    def purpose(self, id: int) -> Purpose:
        return _PURPOSES[int(self._purposes.array[self._row(id)])]

    def value(self, id: int) -> Value:
        """Of an evaluation that has one."""
        return self._value_in(self._row(id))

    def reason(self, id: int) -> str | None:
        return self._reasons.get(self._row(id))

    def request(self, id: int) -> Request:
        return Request(id, self.x(id).copy(), self.purpose(id), self.form.terms)

    def requests_at(self, x: Vector) -> list[int]:
        return np.flatnonzero(np.isin(self._requests, self._rows_at(x))).tolist()

    def has(self, x: Vector, value: Value) -> bool:
        """Whether this very evaluation is on record."""
        untold = {self._row(id) for id in self.requests_at(x) if id not in self.told}
        return any(self._value_in(row).equals(value) for row in set(self._rows_at(x)) - untold)

    def added(self) -> Known:
        """The evaluations of `add`, in the order in which they came."""
        rows = self._given[self._first_added :]
        reasons = tuple(self._reasons.get(row, "") for row in rows)
        return Known(self._points.array[list(rows)], tuple(map(self._value_in, rows)), reasons)

    def form_without(self, ids: Iterable[int]) -> Form:
        """The form that the other values fix. One that is replaced may have had a wrong length."""
        rows, form = set(map(self._row, ids)), self.form
        form = form if self._parts.rows - rows else evolve(form, part_count=None)
        return form if self._outputs.rows - rows else evolve(form, sizes=())

    def given_ids(self, count: int) -> range:
        """Of the first so many given evaluations."""
        return range(-bisect_left(self._kept, count), 0)

    @property
    def ids(self) -> Indices:
        """Of all evaluations that have a value, in rising order."""
        told = np.sort(np.fromiter(self.told, np.intp, len(self.told)))
        return np.concatenate([np.arange(-len(self._kept), 0), told])

    def history(self, ids: Indices) -> History:
        """The columns of these evaluations."""
        rows = self._rows(ids)
        reasons = np.full(count := len(self._funs), "", dtype=object)
        reasons[list(self._reasons)] = list(self._reasons.values())
        return History(
            id=read_only(ids),
            x=read_only(self._points.array[rows]),
            fun=read_only(self._funs.array[rows].copy()),
            purpose=read_only(_PURPOSE_NAMES[self._purposes.array[rows].astype(np.intp)]),
            reason=read_only(reasons[rows]),
            parts=read_only(self._parts.matrix(count)[rows]) if self.form.combine else None,
            outputs=read_only(self._outputs.matrix(count)[rows]) if self.form.limits else None,
        )

    def outputs(self, ids: Indices) -> tuple[Matrix, Matrix, Vector]:
        """The points of these evaluations, their outputs, and their values."""
        rows, outputs = self._rows(ids), self._outputs.matrix(len(self._funs))
        return self._points.array[rows], outputs[rows], self._funs.array[rows]

    def _row(self, id: int) -> int:
        return self._requests[id] if id >= 0 else self._given[self._kept[~id]]

    def _rows(self, ids: Indices) -> Indices | slice:
        """A slice where that will do, since it spares a copy of the points."""
        given = np.array(self._given)[np.array(self._kept)[::-1]]
        rows = np.concatenate([given, np.array(self._requests)])[ids + len(given)]
        return slice(rows[0], rows[-1] + 1) if len(rows) and (np.diff(rows) == 1).all() else rows

    def _rows_at(self, x: Vector) -> list[int]:
        points = self._points.array[: self.requested + self.given]
        return np.flatnonzero((points == x).all(axis=1)).tolist()

    def _new_row(self, x: Vector, purpose: Purpose) -> int:
        row = self.requested + self.given
        for column, entry in (
            (self._points, x),
            (self._purposes, _PURPOSES.index(purpose)),
            (self._funs, np.nan),
        ):
            _padded(column, row + 1)[row] = entry
        return row

    def _put(self, row: int, value: Value, reason: str | None) -> None:
        self.form = self.form.after(value)
        self._funs[row] = value.fun
        self._parts.put(row, value.parts)
        self._outputs.put(row, value.outputs)
        if reason:
            self._reasons.setdefault(row, reason)

    def _value_in(self, row: int) -> Value:
        fun, outputs = float(self._funs.array[row]), self._outputs.get(row)
        return Value(fun, self._parts.get(row), outputs, () if outputs is None else self.form.sizes)


class _Vectors:
    """A column of vectors, with NaN wherever none was given. The first sets its width."""

    def __init__(self) -> None:
        self.rows: set[int] = set()  # Those that have one.
        self._entries = Rows(0)

    def get(self, row: int) -> Vector | None:
        return self._entries.array[row] if row in self.rows else None

    def put(self, row: int, vector: Vector | None) -> None:
        if vector is not None:
            self._entries = self._entries if self.rows else Rows(len(vector))
            _padded(self._entries, row + 1)[row] = vector
            self.rows.add(row)

    def matrix(self, count: int) -> Matrix:
        return _padded(self._entries, count).array

    def without(self, rows: set[int]) -> "_Vectors":
        """A copy, since earlier results hold views of these entries."""
        rest = _Vectors()
        if kept := self.rows - rows:
            rest.rows, rest._entries = kept, self._entries.copy()
            rest._entries[np.array(list(self.rows & rows), np.intp)] = np.nan
        return rest


def _padded(column: Rows, count: int) -> Rows:
    while len(column) < count:
        column.append(np.nan)
    return column
