"""Array types and small helpers that every layer shares."""

import math
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]  # Sets of points and of directions are stored as rows.
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]

EPS = float(np.finfo(np.float64).eps)

_Array = TypeVar("_Array", bound=NDArray[Any])


def norm(vector: Vector) -> float:
    return math.sqrt(vector.dot(vector))


def largest(array: Vector) -> float:
    """The largest magnitude, and 0 for an empty array."""
    return float(np.abs(array).max(initial=0.0))


def row_norms(matrix: Matrix) -> Vector:
    norms: Vector = np.sqrt(np.einsum("ij,ij->i", matrix, matrix))
    return norms


def unit_rows(matrix: Matrix) -> Matrix:
    """Scale each row to length 1. A row of zeros stays as it is."""
    norms = row_norms(matrix)
    return matrix / np.where(norms > 0, norms, 1.0)[:, None]


def read_only(array: _Array) -> _Array:
    view = array.view()
    view.flags.writeable = False
    return view


class Rows:
    """A growing array. Appending takes constant time, and earlier views stay valid."""

    def __init__(self, *row_shape: int) -> None:
        self._buffer: Matrix = np.empty((16, *row_shape))
        self._view = read_only(self._buffer)
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def append(self, row: Vector | float) -> None:
        if self._count == len(self._buffer):
            grown = np.empty((2 * self._count, *self._buffer.shape[1:]))
            grown[: self._count] = self._buffer
            self._buffer, self._view = grown, read_only(grown)
        self._buffer[self._count] = row
        self._count += 1

    def copy(self) -> "Rows":
        copy = Rows()
        copy._buffer, copy._count = self._buffer.copy(), self._count
        copy._view = read_only(copy._buffer)
        return copy

    def __setitem__(self, index: int | Indices, row: Vector | float) -> None:
        self._buffer[index] = row

    @property
    def array(self) -> Matrix:
        return self._view[: self._count]
