"""The record of what was asked and told, in the caller's variables. An id is a row of it."""

import hashlib
from collections.abc import Mapping

import numpy as np

from fle_asktell.arrays import Matrix, Rows, Vector, read_only
from fle_asktell.result import History, Purpose

_PURPOSES = list(Purpose)
_PURPOSE_NAMES = np.array([purpose.value for purpose in _PURPOSES])


class Ledger:
    """Points are entered when a batch is made, and their values when it is complete."""

    def __init__(self, n: int) -> None:
        self._points, self._values, self._purposes = Rows(n), Rows(), Rows()
        self._ids: dict[bytes, int] = {}

    def __len__(self) -> int:
        return len(self._points)

    @property
    def points(self) -> Matrix:
        return self._points.array

    @property
    def values(self) -> Vector:
        return self._values.array

    def purpose(self, id: int) -> Purpose:
        return _PURPOSES[int(self._purposes.array[id])]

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
        """The complete batches, and the `early` values of the open one."""
        count = len(self._values)
        extra = sorted(early)
        ids = np.concatenate([np.arange(count), np.array(extra, dtype=np.intp)])
        has_gaps = bool(extra) and extra[-1] >= len(ids)
        rows = ids if has_gaps else slice(len(ids))  # A slice spares a copy of all the points.
        reason = np.full(len(self), "", dtype=object)
        reason[list(reasons)] = list(reasons.values())
        return History(
            id=read_only(ids),
            x=read_only(self.points[rows]),
            fun=read_only(np.append(self.values, [early[id] for id in extra])),
            purpose=read_only(_PURPOSE_NAMES[self._purposes.array[rows].astype(np.intp)]),
            reason=read_only(reason[rows]),
        )


def _key(x: Vector) -> bytes:
    # Adding zero turns -0.0 into 0.0. A digest spares a second copy of every point.
    return hashlib.sha256((x + 0.0).tobytes()).digest()
