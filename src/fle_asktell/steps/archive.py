"""The evaluations that a descent has been shown, in its coordinates and rated by its merit."""

import math

import numpy as np
from attrs import evolve

from fle_asktell.arrays import Indices, Matrix, Rows, Vector, largest, norm, row_norms
from fle_asktell.models.merit import Merit, Reading
from fle_asktell.problem.inputs import as_value
from fle_asktell.problem.limits import Ranges
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point

RECENT = 400  # Steps look at no more samples than this, so that they cost no more late in a run.
_WALL = 1e4  # Times what is plausible. People mark an invalid point by a million times or more.
_WITNESSES = 20
_NEAR = 10  # In units.


def is_near(z: Vector) -> bool:
    """Whether an evaluation that others made is worth showing. A far one misleads the models."""
    return largest(z) <= _NEAR


class Archive:
    """The gate adds to it. Steps only read, but for how the merit prices the limits.

    An evaluation that broke a limit and gave no objective is rated as if that were the best one.
    So is one that the merit bars.
    """

    def __init__(self, dimension: int, merit: Merit, marks_walls: bool = True) -> None:
        self.merit, self._marks_walls = merit, marks_walls
        self._points, self._values = Rows(dimension), Rows()
        self.ids: list[int] = []
        self.readings: list[Reading | None] = []
        self.best = self.first = Point(np.zeros(dimension), math.nan)  # Of those that succeeded.
        self._has_start = False
        self.samples: list[int] = []  # The rows that a model can use: no blanks or tiny probes.
        self._rows: dict[int, int] = {}
        self._limited: Rows | None = None  # For each reading: its row, objective and outputs.

    def __len__(self) -> int:
        return len(self._values)

    def __contains__(self, id: int) -> bool:
        return id in self._rows

    def row_of(self, id: int) -> int:
        return self._rows[id]

    @property
    def points(self) -> Matrix:
        return self._points.array

    @property
    def values(self) -> Vector:
        return self._values.array

    @property
    def progress(self) -> float:
        return self.first.value - self.best.value

    @property
    def has_objective(self) -> bool:
        reading = self.best.reading
        return not self.best.failed and (reading is None or reading.parts is not None)

    @property
    def lowest(self) -> float:
        """The best objective within the limits, or NaN."""
        if not self.merit.has_limits:
            return self.best.value
        return float(np.fmin.reduce(self._objectives_within_limits(), initial=np.nan))

    @property
    def failures_within_limits(self) -> int:
        return int(np.isnan(self._objectives_within_limits()).sum())

    def point(self, row: int) -> Point:
        return Point(self.points[row], float(self.values[row]), self.readings[row], self.ids[row])

    def rated(self, point: Point) -> Point:
        """With its value by the present weights."""
        if (reading := point.reading) is None or not self.merit.has_limits:
            return point
        penalty = self.merit.penalty(reading.outputs)
        if reading.parts is not None and not self.merit.is_barred(reading.outputs):
            return evolve(point, value=as_value(reading.objective + penalty))
        if not self.has_objective:
            penalty = penalty or float(self.merit.ranges.excess(reading.outputs).sum())
        floor = self.best.value if self.has_objective else 0.0
        return evolve(point, value=as_value(floor + penalty) if penalty > 0 else math.nan)

    def is_near_limits(self, point: Point) -> bool:
        """Whether its objective owes little to breaking them."""
        reading = point.reading
        if reading is None or not self.merit.ranges.unmet(reading.outputs).any():
            return True
        return 0 < self.merit.penalty(reading.outputs) < 1e-3 * abs(reading.objective)

    def begin_at(self, first: Point) -> None:
        """Where an earlier attempt of the same descent began."""
        self.first, self._has_start = first, True

    def learn(self, ranges: Ranges) -> None:
        """The limits are known only with the first outputs, and have no weight until then."""
        weights = self.merit.weights if self.merit.has_limits else np.zeros(len(ranges.lower))
        self.merit = evolve(self.merit, ranges=ranges, weights=weights)

    def reweigh(self, weights: Vector) -> None:
        self.merit = evolve(self.merit, weights=weights)
        rows, objectives, outputs = self._told()
        penalties = self.merit.ranges.excess(outputs) @ weights
        merits = np.where(self.merit.is_barred(outputs), np.nan, objectives + penalties)
        floor = np.fmin.reduce(merits, initial=np.inf)
        stand_ins = np.where(penalties > 0, penalties + np.nan_to_num(floor, posinf=0), np.nan)
        self._values[rows] = np.where(np.isnan(merits), stand_ins, merits)
        contest = np.nan_to_num(merits if floor < np.inf else stand_ins, nan=np.inf)
        self.best = self.point(rows[contest.argmin()])
        self.first = self.rated(self.first)

    def bar(self, most_excess: Vector) -> None:
        self.merit = evolve(self.merit, most_excess=np.minimum(self.merit.most_excess, most_excess))
        self.reweigh(self.merit.weights)

    def least_violating(self) -> Point:
        """Of the points with an objective, the one with the least penalty, and then the lowest."""
        if not self.merit.has_limits:
            return self.best
        rows, objectives, outputs = self._told(with_objective=True)
        order = np.lexsort([objectives, self.merit.ranges.excess(outputs) @ self.merit.weights])
        return self.point(rows[order[0]]) if len(rows) else self.best

    def tolerance_needed(self, has_room: bool) -> float:
        """The share of the limits' tolerance that the lowest merit within them needs; else 1."""
        (rows, _, outputs), ranges = self._told(with_objective=True), self.merit.ranges
        if not (meets := ~ranges.unmet(outputs, has_room).any(axis=1)).any():
            return 1.0
        excess = ranges.excess(outputs[meets][self.values[rows[meets]].argmin()])
        return float((excess[excess > 0] / ranges.tolerance[excess > 0]).max(initial=0.0))

    def variation(self) -> float:
        """A size of the changes in value."""
        rises = np.sort(self.values[self.samples[-RECENT:]]) - self.best.value
        return float(max([self.progress, *rises[len(rises) // 2 :][:1]]))

    def add(self, point: Point, purpose: Purpose) -> None:
        """A value on a wall is entered as a failure, since it would wreck any model or gradient."""
        assert point.id is not None
        self._rows[point.id] = len(self)
        self.ids.append(point.id)
        if self._marks_walls and self._is_on_a_wall(point):
            point = Point(point.z, math.nan, id=point.id)
        if (reading := point.reading) is not None and self.merit.has_limits:
            self._limited = self._limited or Rows(2 + len(reading.outputs))
            self._limited.append(np.r_[len(self), reading.objective, reading.outputs])
        if purpose not in {Purpose.DIFFERENCE, Purpose.NOISE} and (
            point.reading or not point.failed
        ):
            self.samples.append(len(self))
        self._points.append(point.z)
        self._values.append(point.value)
        self.readings.append(point.reading)
        is_start = not (self._has_start or point.failed or point.z.any())  # It may come in late.
        if self.first.failed or is_start:
            self.first, self._has_start = point, is_start
        is_first_objective = (
            point.reading and point.reading.parts is not None and not self.has_objective
        )
        if self.best.failed or point.value < self.best.value or is_first_objective:
            self.best = point

    def _objectives_within_limits(self) -> Vector:
        _, objectives, outputs = self._told()
        return objectives[~self.merit.ranges.unmet(outputs).any(axis=1)]

    def _told(self, with_objective: bool = False) -> tuple[Indices, Vector, Matrix]:
        """The rows that have outputs under limits, their objectives, and those outputs."""
        table = self._limited.array if self._limited else np.empty((0, 2 + len(self.merit.weights)))
        table = table[~np.isnan(table[:, 1])] if with_objective else table
        return table[:, 0].astype(np.intp), table[:, 1], table[:, 2:]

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
