"""The record of what was asked and told, in the caller's variables. An id is a row of it."""

import hashlib
from collections.abc import Callable, Mapping
from itertools import compress

import numpy as np

from fle_asktell.arrays import Matrix, Rows, Vector, read_only
from fle_asktell.problem.known import Known
from fle_asktell.problem.limits import Ranges
from fle_asktell.problem.values import Form, Value
from fle_asktell.record.ranking import Ranking, ranges_of
from fle_asktell.record.stops import RUNNING
from fle_asktell.result import History, Purpose

_PURPOSES = list(Purpose)
_PURPOSE_NAMES = np.array([purpose.value for purpose in _PURPOSES])


class Ledger:
    """A request is `running` from when its point is entered until its value is.

    Points that were `known` before the run have negative ids. They can be found and recalled, but
    are not part of `len` or `points`, which are about requests.

    The region may have shrunk since a request was made. It is then `outside`: its value is kept,
    but nothing waits for it. So is a known point with a text that is not listed.
    """

    def __init__(self, known: Known, form: Form) -> None:
        self.form = form
        self._points, self._values, self._purposes = Rows(known.points.shape[1]), Rows(), Rows()
        self._parts, self._outputs = _Vectors(), _Vectors()
        self._ids: dict[bytes, int] = {}
        self.running: set[int] = set()
        self._withdrawn: set[int] = set()  # Those outside that have no value.
        self._known_reasons, self._offset = known.reasons, len(known.values)
        for row, (x, value) in enumerate(zip(known.points, known.values, strict=True)):
            self._append(x, Purpose.KNOWN)
            self._put(row, value)
        is_former = map(form.terms.has_former_text, known.points)
        self.outside = set(compress(range(-self._offset, 0), is_former))
        # Of the values for one point, the lowest answers for it, and a failure only if all failed.
        for row in np.argsort(self._values.array, kind="stable")[::-1].tolist():
            self._ids[_key(known.points[row])] = row - self._offset

    def __len__(self) -> int:
        return len(self._points) - self._offset

    @property
    def points(self) -> Matrix:
        return self._points.array[self._offset :]

    def evaluation(self, id: int) -> tuple[Vector, float]:
        row = id + self._offset
        return self._points.array[row], float(self._values.array[row])

    def value(self, id: int) -> Value:
        row = id + self._offset
        return Value(self.evaluation(id)[1], self._parts.get(row), self._outputs.get(row))

    def ranges(self) -> Ranges | None:
        """The limits, once it is known how many outputs there are."""
        outputs = self._outputs.table(len(self._points), {})
        return ranges_of(self.form, self._points.array, outputs)

    def purpose(self, id: int) -> Purpose:
        return _PURPOSES[int(self._purposes.array[id + self._offset])]

    def find(self, x: Vector) -> int | None:
        return self._ids.get(_key(x))

    def enter_point(self, x: Vector, purpose: Purpose) -> int:
        id = self._ids[_key(x)] = len(self)
        self._append(x, purpose)
        self.running.add(id)
        return id

    def enter_value(self, id: int, value: Value) -> None:
        self._put(id + self._offset, value)
        (self._withdrawn if id in self.outside else self.running).remove(id)

    def withdraw(self, id: int) -> None:
        self.running.remove(id)
        self._withdrawn.add(id)
        self.outside.add(id)

    def lacks(self, id: int) -> bool:
        """Whether this is a request with no value."""
        return id in self.running or id in self._withdrawn

    def longest_outage(self) -> int:
        """The most requests in a row that gave nothing at all, after one that gave something."""
        outputs = self._outputs.table(len(self._points), {})
        is_blank = np.isnan(self._values.array) & np.isnan(outputs).all(axis=1)
        told = np.delete(is_blank[self._offset :], [*self.running, *self._withdrawn])
        return int(np.diff(np.flatnonzero(~told), append=len(told)).max(initial=1)) - 1

    def history(self, early: Mapping[int, Value], reasons: Mapping[int, str]) -> History:
        """All that has a value, with the `early` values of some running requests."""
        offset, values = self._offset, self._values.array.copy()
        values[offset:][list(early)] = [value.fun for value in early.values()]
        untold = (self.running | self._withdrawn) - set(early)
        told = np.delete(np.arange(len(values)), [id + offset for id in untold])
        has_gaps = len(told) > 0 and told[-1] >= len(told)
        rows = told if has_gaps else slice(len(told))  # A slice spares a copy of the points.
        reason = np.full(len(self._points), "", dtype=object)
        reason[:offset] = self._known_reasons
        reason[offset:][list(reasons)] = list(reasons.values())
        parts = self._parts.table(len(values), {id + offset: v.parts for id, v in early.items()})
        outputs = self._outputs.table(
            len(values), {i + offset: v.outputs for i, v in early.items()}
        )
        return History(
            id=read_only(told - offset),
            x=read_only(self._points.array[rows]),
            fun=read_only(values[rows]),
            purpose=read_only(_PURPOSE_NAMES[self._purposes.array[rows].astype(np.intp)]),
            reason=read_only(reason[rows]),
            parts=read_only(parts[rows]) if self.form.combine else None,
            outputs=read_only(outputs[rows]) if self.form.limits else None,
        )

    def ranking(self) -> Ranking:
        """Of the values so far, while the run goes on."""
        return Ranking.of(self.history({}, {}), self.form, self.outside, RUNNING)

    def ids_within(self, admits: Callable[[Vector], bool]) -> list[int]:
        """Of the evaluations that can compete and lie in some region, the best first."""
        history = (ranking := self.ranking()).history
        return [int(history.id[row]) for row in ranking.ranked if admits(history.x[row])]

    def _append(self, x: Vector, purpose: Purpose) -> None:
        self._points.append(x)
        self._values.append(np.nan)
        self._purposes.append(_PURPOSES.index(purpose))

    def _put(self, row: int, value: Value) -> None:
        self.form = self.form.after(value)
        self._values[row] = value.fun
        self._parts.put(row, value.parts)
        self._outputs.put(row, value.outputs)


class _Vectors:
    """A table with a row of NaN wherever no vector was given. The first sets its width."""

    def __init__(self) -> None:
        self._rows: Rows | None = None
        self._given: dict[int, Vector] = {}

    def get(self, row: int) -> Vector | None:
        return self._given.get(row)

    def put(self, row: int, vector: Vector | None) -> None:
        if vector is not None:
            self._given[row] = self._grown(row + 1, len(vector))[row] = vector

    def table(self, count: int, early: Mapping[int, Vector | None]) -> Matrix:
        given = {row: vector for row, vector in early.items() if vector is not None}
        if self._rows is None:
            table = np.full((count, max(map(len, given.values()), default=0)), np.nan)
        else:
            table = self._grown(count, 0).array
        if given:
            table = table.copy()
            table[list(given)] = list(given.values())
        return table

    def _grown(self, count: int, width: int) -> Rows:
        self._rows = self._rows or Rows(width)
        while len(self._rows) < count:
            self._rows.append(np.nan)
        return self._rows


def _key(x: Vector) -> bytes:
    # Adding zero turns -0.0 into 0.0. A digest spares a second copy of every point.
    return hashlib.sha256((x + 0.0).tobytes()).digest()
