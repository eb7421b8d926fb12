"""Every evaluation of a descent, in its reduced coordinates."""

import math

import numpy as np

from fle_asktell.arrays import Matrix, Rows, Vector, norm, row_norms
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point

RECENT = 400  # Steps look at no more samples than this, so that they cost no more late in a run.
_WALL = 1e4  # Times what is plausible. People mark an invalid point by a million times or more.
_WITNESSES = 20


class Archive:
    """The gate adds to it; steps only read."""

    def __init__(self, dimension: int, first: Point | None = None) -> None:
        """`first` is where an earlier attempt of the same descent began."""
        self._points, self._values = Rows(dimension), Rows()
        self.best = Point(np.zeros(dimension), math.nan)
        self.first = first or self.best  # Of those that succeeded.
        self._has_start = first is not None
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
        """A size of the changes in value."""
        rises = np.sort(self.values[self.samples[-RECENT:]]) - self.best.value
        return max([self.progress, *rises[len(rises) // 2 :][:1]])

    def add(self, point: Point, purpose: Purpose) -> None:
        """A value on a wall is entered as a failure, since it would wreck any model or gradient."""
        if self._is_on_a_wall(point):
            point = Point(point.z, math.nan)
        if not point.failed and purpose not in {Purpose.DIFFERENCE, Purpose.NOISE}:
            self.samples.append(len(self))
        self._points.append(point.z)
        self._values.append(point.value)
        is_start = not (self._has_start or point.failed or point.z.any())  # It may come in late.
        if self.first.failed or is_start:
            self.first, self._has_start = point, is_start
        if self.best.failed or point.value < self.best.value:
            self.best = point

    def _is_on_a_wall(self, point: Point) -> bool:
        """Whether it is decades above the best value, and above what recent samples suggest."""
        best, m = self.best, len(point.z)
        rise = point.value - best.value
        if not rise > _WALL * abs(best.value) / 10 or len(self.samples) <= m:
            return False
        recent = self.samples[-_WITNESSES:]
        rises = self.values[recent] - best.value
        if not rise > _WALL * np.median(rises) > 0:
            return False
        # Each witness stands for a parabola through itself. A quarter may be on the wall too.
        distances = row_norms(self.points[recent] - best.z)
        rates = np.maximum(norm(point.z - best.z) / distances[distances > 0], 1.0) ** 2
        plausible = np.sort(rises[distances > 0] * rates)
        return bool(len(plausible) and rise > _WALL * plausible[3 * len(plausible) // 4] > 0)
