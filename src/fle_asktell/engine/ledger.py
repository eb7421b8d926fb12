"""The record of what was asked and told, in the caller's variables. An id is a row of it."""

import hashlib
from collections.abc import Mapping

import numpy as np

from fle_asktell.arrays import Matrix, Rows, Vector, read_only
from fle_asktell.problem.known import Known
from fle_asktell.result import History, Purpose

_PURPOSES = list(Purpose)
_PURPOSE_NAMES = np.array([purpose.value for purpose in _PURPOSES])


class Ledger:
    """A request is `running` from when its point is entered until its value is.

    Points that were `known` before the run have negative ids. They can be found and recalled, but
    are not part of `len` or `points`, which are about requests.
    """

    def __init__(self, known: Known) -> None:
        self._points, self._values, self._purposes = Rows(known.points.shape[1]), Rows(), Rows()
        self._ids: dict[bytes, int] = {}
        self.running: set[int] = set()
        self._known_reasons, self._offset = known.reasons, len(known.values)
        for x, value in zip(known.points, known.values, strict=True):
            self._points.append(x)
            self._values.append(value)
            self._purposes.append(_PURPOSES.index(Purpose.KNOWN))
        # Of the values for one point, the lowest answers for it, and a failure only if all failed.
        for row in np.argsort(known.values, kind="stable")[::-1].tolist():
            self._ids[_key(known.points[row])] = row - self._offset

    def __len__(self) -> int:
        return len(self._points) - self._offset

    @property
    def points(self) -> Matrix:
        return self._points.array[self._offset :]

    def evaluation(self, id: int) -> tuple[Vector, float]:
        row = id + self._offset
        return self._points.array[row], float(self._values.array[row])

    def purpose(self, id: int) -> Purpose:
        return _PURPOSES[int(self._purposes.array[id + self._offset])]

    def find(self, x: Vector) -> int | None:
        return self._ids.get(_key(x))

    def enter_point(self, x: Vector, purpose: Purpose) -> int:
        id = self._ids[_key(x)] = len(self)
        self._points.append(x)
        self._values.append(np.nan)
        self._purposes.append(_PURPOSES.index(purpose))
        self.running.add(id)
        return id

    def enter_value(self, id: int, value: float) -> None:
        self._values[id + self._offset] = value
        self.running.remove(id)

    def history(self, early: Mapping[int, float], reasons: Mapping[int, str]) -> History:
        """All that has a value, with the `early` values of some running requests."""
        offset, values = self._offset, self._values.array.copy()
        values[offset:][list(early)] = list(early.values())
        told = np.delete(np.arange(len(values)), [id + offset for id in self.running - set(early)])
        has_gaps = len(told) > 0 and told[-1] >= len(told)
        rows = told if has_gaps else slice(len(told))  # A slice spares a copy of the points.
        reason = np.full(len(self._points), "", dtype=object)
        reason[:offset] = self._known_reasons
        reason[offset:][list(reasons)] = list(reasons.values())
        return History(
            id=read_only(told - offset),
            x=read_only(self._points.array[rows]),
            fun=read_only(values[rows]),
            purpose=read_only(_PURPOSE_NAMES[self._purposes.array[rows].astype(np.intp)]),
            reason=read_only(reason[rows]),
        )


def _key(x: Vector) -> bytes:
    # Adding zero turns -0.0 into 0.0. A digest spares a second copy of every point.
    return hashlib.sha256((x + 0.0).tobytes()).digest()
