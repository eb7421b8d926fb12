"""The gradient phase: choose the kind of step on differences, and take steps until they end."""

from attrs import define, evolve

from fle_asktell.local.auto.fits.rough import has_misfit, settle
from fle_asktell.local.auto.gradient.bfgs import Bfgs
from fle_asktell.local.auto.gradient.noisy import NoisyGradients
from fle_asktell.local.auto.gradient.step import GradientStep, Outcome
from fle_asktell.local.auto.trust_region.criticality import (
    criticality_step,
    is_zero,
    measure_jacobian,
)
from fle_asktell.local.auto.trust_region.fitters import Interpolation
from fle_asktell.local.auto.trust_region.loop import KernelRegion
from fle_asktell.local.auto.trust_region.model_steps import ModelSteps
from fle_asktell.local.confirm.inspection import Inspection
from fle_asktell.local.confirm.verdict import Evidence, Finding
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.steps.protocol import Step

_SMOOTH_STEPS = 4  # For each visit of the model so far, after which it gets another.
_ROUGH_VISITS = 3  # A sharp bend in the parts passes for a kink now and then, but not more often.


@define(eq=False)
class GradientSteps:
    """Call it for one visit of the phase. It returns None if it has gained, and should pause."""

    tolerances: Tolerances
    models: ModelSteps
    step: GradientStep | None = None  # It lasts until the model has another visit.
    settlings: int = 3  # How many tries are left.

    def __call__(self, is_rough: bool) -> Step[Evidence | None]:
        state, region = self.tolerances.state, self.models.region
        if region is None and self.tolerances.noise.matters:
            steps = NoisyGradients.of(self.tolerances)
            finding = yield from steps.descend()
            state.iterate = steps.center
            return Evidence(finding, guess=steps.length_for)
        if region and state.has_parts and not (is_rough and self.models.visit > _ROUGH_VISITS):
            fitter = Interpolation(state, self.models.fit)
            outcome = yield from self._step_on_parts(region, fitter)
            if is_zero(self.tolerances, outcome is Outcome.GAINED):
                return Evidence(Finding.ZERO)
            if outcome is Outcome.GAINED:
                return None
            if outcome is Outcome.NO_GAIN and (yield from self.settle()):
                return Evidence(Finding.WITHIN_ROUGHNESS)
            is_kinked = is_rough or not state.archive.merit.is_smooth
            if outcome is Outcome.STATIONARY and fitter.latest and not is_rough:
                return Evidence(Finding.STATIONARY, is_kinked, fitter.latest.length_for)
            is_rough = is_kinked
        return (yield from self._descend(self._step(is_rough)))

    def settle(self) -> Step[bool]:
        """Whether Gauss-Newton steps bring a fit as near as the roughness of its parts allows."""
        state = self.tolerances.state
        if (
            state.has_limits
            or state.lattice
            or not (self.settlings and has_misfit(self.tolerances))
        ):
            return False
        self.settlings -= 1
        is_settled = yield from settle(self.tolerances)
        state.iterate = state.archive.best
        return is_settled

    def confirm(self, found: Inspection, was_kinked: bool) -> Step[Evidence | None]:
        """Take a Newton step on an inspection's central differences. None if that gains much.

        The function is differentiable there, so whatever passed for a kink was a sharp bend.
        """
        state, self.step = self.tolerances.state, None if was_kinked else self.step
        step = self._step(is_rough=False)
        yield from step.step_on(found.slope)
        state.iterate = min(step.center, found.better or found.center, key=lambda each: each.value)
        has_gained = state.iterate.improves(found.center, self.tolerances.modest_gain)
        return None if has_gained else evolve(step.evidence, inspection=found)

    def _step_on_parts(self, region: KernelRegion, fitter: Interpolation) -> Step[Outcome]:
        state, tolerances = self.tolerances.state, self.tolerances
        known = fitter(state.iterate, region.ellipsoid)
        if known is None or (jacobian := (yield from measure_jacobian(known, tolerances))) is None:
            return Outcome.NO_GAIN
        state.report.iterations += 1
        outcome, state.iterate = yield from criticality_step(region, fitter, jacobian, tolerances)
        return outcome

    def _descend(self, step: GradientStep) -> Step[Evidence | None]:
        """A few steps that gain and meet no kink hand back to the model, which is cheaper.

        A sharp bend may have passed for a kink, so that goes for cutting planes too, but later.
        """
        state, models = self.tolerances.state, self.models
        start, gains = state.iterate, 0
        while True:
            outcome, state.iterate = (yield from step(state.iterate)), step.center
            if outcome is Outcome.STATIONARY or step.is_exhausted:
                return step.evidence
            state.report.iterations += 1
            yield from models.scaler.check_gradient_step()
            is_on_a_kink = len(step.model.active) > 1
            gains = 0 if is_on_a_kink else gains + (outcome is Outcome.GAINED)
            if models.region and gains >= _SMOOTH_STEPS * (models.visit + step.is_kinked / 2):
                has_gained = state.iterate.improves(start, self.tolerances.least_gain)
                return None if has_gained else step.evidence

    def _step(self, is_rough: bool) -> GradientStep:
        """The step so far, or a new one with the model's Hessian unless a kink has spoilt that."""
        tolerances, state, region = self.tolerances, self.tolerances.state, self.models.region
        model = Bfgs(None, least_guess=0.0 if region else tolerances.response)
        if self.step is None and region and not is_rough:
            fit = Interpolation(state, self.models.fit)(state.iterate, region.ellipsoid)
            model = Bfgs(fit.convex_hessian if fit else None, region.radius)
        self.step = self.step or GradientStep(tolerances, model)
        return self.step
