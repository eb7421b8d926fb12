"""Steps along the edge of an area where evaluations fail.

It draws one of the edges that the failures leave possible, goes to where the minimum would then be,
and there onto the estimated edge. So it explores what matters, and either outcome about halves the
uncertainty.
"""

from collections.abc import Iterator

import numpy as np
from attrs import define, evolve

from fle_asktell.arrays import Vector, norm, row_norms
from fle_asktell.geometry.ball import Quadratic, minimize_in_ball
from fle_asktell.geometry.projection import project
from fle_asktell.geometry.region import Region
from fle_asktell.local.auto.trust_region.fit import KernelFit
from fle_asktell.local.auto.trust_region.loop import KernelRegion, Watch
from fle_asktell.local.auto.trust_region.steppers import Stepper
from fle_asktell.local.confirm.verdict import Finding
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.models.boundary import Boundary, Surface
from fle_asktell.models.composite import Composite
from fle_asktell.steps.archive import RECENT, Archive
from fle_asktell.steps.protocol import Step

_FREE_STEPS = 3  # In a row, after which an edge holds the steps back no more.


@define(eq=False)
class AlongEdge(Stepper[KernelFit]):
    """A failure teaches the edge and says little of the model, so it hardly shrinks the radius."""

    has_met_failures: bool = True
    hold: float = 0.95
    free_steps: int = 0  # In a row: those that the edge did not hold back.

    def steps(self, fit: KernelFit) -> Iterator[Vector]:
        axes, steps = fit.ellipsoid.axes, fit.feasible(self.state.region)
        boundary, length = _boundary(self.state.archive, fit.center.z)
        edge, free = boundary.surface.mapped(axes / length), fit.model.minimize(steps)
        self.free_steps = self.free_steps + 1 if edge(free) <= 0 else 0
        if self.free_steps:
            yield axes @ free
        while True:
            drawn = boundary.draw(self.state.rng).mapped(axes / length)
            yield axes @ _onto(edge, _lowest_on(drawn, fit.model, steps), steps)


@define(eq=False)
class EdgeWatch(Watch[KernelFit]):
    edge: AlongEdge

    def is_idle(self, predicted: float) -> bool:
        return abs(predicted) < self.edge.least_gain

    def review(self) -> Finding | None:
        state, is_held = self.tolerances.state, not self.edge.free_steps
        patience, self.edge.least_gain = 2 * (state.region.dimension + 2), self.tolerances.edge_gain
        state.report.is_on_an_edge = is_held
        # An edge has two sides. If nothing succeeds any more, the simulator may be broken.
        if self.idle_steps > patience and not np.isnan(state.archive.values[-patience:]).all():
            return Finding.ON_EDGE
        if self.idle_steps > 3 * patience or self.region.has_collapsed:
            return Finding.STUCK  # The model fails, as it does under noise or at a kink.
        return Finding.FREED if self.edge.free_steps >= _FREE_STEPS else None


def is_at_an_edge(region: KernelRegion) -> bool:
    """Whether a plane parts failures from successes, and a third of the latest points failed."""
    recent = np.isnan(region.state.archive.values[-(region.state.region.dimension + 8) :])
    return region.stepper.has_met_failures and bool(recent.sum() >= max(4, len(recent) / 3))


def follow_edge(region: KernelRegion, tolerances: Tolerances) -> Step[Finding]:
    """Step along an edge until the steps come free, or gain no more."""
    state = region.state
    edge = region.stepper = AlongEdge(state, least_gain=tolerances.edge_gain)
    finding = yield from region.descend(EdgeWatch(tolerances, region, edge))
    region.stepper, state.report.is_on_an_edge = Stepper(state), finding is Finding.ON_EDGE
    return finding


def _boundary(archive: Archive, z: Vector) -> tuple[Boundary, float]:
    """From twenty points a dimension; and its unit of length, over which the edge may well bend."""
    offsets, failed = archive.points[-2 * RECENT :] - z, np.isnan(archive.values[-2 * RECENT :])
    indices = np.argsort(row_norms(offsets), kind="stable")[: min(20 * (len(z) + 1), 250)]
    length = max(norm(z - archive.first.z), float(np.median(row_norms(offsets[indices])))) or 1.0
    return Boundary.between(offsets[indices] / length, failed[indices]), length


def _lowest_on(edge: Surface, model: Composite, steps: Region) -> Vector:
    """By a step along its tangent, in which the edge's own bend counts at its multiplier."""
    quadratic, size = model.quadratic, norm(edge.slope)
    behind = evolve(
        steps,
        normals=np.vstack([steps.normals, edge.slope / size]),
        offsets=np.append(steps.offsets, max(-edge.level / size, 0.0)),
    )
    multiplier = max(-float(quadratic.gradient @ edge.slope) / size**2, 0.0)
    bent = Quadratic.of(quadratic.gradient, quadratic.hessian + 2 * multiplier * edge.bend)
    u, edge = minimize_in_ball(bent, behind), evolve(edge, level=min(edge.level, 0.0))
    candidates = u, u / 2, u / 5, model.minimize(behind)  # The last knows the kinks of parts.
    return max((_onto(edge, each, steps) for each in candidates), key=model.gain)


def _onto(edge: Surface, u: Vector, steps: Region) -> Vector:
    for _ in range(3):
        normal = edge.gradient(u)
        if np.isfinite(move := edge(u) / (normal @ normal) * normal).all():
            u = project(steps, u - move)
    return u
