"""The model step for many variables. It costs O(m^2) an evaluation, where a fit costs O(m^3).

As in Powell's solvers, the samples are renewed one at a time, and the radius has a floor, the
resolution, which falls only when a step fails although all samples are near.
"""

from typing import Self

import numpy as np
from attrs import define, field

from fle_asktell.arrays import Vector, norm, row_norms
from fle_asktell.geometry.conjugate import conjugate_step
from fle_asktell.geometry.faces import HeldFaces
from fle_asktell.methods.auto.trust_region.exact import GOOD, POOR, try_step
from fle_asktell.methods.auto.trust_region.samples import least_radius
from fle_asktell.models.running import RunningModel
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step, evaluate
from fle_asktell.steps.state import State

_REFINE = 0.1  # The factor on the resolution.


@define(eq=False)
class WideRegion:
    """Call it for one iteration."""

    state: State
    model: RunningModel
    radius: float
    resolution: float
    faces: HeldFaces
    sample_faces: HeldFaces
    marks: list[tuple[int, float]] = field(factory=list)  # Counts and values, a spell apart.
    turns: int = 0  # They stand in for the count if the steps find no new point.
    failures: int = 0  # In a row.

    @classmethod
    def of(cls, state: State, radius: float) -> Self | None:
        """From the samples nearest to the iterate. None if they are too few."""
        archive, center, m = state.archive, state.iterate, state.region.dimension
        rows = np.array(archive.samples[-4 * m :])
        rows = rows[np.argsort(row_norms(archive.points[rows] - center.z))[: _capacity(m)]]
        if len(rows) <= m:
            return None
        z, values = archive.points[rows], archive.values[rows]
        model = RunningModel.through(z, values, center.z, radius, np.zeros((m, m)))
        faces = HeldFaces.of(state.region), HeldFaces.of(state.region)
        return cls(state, model, radius, radius, *faces, [(len(archive), center.value)])

    @property
    def has_met_an_edge(self) -> bool:
        return self.failures > 3

    def is_over(self, least_gain: float) -> bool:
        """A spell costs what a gradient does, and a step on that would about halve what is left."""
        gains = -np.diff([value for _, value in self.marks])
        is_slow = len(gains) > 1 and not least_gain < gains[-1] <= gains[-2] / 2
        return is_slow or self.has_met_an_edge or not self.resolution >= least_radius(self.state)

    def __call__(self) -> Step[None]:
        state, start, radius = self.state, self.state.iterate, self.radius
        self._refresh()
        gradient = self.model.expansion(start.z)[1]
        step, predicted = conjugate_step(
            self.faces, start.z, gradient, self.model.curvature(), radius
        )
        length, ratio = norm(step), 0.0
        if length > self.resolution / 2 and predicted > 1e-14 * abs(start.value):
            self._take(trial := (yield from try_step(start, step)))
            ratio = 0.0 if trial.failed else (start.value - trial.value) / predicted
            self._resize(_next_radius(radius, length, ratio))
        else:
            self._resize(_REFINE * radius)
        is_mended = ratio >= POOR or (yield from self._renew_farthest())
        if not is_mended and ratio <= 0 and length <= 1.01 * self.resolution:
            self.resolution *= _REFINE
            self._resize(self.radius / 2)
        self.turns += 1
        if (count := max(len(state.archive), self.turns)) >= self.marks[-1][0] + len(step):
            self.marks.append((count, state.iterate.value))

    def _resize(self, radius: float) -> None:
        self.radius = radius if radius > 1.5 * self.resolution else self.resolution

    def _refresh(self) -> None:
        """Rounding builds up in the inverse, the faster the farther the steps are from its base.

        A new one costs O(m^3), so it comes at most once in m / 10 evaluations.
        """
        model, z = self.model, self.state.iterate.z
        has_left = norm(z - model.base) > 10 * self.radius
        if model.updates > len(z) / (10 if has_left else 1):
            self.model = RunningModel.through(
                model.z, model.values, z, self.radius, model.hessian()
            )

    def _take(self, point: Point, index: int | None = None) -> bool:
        """In place of this sample; else as one more; else for a far one that says little."""
        self.failures = self.failures + 1 if point.failed else 0
        if point.failed:
            return False
        self.state.move_to(point)
        model, offer = self.model, self.model.offer(point.z)
        if index is None and not (len(model.values) < _capacity(len(point.z)) and offer.is_new):
            distances = row_norms(model.z - self.state.iterate.z) / self.radius
            worth = offer.volumes * np.maximum(distances, 1) ** 4 * (distances > 1e-6)
            index = int(worth.argmax())
        if is_regular := index is None or bool(offer.volumes[index] > 1e-14):
            model.take(offer, point.value, index)
        return is_regular

    def _renew_farthest(self) -> Step[bool]:
        """If it is far, by a point near the iterate that tells about as much."""
        model, z = self.model, self.state.iterate.z
        ways = model.z - z
        index = int(row_norms(ways).argmax())
        if (distance := norm(ways[index])) <= max(2 * self.radius, 10 * self.resolution):
            return False
        length = max(min(distance / 10, self.radius), self.resolution)
        slope = model.lagrange_slope(index, z)
        steps = [
            ways[index] * (length / distance),
            *(self._along(way, length) for way in (slope, -slope)),
        ]
        step = max(steps, key=lambda step: model.offer(z + step).volumes[index])
        trial = yield from evaluate(z + step, Purpose.GEOMETRY)
        return self._take(trial, index) or trial.failed

    def _along(self, way: Vector, length: float) -> Vector:
        z, region = self.state.iterate.z, self.state.region
        step = np.clip(z + length / norm(way) * way, region.lower, region.upper) - z
        if (region.normals @ (z + step) <= region.offsets).all():
            return step
        return conjugate_step(self.sample_faces, z, -way, np.zeros_like, length)[0]


def _capacity(m: int) -> int:
    """Each one more than the slopes need teaches curvature, but must be renewed in its turn."""
    return 3 * m // 2 + 1


def _next_radius(radius: float, length: float, ratio: float) -> float:
    if ratio < POOR:
        return min(radius / 2, length)
    return max(radius / 2, length if ratio < GOOD else 2 * length)
