"""The model step along the edge of an area where evaluations fail.

It draws one of the edges that the failures leave possible, goes to where the minimum would then be,
and there onto the estimated edge. So it explores what matters, and either outcome about halves the
uncertainty.
"""

from collections.abc import Iterator
from enum import Enum, auto
from functools import partial

import numpy as np
from attrs import define, evolve

from fle_asktell.arrays import Vector, norm, row_norms
from fle_asktell.geometry.ball import Quadratic, minimize_in_ball
from fle_asktell.geometry.projection import project
from fle_asktell.geometry.region import Region
from fle_asktell.methods.auto.trust_region.exact import HOLD, TrustRegion, reshaped_by
from fle_asktell.methods.auto.trust_region.samples import least_radius
from fle_asktell.models.boundary import Boundary, Surface
from fle_asktell.models.composite import Model
from fle_asktell.result import Purpose
from fle_asktell.steps.archive import RECENT
from fle_asktell.steps.protocol import Point, Proposal, Step, evaluate
from fle_asktell.steps.state import State
from fle_asktell.steps.tolerances import Tolerances

_FREE_STEPS = 3  # In a row, after which the edge is no longer in the way.


class Leaving(Enum):
    PAST_IT = auto()
    ON_IT = auto()
    MODEL_FAILS = auto()  # As it does under noise, or at a kink.


def is_in_the_way(model: TrustRegion) -> bool:
    """A plane parts the failures from the successes, and a third of the latest points failed."""
    recent = np.isnan(model.state.archive.values[-(model.state.region.dimension + 8) :])
    return model.has_met_an_edge and bool(recent.sum() >= max(4, len(recent) / 3))


def follow_edge(model: TrustRegion, tolerances: Tolerances) -> Step[Leaving]:
    """Each digit costs many evaluations here, so it is content with fewer than other steps."""
    state, step = model.state, EdgeStep(model)
    patience = 2 * (state.region.dimension + 2)
    while model.ellipsoid.radius >= least_radius(state):
        least_gain = 1e-4 * min(tolerances.size, state.archive.progress / 100)
        yield from step(max(least_gain, tolerances.negligible_gain))
        state.report.iterations += 1
        state.report.is_on_an_edge = step.free_steps == 0
        if step.free_steps >= _FREE_STEPS:
            model.has_met_an_edge = False
            return Leaving.PAST_IT
        if step.idle_steps > patience:
            # An edge has two sides. If nothing succeeds any more, the simulator may be broken.
            if not np.isnan(state.archive.values[-patience:]).all():
                return Leaving.ON_IT
            if step.idle_steps > 3 * patience:
                break
    state.report.is_on_an_edge = False
    return Leaving.MODEL_FAILS


@define(eq=False)
class EdgeStep:
    """Call it for one iteration."""

    model: TrustRegion
    free_steps: int = 0  # In a row: those that the edge did not hold back,
    idle_steps: int = 0  # and those that promised next to nothing.

    def __call__(self, least_gain: float) -> Step[None]:
        model, state = self.model, self.model.state
        state.move_to(state.archive.best)
        model.prepare()
        start, ellipsoid, fit = state.iterate, model.ellipsoid, model.fit()
        if fit is None:
            self.free_steps += 1
            return
        steps = self._steps(fit)
        u = next(steps)
        predicted = fit.gain(u)
        self.idle_steps = self.idle_steps + 1 if abs(predicted) < least_gain else 0
        spares = partial(_spares, state, (start.z + ellipsoid.axes @ u for u in steps))
        trial = yield from evaluate(start.z + ellipsoid.axes @ u, Purpose.MODEL, spares)
        state.move_to(trial)
        factor = yield from self._factor(fit, start, trial, u, least_gain)
        model.ellipsoid = reshaped_by(fit, ellipsoid, predicted).resized(factor * ellipsoid.radius)

    def _steps(self, fit: Model) -> Iterator[Vector]:
        state, ellipsoid = self.model.state, self.model.ellipsoid
        steps, (boundary, length) = (
            ellipsoid.feasible_steps(state.region, state.iterate.z),
            _boundary(state),
        )
        edge, free = boundary.surface.mapped(ellipsoid.axes / length), fit.minimize(steps)
        self.free_steps = self.free_steps + 1 if edge(free) <= 0 else 0
        if self.free_steps:
            yield free
        while True:
            drawn = boundary.draw(state.rng).mapped(ellipsoid.axes / length)
            yield _onto(edge, _lowest_on(drawn, fit, steps), steps)

    def _factor(
        self, fit: Model, start: Point, trial: Point, u: Vector, least: float
    ) -> Step[float]:
        """On the radius. A failure teaches the edge, and says little of the objective's model."""
        length, predicted = fit.length(u), fit.gain(u)
        if trial.failed:
            return 0.9 if length > 0.7 else 1.0
        if abs(start.value - trial.value - predicted) > abs(predicted) / 2 + least:
            return 1.0 if (yield from self.model.improve_samples(fit, refit=True)) else HOLD
        return 2.0 if predicted > 0 and length > 0.6 else 0.9 if length < 0.1 else 1.0


def _spares(state: State, points: Iterator[Vector], z: Vector) -> Iterator[Proposal]:
    return (Proposal(next(points)[None], Purpose.MODEL) for _ in range(state.workers - 1))


def _boundary(state: State) -> tuple[Boundary, float]:
    """From twenty points a dimension; and its unit of length, over which the edge may well bend."""
    archive, z = state.archive, state.iterate.z
    offsets, failed = archive.points[-2 * RECENT :] - z, np.isnan(archive.values[-2 * RECENT :])
    rows = np.argsort(row_norms(offsets), kind="stable")[: min(20 * (len(z) + 1), 250)]
    length = max(norm(z - archive.first.z), float(np.median(row_norms(offsets[rows])))) or 1.0
    return Boundary.between(offsets[rows] / length, failed[rows]), length


def _lowest_on(edge: Surface, fit: Model, steps: Region) -> Vector:
    """By a step along its tangent, in which the edge's own bend counts at its multiplier."""
    quadratic, size = fit.quadratic, norm(edge.slope)
    behind = evolve(
        steps,
        normals=np.vstack([steps.normals, edge.slope / size]),
        offsets=np.append(steps.offsets, max(-edge.level / size, 0.0)),
    )
    multiplier = max(-float(quadratic.gradient @ edge.slope) / size**2, 0.0)
    bent = Quadratic.of(quadratic.gradient, quadratic.hessian + 2 * multiplier * edge.bend)
    u, edge = minimize_in_ball(bent, behind), evolve(edge, level=min(edge.level, 0.0))
    ways = u, u / 2, u / 5, fit.minimize(behind)  # The last knows the kinks of parts.
    return max((_onto(edge, way, steps) for way in ways), key=fit.gain)


def _onto(edge: Surface, u: Vector, steps: Region) -> Vector:
    for _ in range(3):
        normal = edge.gradient(u)
        if np.isfinite(move := edge(u) / (normal @ normal) * normal).all():
            u = project(steps, u - move)
    return u
