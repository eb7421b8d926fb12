"""In an asynchronous run, each free worker takes a trust-region step of its own, in every phase.

So the search goes on while a phase waits for its stencil, and the model phase only watches.
"""

from itertools import chain, islice

from attrs import define, field

from fle_asktell.arrays import Vector
from fle_asktell.local.auto.trust_region.fit import KernelFit
from fle_asktell.local.auto.trust_region.loop import (
    SHRINK,
    KernelRegion,
    is_new,
    sample_length,
)
from fle_asktell.result import Purpose
from fle_asktell.steps.method import NUMERICAL_ERRORS, stop_for
from fle_asktell.steps.protocol import Step, evaluate
from fle_asktell.steps.state import State

_BESIDE = 1e-4  # In radii. Even in a corner, the value rises by far less than the noise.


@define(eq=False)
class FreeWorkers:
    """Their steps begin at the best point, and leave the iterate to the phases."""

    state: State
    running: list[Vector] = field(factory=list)  # The points of the model steps that are out.

    def step(self, region: KernelRegion | None) -> Step[None]:
        """What one free worker does. With no model to follow, it polls at a random length."""
        state, best, radius = self.state, self.state.archive.best, region.radius if region else 0.0
        try:
            if region and not region.is_exact:
                # The model phase takes these steps itself. A lucky value should be a good point.
                yield from self._near(state.iterate.z, _BESIDE * radius, Purpose.NOISE)
            elif region and 2 * len(state.archive.samples) <= state.region.dimension:
                yield from self._near(best.z, radius / 2)
            elif region and not region.has_collapsed and (fit := region.fit_or_shrink()):
                yield from self._guided(region, fit)
            else:
                yield from self._near(best.z, 10 ** state.rng.uniform(-4, -1))
        except NUMERICAL_ERRORS as error:
            stop_for(error, state)  # No phase waits for this step, so the run can go on.
            yield from self._near(best.z, radius)

    def _guided(self, region: KernelRegion, fit: KernelFit) -> Step[None]:
        """Take the model's step for one of three radii, if that is new; else take a sample."""
        z, inverse, steps = fit.center.z, fit.ellipsoid.inverse, region.stepper.steps(fit)
        region.predicted = fit.gain(own := next(steps))
        known = list(fit.model.functions.points)
        taken = known + [inverse @ (other - z) for other in self.running]
        for step in chain([own], islice(steps, 2)):
            if region.is_worth_trying(fit, step) and is_new(inverse @ step, taken):
                self.running.append(point := z + step)
                try:
                    return (yield from region.take(fit, step))
                finally:
                    self.running = [other for other in self.running if other is not point]
        allowed = region.stepper.region(fit)
        is_spent = not (region.is_worth_trying(fit, own) and is_new(inverse @ own, known))
        if is_spent and fit.needed_sample(allowed) is None:  # Slowly: each worker comes here.
            region.resize(fit.ellipsoid.radius * SHRINK ** (self.state.workers**-0.5))
        yield from evaluate(
            next(fit.samples(allowed, z, sample_length(fit, own))), Purpose.GEOMETRY
        )

    def _near(self, z: Vector, length: float, purpose: Purpose = Purpose.GEOMETRY) -> Step[None]:
        yield from evaluate(self.state.random_point(z, length), purpose)
