"""In an asynchronous run, each free worker takes a trust-region step of its own, in every phase.

So the search goes on while a phase waits for its stencil, and the model phase only watches.
"""

from itertools import chain, islice

from attrs import define, field

from fle_asktell.arrays import Vector, norm
from fle_asktell.geometry.stencil import widest_step
from fle_asktell.local.auto.trust_region.fit import KernelFit
from fle_asktell.local.auto.trust_region.fitters import Regression
from fle_asktell.local.auto.trust_region.loop import SHRINK, TrustRegion, is_new, sample_length
from fle_asktell.local.auto.trust_region.samples import least_radius
from fle_asktell.result import Purpose
from fle_asktell.steps.method import NUMERICAL_ERRORS, stop_for
from fle_asktell.steps.protocol import Step, any_value, evaluate
from fle_asktell.steps.state import State

_TURNS_A_ROUND = 4  # One value a turn would make the phase far too impatient with many workers.
_BESIDE = 1e-4  # In radii. Even in a corner, the value rises by far less than the noise.


@define(eq=False)
class FreeWorkers:
    """Its `state` is a copy with an iterate of its own, which is always the best point."""

    state: State
    running: list[Vector] = field(factory=list)  # The points of the model steps that are out.

    def turn(self, watcher: State, region: TrustRegion) -> Step[None]:
        """What stands for one iteration: wait for some values, and go to the best.

        The limits' weights change only here, since other phases compare values across their waits.
        """
        for _ in range(max(1, watcher.workers // _TURNS_A_ROUND)):
            yield from any_value()
        self.state.iterate = watcher.archive.best
        region.steer()
        watcher.iterate, watcher.report.jacobian = watcher.archive.best, self.state.report.jacobian
        watcher.report.predicted = region.predicted

    def step(self, region: TrustRegion | None) -> Step[None]:
        """What one free worker does. With no model to follow, it polls at a random length."""
        state, radius = self.state, region.ellipsoid.radius if region else 0.0
        best = state.iterate = state.archive.best
        try:
            if region and isinstance(region.fitter, Regression):
                # The model phase takes these steps itself. A lucky value should be a good point.
                yield from self._near(region.state.iterate.z, _BESIDE * radius, Purpose.NOISE)
            elif region and 2 * len(state.archive.samples) <= state.region.dimension:
                yield from self._near(best.z, radius / 2)
            elif region and radius >= least_radius(state) and (fit := region.fit()):
                assert isinstance(fit, KernelFit)
                yield from self._guided(region, fit)
            else:
                yield from self._near(best.z, 10 ** state.rng.uniform(-4, -1))
        except NUMERICAL_ERRORS as error:
            stop_for(error, state)  # No phase waits for this step, so the run can go on.
            yield from self._near(best.z, radius)

    def _guided(self, region: TrustRegion, fit: KernelFit) -> Step[None]:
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
        rng, steps = self.state.rng, self.state.region.steps_from(z, length)
        direction = rng.standard_normal(len(z))
        step = widest_step(steps, direction / norm(direction), length)
        yield from evaluate(z + rng.uniform(0.5, 1) * step, purpose)
