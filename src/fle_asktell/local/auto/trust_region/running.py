"""The fitter for many variables. It costs O(m^2) an evaluation, where a kernel fit costs O(m^3).

As in Powell's solvers, its samples are renewed one at a time.
"""

import math
from typing import Self

import numpy as np
from attrs import define, frozen

from fle_asktell.arrays import Vector, norm, row_norms
from fle_asktell.geometry.conjugate import conjugate_step
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.geometry.faces import HeldFaces
from fle_asktell.geometry.region import Region
from fle_asktell.local.auto.trust_region.fit import Fit
from fle_asktell.local.auto.trust_region.loop import Watch
from fle_asktell.local.confirm.verdict import Finding
from fle_asktell.models.running import RunningModel
from fle_asktell.steps.protocol import Point
from fle_asktell.steps.state import State

_FAR = 20.0  # In radii. A farther sample is renewed before the radius shrinks.


@define(eq=False)
class Running:
    state: State
    model: RunningModel
    seen: int  # The number of the archive's samples that have been offered to the model.
    faces: HeldFaces
    sample_faces: HeldFaces
    outgoing: int | None = None  # The far sample that the next one was chosen to replace.

    @classmethod
    def of(cls, state: State, radius: float) -> Self | None:
        """From the samples nearest to the iterate. None if they are too few."""
        archive, z, m = state.archive, state.iterate.z, state.region.dimension
        indices = np.array(archive.samples[-4 * m :])
        indices = indices[np.argsort(row_norms(archive.points[indices] - z))[: _capacity(m)]]
        if len(indices) <= m:
            return None
        points, values = archive.points[indices], archive.values[indices]
        model = RunningModel.through(points, values, z, radius, np.zeros((m, m)))
        faces = HeldFaces.of(state.region), HeldFaces.of(state.region)
        return cls(state, model, len(archive.samples), *faces)

    def __call__(self, center: Point, ellipsoid: Ellipsoid) -> Fit:
        """Rounding builds up in the model's inverse, the faster the farther it is from its base.

        A new one costs O(m^3), so it comes at most once in m / 10 evaluations.
        """
        archive, radius = self.state.archive, ellipsoid.radius
        for index in archive.samples[self.seen :]:
            self._take(archive.point(index), center, radius)
        self.seen, self.outgoing, old = len(archive.samples), None, self.model
        if old.updates > len(center.z) / (10 if norm(center.z - old.base) > 10 * radius else 1):
            self.model = RunningModel.through(old.z, old.values, center.z, radius, old.hessian())
        gradient = self.model.expansion(center.z)[1]
        return _RunningFit(center=center, ellipsoid=ellipsoid, fitter=self, gradient=gradient)

    def _take(self, point: Point, center: Point, radius: float) -> None:
        """Replace the outgoing sample; else add one if there is room; else replace a far one."""
        model, offer, index = self.model, self.model.offer(point.z), self.outgoing
        if index is None and not (len(model.values) < _capacity(len(point.z)) and offer.is_new):
            distances = row_norms(model.z - center.z) / radius
            index = int(
                (offer.volumes * np.maximum(distances, 1) ** 4 * (distances > 1e-6)).argmax()
            )
        if index is None or offer.volumes[index] > 1e-14:
            model.take(offer, point.value, index)


@frozen(eq=False, kw_only=True)
class _RunningFit(Fit):
    fitter: Running
    gradient: Vector
    takes_cuts: bool = False  # Its steps hold on to the faces that earlier ones have met.

    def gain(self, step: Vector) -> float:
        return -float((self.gradient + self.fitter.model.curvature()(step) / 2) @ step)

    def step(self, region: Region, factor: float = 1.0) -> Vector:
        curvature, radius = self.fitter.model.curvature(), factor * self.ellipsoid.radius
        return conjugate_step(self.fitter.faces, self.center.z, self.gradient, curvature, radius)[0]

    def needed_sample(self, region: Region) -> Vector | None:
        """If the farthest sample is far: a point near the centre that tells about as much."""
        model, z, radius = self.fitter.model, self.center.z, self.ellipsoid.radius
        offsets = model.z - z
        index = int(row_norms(offsets).argmax())
        if (distance := norm(offsets[index])) <= _FAR * radius:
            return None
        self.fitter.outgoing, slope = index, model.lagrange_slope(index, z)
        steps = [
            offsets[index] * (radius / distance),
            *(self._along(region, s) for s in (slope, -slope)),
        ]
        return max(steps, key=lambda step: model.offer(z + step).volumes[index])

    def _along(self, region: Region, direction: Vector) -> Vector:
        z, radius = self.center.z, self.ellipsoid.radius
        step = np.clip(z + radius / norm(direction) * direction, region.lower, region.upper) - z
        if (region.normals @ (z + step) <= region.offsets).all():
            return step
        return conjugate_step(self.fitter.sample_faces, z, -direction, np.zeros_like, radius)[0]


@define(eq=False)
class RunningWatch(Watch[Fit]):
    """A spell costs what a gradient does, and a step on that would about halve what is left."""

    steps: int = 0  # Of this spell.
    last_gain: float = math.inf

    def review(self) -> Finding | None:
        state, m, self.steps = self.region.state, self.region.state.region.dimension, self.steps + 1
        if np.isnan(state.archive.values[-6:]).all():
            return Finding.FAILING
        if self.spent >= m or self.steps == 2 * m:
            gain = self.mark.value - state.iterate.value
            if not self.tolerances.idle_gain < gain <= self.last_gain / 2:
                return Finding.STUCK
            self.steps, self.last_gain = 0, gain
            self.begin_spell(state.iterate)
        return Finding.STUCK if self.region.has_collapsed else None


def _capacity(m: int) -> int:
    """Each sample more than the slopes need teaches curvature, but must be renewed too."""
    return 3 * m // 2 + 1
