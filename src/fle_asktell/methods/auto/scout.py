"""In an asynchronous run, the model steps are errands: each free worker gets one, in every phase.

So the search goes on while a phase waits for its stencil, and the phase `model` only watches.
"""

import math
from itertools import chain
from typing import Self

import numpy as np
from attrs import define, evolve, field

from fle_asktell.arrays import Matrix, Vector, norm, row_norms
from fle_asktell.geometry.region import Region
from fle_asktell.geometry.stencil import widest_step
from fle_asktell.methods.auto.scaling.survey import first_radius
from fle_asktell.methods.auto.trust_region.exact import (
    HOLD,
    MAX_VARIANCE,
    POOR,
    SHRINK,
    TrustRegion,
    growth,
    reshaped_by,
)
from fle_asktell.methods.auto.trust_region.noisy import NoisyTrustRegion
from fle_asktell.methods.auto.trust_region.parts import region_around
from fle_asktell.methods.auto.trust_region.samples import Sampler, least_radius
from fle_asktell.methods.auto.trust_region.spares import other_steps, sample_length
from fle_asktell.methods.method import NUMERICAL_ERRORS, stop_for
from fle_asktell.models.composite import Model
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Step, any_value, evaluate
from fle_asktell.steps.state import Report, State

_TURNS_A_ROUND = 4  # One value a turn would make the phase far too impatient with many workers.
_BESIDE = 1e-4  # In radii. Even in a corner, the value rises by far less than the noise.


@define(eq=False)
class Scout:
    """Its `state` is a copy with an iterate of its own, which is always the best point."""

    state: State
    model: TrustRegion | None = None
    noisy: NoisyTrustRegion | None = None  # Once there is one, it takes the steps itself.
    predicted: float = math.inf  # The gain of the latest model's own step.
    out: list[Vector] = field(factory=list)  # The model steps that are running.
    failures: int = 0  # In a row.

    @classmethod
    def of(cls, state: State, has_model: bool) -> Self:
        scout = cls(evolve(state, report=Report()))
        if has_model and state.is_rolling:
            scout.begin_again(first_radius(state))
        return scout

    def begin_again(self, radius: float) -> TrustRegion:
        self.model, self.predicted = region_around(self.state, radius), math.inf
        return self.model

    def turn(self, watcher: State) -> Step[float]:
        """What stands for one model step: wait for some errands, and follow them."""
        for _ in range(max(1, watcher.workers // _TURNS_A_ROUND)):
            yield from any_value()
        self.state.iterate = watcher.archive.best
        if self.model is not None:
            self.model.prepare()
        watcher.iterate = watcher.archive.best
        watcher.report.jacobian = self.state.report.jacobian
        return self.predicted

    def errand(self) -> Step[None]:
        state, model = self.state, self.model
        state.iterate = state.archive.best
        if self.noisy:  # So that a lucky value is also a good point. No fit needs so many there.
            center, radius = self.noisy.state.iterate.z, self.noisy.ellipsoid.radius
            return self._wander(center, _BESIDE * radius, Purpose.NOISE)
        if model and 2 * len(state.archive.samples) <= state.region.dimension:
            return self._wander(state.iterate.z, first_radius(state) / 2)
        try:
            if (
                model
                and model.ellipsoid.radius >= least_radius(state)
                and (guided := self._guided(model))
            ):
                return guided
        except NUMERICAL_ERRORS as error:
            stop_for(error, state)  # No step waits for an errand, so the run can go on.
        # With no model to follow, poll at the lengths that lie between a difference and a unit.
        return self._wander(state.iterate.z, 10 ** state.rng.uniform(-4, -1))

    def _guided(self, model: TrustRegion) -> Step[None] | None:
        """The model's step for one of three radii, if that is new. Else a sample."""
        ellipsoid, start, fit = model.ellipsoid, self.state.iterate, model.fit()
        if fit is None:
            model.ellipsoid = ellipsoid.resized(SHRINK * ellipsoid.radius)
            return None
        region = model.region()
        own = fit.minimize(ellipsoid.feasible_steps(region, start.z))
        self.predicted = fit.gain(own)
        taken = np.vstack([fit.points, *((z - start.z) @ ellipsoid.inverse.T for z in self.out)])
        for u in chain([own], other_steps(start.z, region, ellipsoid, fit, own, count=2)):
            if model.is_worth_trying(norm(u), fit.gain(u), start.value) and _is_new(u, taken):
                return self._step(model, fit, u)
        is_spent = not (
            model.is_worth_trying(norm(own), self.predicted, start.value)
            and _is_new(own, fit.points)
        )
        if is_spent and _knows_slopes(fit):  # Slowly, since every free worker comes here.
            model.ellipsoid = ellipsoid.resized(
                ellipsoid.radius * SHRINK ** (self.state.workers**-0.5)
            )
        return self._sample(model, fit, region, sample_length(norm(own)))

    def _step(self, model: TrustRegion, fit: Model, u: Vector) -> Step[None]:
        """It is judged by its own prediction and radius, since the model has moved on meanwhile."""
        then, start, predicted = model.ellipsoid, self.state.iterate, fit.gain(u)
        self.out.append(z := start.z + then.axes @ u)
        try:
            trial = yield from evaluate(z, Purpose.MODEL)
        finally:
            self.out = [other for other in self.out if other is not z]
        self.failures = self.failures + 1 if trial.failed else 0
        start = self.state.archive.rated(start)
        radius, ratio = model.ellipsoid.radius, (start.value - trial.value) / predicted
        if self.failures > 1:
            model.has_met_an_edge = True
            radius = min(radius, HOLD * then.radius * max(norm(u), 1.0))
        elif ratio >= POOR and trial.value <= self.state.archive.best.value:
            radius = max(HOLD * radius, then.radius * fit.length(u) * growth(ratio))
        elif ratio < POOR and _knows_slopes(fit):
            radius = min(radius, SHRINK * then.radius * max(norm(u), 0.4))
        if model.ellipsoid.shape is then.shape:  # Else its curvatures are in other coordinates.
            model.ellipsoid = reshaped_by(fit, then, predicted)
        model.ellipsoid = model.ellipsoid.resized(radius)

    def _sample(self, model: TrustRegion, fit: Model, region: Region, length: float) -> Step[None]:
        """Downhill, in a direction that is drawn from the model's covariance."""
        variances, directions = np.linalg.eigh(fit.covariance)
        draw = self.state.rng.standard_normal(len(variances))
        direction = directions @ (np.sqrt(np.abs(variances)) * draw)
        direction *= -1 if fit.quadratic.gradient @ direction > 0 else 1
        sampler = Sampler.around(self.state.iterate.z, model.ellipsoid, region)
        return _just(sampler.point(sampler.step(direction / norm(direction), length)))

    def _wander(self, z: Vector, length: float, purpose: Purpose = Purpose.GEOMETRY) -> Step[None]:
        state = self.state
        direction = state.rng.standard_normal(len(z))
        step = widest_step(state.region.steps_from(z, length), direction / norm(direction), length)
        return _just(z + state.rng.uniform(0.5, 1) * step, purpose)


def _just(z: Vector, purpose: Purpose = Purpose.GEOMETRY) -> Step[None]:
    yield from evaluate(z, purpose)


def _is_new(u: Vector, others: Matrix) -> bool:
    """Within 15% of its length of another, a step would tell little more."""
    return bool(row_norms(others - u).min() > 0.15 * norm(u))


def _knows_slopes(fit: Model) -> bool:
    return bool(np.linalg.eigvalsh(fit.covariance)[-1] <= MAX_VARIANCE)
