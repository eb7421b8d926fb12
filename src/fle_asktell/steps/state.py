"""What the steps of one run share."""

import math

import numpy as np
from attrs import define, frozen

from fle_asktell.arrays import EPS, Matrix, Rows, Vector, largest
from fle_asktell.geometry.region import Region
from fle_asktell.options import Options
from fle_asktell.steps.protocol import Point


class Archive:
    """Every evaluation so far, in reduced coordinates. The gate adds to it; steps only read."""

    def __init__(self, dimension: int) -> None:
        self._points, self._values = Rows(dimension), Rows()
        self.first = self.best = Point(np.zeros(dimension), math.nan)  # Of those that succeeded.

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

    def add(self, point: Point) -> None:
        self._points.append(point.z)
        self._values.append(point.value)
        if self.first.failed:
            self.first = self.best = point
        elif point.value < self.best.value:
            self.best = point


@frozen(eq=False)
class Slope:
    """A gradient estimate, and the point where it was taken."""

    point: Point
    gradient: Vector


@define(eq=False, kw_only=True)
class State:
    region: Region
    options: Options
    rng: np.random.Generator
    archive: Archive
    offset: float  # How far z = 0 is from x = 0, which sets the spacing of floats near the start.
    iterate: Point
    step_size: float  # The paper's alpha.
    iterations: int = 0
    slope: Slope | None = None  # The latest one.

    def shortest_step(self, z: Vector) -> float:
        """A step that is still many floats long at `z`."""
        return 1e3 * EPS * (self.offset + largest(z))
