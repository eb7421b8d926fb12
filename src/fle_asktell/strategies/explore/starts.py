"""Four heuristics that pick the start of a descent. Lengths are shares of each variable's range."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
from attrs import define, field, frozen

from fle_asktell.arrays import Matrix, Vector, largest, row_norms
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.geometry.projection import project
from fle_asktell.local.auto.penalty.weights import first_weights
from fle_asktell.result import Purpose
from fle_asktell.runtime.gate import Gate
from fle_asktell.steps.protocol import Point, Step, evaluate_all
from fle_asktell.strategies.explore.trend import Trend
from fle_asktell.strategies.minima import Minima

_CANDIDATES = 300  # Of the sample's best points. So a pick costs no more late in a run.
_HOPS = np.log([0.02, 0.25])
_SCANNED = 10
_CELL = 0.05  # Of earlier evaluations, only the best in each such cell joins the sample.


@frozen(eq=False)
class Start:
    point: Point
    unit: float


@define(eq=False)
class Starts:
    """Each heuristic is a step, which evaluates some points and may then return a start."""

    gate: Gate  # Its archive holds the points of all heuristics, and none of the descents'.
    minima: Minima
    spread: Iterator[Vector]
    rng: np.random.Generator
    sample: list[int] = field(factory=list)  # The rows that are spread over the whole region.
    used: set[bytes] = field(factory=set)
    axes: list[int] = field(factory=list)  # Those that are due to be scanned.
    trend: Trend | None = None
    has_sampled: bool = False
    has_had_trend: bool = False

    def learn(self, ids: Sequence[int]) -> None:
        """Take earlier evaluations, which come best first, as a part of the sample."""
        self.gate.recall(self.gate.one_per_cell(ids, _CELL)[:_CANDIDATES])
        self.sample += range(len(self.gate.archive))

    def from_sample(self) -> Step[Start | None]:
        """The best point of a growing sample that has no better point or minimum nearby.

        That is multi-level single linkage (Rinnooy Kan and Timmer, 1987).
        """
        archive, m = self.gate.archive, self.gate.space.region.dimension
        count, self.has_sampled = (m + 1) * (1 if self.has_sampled else 4), True
        points = yield from self.evaluate(np.array(list(islice(self.spread, count))))
        self.sample += (archive.row_of(point.id) for point in points if point.id is not None)
        rows = np.unique(np.array(self.sample, dtype=np.intp))
        radius = (0.25 * m**0.5 + 0.7) * max(len(rows), 1) ** (-1 / m)
        most = min(int(0.3 * len(rows)) + 1, _CANDIDATES)
        rows = rows[np.argsort(archive.values[rows], kind="stable")][:most]
        lows, ends = (
            np.array([basin.value for basin in self.minima.basins]),
            self.minima.points,
        )
        for rank, point in enumerate(map(archive.point, rows.tolist())):
            if point.z.tobytes() not in self.used:
                better = np.vstack([archive.points[rows[:rank]], ends[lows < point.value]])
                if row_norms(better - point.z).min(initial=np.inf) > radius:
                    return self._start(point, 0.1)
        return None

    def from_trend(self, is_needed: bool) -> Step[Start | None]:
        """One round of a trend; and its best point, once it has little more to gain.

        Unless it `is_needed` to make up for descents that are slow, it hands over as soon as it
        is clearly in a better basin.
        """
        trend = self.trend = self.trend or self._new_trend()
        before = len(self.gate.requested)
        goes_on = yield from trend.round(self.evaluate, self.rng)
        if trend.best is None:
            self.trend = None
            return None
        gap = trend.best.value - self._lowest
        enough = max(gap / 3, 0.0 if is_needed else -gap / 3, 1e-11 * abs(trend.best.value))
        is_wide = trend.ellipsoid.radius > 1e-9 and len(self.gate.requested) > before
        if goes_on and is_wide and trend.scatter > enough:
            return None
        self.trend = None
        return self._start(trend.best, _unit_of(trend))

    def by_a_hop(self) -> Step[Start | None]:
        """A random step from the best minimum."""
        length, z = float(np.exp(self.rng.uniform(*_HOPS))), self._best
        (point,) = yield from self.evaluate((z + length * self.rng.standard_normal(len(z)))[None])
        return self._start(point, 0.4 * length)

    def along_an_axis(self) -> Step[Start | None]:
        """The lowest other dip on a line through the best minimum, along each axis in turn."""
        z = self._best
        self.axes = self.axes or self.rng.permutation(len(z)).tolist()
        axis = np.eye(len(z))[self.axes.pop()]
        back, forth = self.gate.space.region.reach(z, np.array([-axis, axis]))
        spacing = (back + forth) / _SCANNED
        places = spacing * (np.arange(_SCANNED) + self.rng.random(_SCANNED)) - back
        if not len(places := places[np.abs(places) > spacing / 2]):
            return None
        points = yield from self.evaluate(z + np.outer(places, axis))
        values = np.nan_to_num([point.value for point in points], nan=np.inf, posinf=np.inf)
        here = int(np.searchsorted(places, 0))
        line = np.pad(np.insert(values, here, self._lowest), 1, constant_values=np.inf)
        is_dip = np.delete(line[1:-1] <= np.minimum(line[:-2], line[2:]), here)
        lowest = int(np.where(is_dip, values, np.inf).argmin())
        return self._start(points[lowest], 0.03) if is_dip[lowest] else None

    def from_best(self) -> Start | None:
        """The best of the points that it has evaluated itself, within the limits."""
        point, trend = self.gate.archive.least_violating(), self.trend
        is_trend_s = trend and trend.best and np.array_equal(trend.best.z, point.z)
        return self._start(point, _unit_of(trend) if trend and is_trend_s else 0.03)

    def evaluate(self, points: Matrix) -> Step[list[Point]]:
        """At the nearest feasible points. Limits are weighed once, and more than by a descent."""
        region, archive = self.gate.space.region, self.gate.archive
        feasible = np.array([project(region, z) for z in points])
        found = yield from evaluate_all(feasible, Purpose.SAMPLE)
        told = [point for point in found if point.reading]
        if archive.merit.has_limits and not archive.merit.weights.any() and len(told) > 1:
            archive.reweigh(10 * first_weights(archive.merit, told[0], told[1:]))
        return list(map(archive.rated, found))

    @property
    def _best(self) -> Vector:
        return self.minima.basins[0].z if self.minima.basins else self.gate.archive.best.z

    @property
    def _lowest(self) -> float:
        return self.minima.basins[0].value if self.minima.basins else self.gate.archive.best.value

    def _new_trend(self) -> Trend:
        """The first is about the best minimum, and later ones about random points."""
        center = next(self.spread) if self.has_had_trend else self._best
        self.has_had_trend, m = True, len(center)
        return Trend(self.gate.space.region, center, Ellipsoid.ball(m, 0.25 * m**0.5))

    def _start(self, point: Point, unit: float) -> Start | None:
        if point.failed or point.z.tobytes() in self.used:
            return None
        self.used.add(point.z.tobytes())
        return Start(point, unit)


def _unit_of(trend: Trend) -> float:
    return min(max(0.3 * largest(trend.ellipsoid.axes), 1e-4), 0.1)
