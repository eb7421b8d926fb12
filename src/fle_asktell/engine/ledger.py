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
    """Points are entered when a batch is made, and their values when it is complete.

    Points that were `known` before the run have negative ids. They can be found and recalled, but
    are not part of `len`, `points` or `values`, which are about requests.
    """

    def __init__(self, known: Known) -> None:
        self._points, self._values, self._purposes = Rows(known.points.shape[1]), Rows(), Rows()
        self._ids: dict[bytes, int] = {}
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

    @property
    def values(self) -> Vector:
        return self._values.array[self._offset :]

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
        self._purposes.append(_PURPOSES.index(purpose))
        return id

    def enter_value(self, value: float) -> None:
        self._values.append(value)

    def history(self, early: Mapping[int, float], reasons: Mapping[int, str]) -> History:
        """The known points, the complete batches, and the `early` values of the open one."""
        offset, extra = self._offset, sorted(early)
        ids = np.concatenate([np.arange(-offset, len(self.values)), np.array(extra, dtype=np.intp)])
        has_gaps = bool(extra) and extra[-1] + offset >= len(ids)
        rows = ids + offset if has_gaps else slice(len(ids))  # A slice spares a copy of the points.
        reason = np.full(len(self._points), "", dtype=object)
        reason[:offset] = self._known_reasons
        reason[offset:][list(reasons)] = list(reasons.values())
        return History(
            id=read_only(ids),
            x=read_only(self._points.array[rows]),
            fun=read_only(np.append(self._values.array, [early[id] for id in extra])),
            purpose=read_only(_PURPOSE_NAMES[self._purposes.array[rows].astype(np.intp)]),
            reason=read_only(reason[rows]),
        )


def _key(x: Vector) -> bytes:
    # Adding zero turns -0.0 into 0.0. A digest spares a second copy of every point.
    return hashlib.sha256((x + 0.0).tobytes()).digest()
