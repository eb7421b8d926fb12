"""Every evaluation of a descent, in its reduced coordinates."""

import math

import numpy as np

from fle_asktell.arrays import Matrix, Rows, Vector
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point

RECENT = 400  # Steps look at no more samples than this, so that they cost no more late in a run.


class Archive:
    """The gate adds to it; steps only read."""

    def __init__(self, dimension: int) -> None:
        self._points, self._values = Rows(dimension), Rows()
        self.first = self.best = Point(np.zeros(dimension), math.nan)  # Of those that succeeded.
        self.samples: list[int] = []  # The rows that a model can use: no failures or tiny probes.

    def __len__(self) -> int:
        return len(self._values)

    @property
    def points(self) -> Matrix:
        return self._points.array

    @property
    def values(self) -> Vector:
        return self._values.array

    @property
    def progress(self) -> float:
        return self.first.value - self.best.value

    def variation(self) -> float:
        """A size of the values and their changes, for telling what is small."""
        rises = np.sort(self.values[self.samples[-RECENT:]]) - self.best.value
        return max(abs(self.best.value), self.progress, *rises[len(rises) // 2 :][:1])

    def add(self, point: Point, purpose: Purpose) -> None:
        if not point.failed and purpose not in {Purpose.DIFFERENCE, Purpose.NOISE}:
            self.samples.append(len(self))
        self._points.append(point.z)
        self._values.append(point.value)
        if self.first.failed:
            self.first = self.best = point
        elif point.value < self.best.value:
            self.best = point
