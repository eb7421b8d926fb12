"""What the steps of one run share."""

import math

import numpy as np
from attrs import define, frozen

from fle_asktell.arrays import EPS, Matrix, Rows, Vector, largest
from fle_asktell.geometry.region import Region
from fle_asktell.options import Options
from fle_asktell.result import Estimate, Purpose
from fle_asktell.steps.protocol import Point


class Archive:
    """Every evaluation so far, in reduced coordinates. The gate adds to it; steps only read."""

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
        rises = np.sort(self.values[self.samples[-400:]]) - self.best.value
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
    workers: int
    archive: Archive
    offset: float  # How far z = 0 is from x = 0, which sets the spacing of floats near the start.
    units: Vector  # The size in x of each axis that is one variable, and NaN for the others.
    may_rescale: bool = False
    stated_noise: float | None
    noise: float  # As stated or last measured.
    iterate: Point
    step_size: float  # The paper's alpha.
    iterations: int = 0
    response: float = 0.0  # The typical change in value over the first stencil.
    slope: Slope | None = None  # The latest one.
    estimate: Estimate | None = None  # Under noise; its point is in z.

    @property
    def negligible_gain(self) -> float:
        """A share of the progress; or, after a start at the minimum, of what else gives a size."""
        size = max(self.archive.progress, min(abs(self.archive.best.value), self.response))
        return self.options.value_tolerance * size

    @property
    def least_gain(self) -> float:
        """Progress from a poor start can dwarf the value, so here the smaller of the two counts."""
        value, progress = abs(self.iterate.value), self.archive.progress
        share = self.options.value_tolerance / 10
        return max(share * min(value, progress), EPS * max(progress, 4 * value), self.noise / 10)

    def move_to(self, point: Point) -> None:
        """Make `point` the iterate, if it is lower."""
        if point.value < self.iterate.value:
            self.iterate = point

    def shortest_step(self, z: Vector) -> float:
        """A step that is still many floats long at `z`."""
        return 1e3 * EPS * (self.offset + largest(z))
