"""The stepper along the edge of an area where evaluations fail.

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
from fle_asktell.local.auto.trust_region.fit import Fit, KernelFit
from fle_asktell.local.auto.trust_region.steppers import Stepper
from fle_asktell.models.boundary import Boundary, Surface
from fle_asktell.models.composite import Composite
from fle_asktell.steps.archive import RECENT
from fle_asktell.steps.state import State


@define(eq=False)
class AlongEdge(Stepper):
    """A failure teaches the edge and says little of the model, so it hardly shrinks the radius."""

    has_met_failures: bool = True
    hold: float = 0.95
    free_steps: int = 0  # In a row: those that the edge did not hold back.

    def steps(self, fit: Fit) -> Iterator[Vector]:
        assert isinstance(fit, KernelFit)
        axes, steps = fit.ellipsoid.axes, fit.feasible(self.state.region)
        boundary, length = _boundary(self.state)
        edge, free = boundary.surface.mapped(axes / length), fit.model.minimize(steps)
        self.free_steps = self.free_steps + 1 if edge(free) <= 0 else 0
        if self.free_steps:
            yield axes @ free
        while True:
            drawn = boundary.draw(self.state.rng).mapped(axes / length)
            yield axes @ _onto(edge, _lowest_on(drawn, fit.model, steps), steps)


def _boundary(state: State) -> tuple[Boundary, float]:
    """From twenty points a dimension; and its unit of length, over which the edge may well bend."""
    archive, z = state.archive, state.iterate.z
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
