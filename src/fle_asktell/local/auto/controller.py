"""Run one attempt of the default method: each of its phases, as the table in `phases` says."""

from functools import partial

import numpy as np
from attrs import define, evolve, field

from fle_asktell.arrays import norm
from fle_asktell.local.auto.conclusion import conclude
from fle_asktell.local.auto.diagnose.hidden_kinks import Flaw, StencilCheck
from fle_asktell.local.auto.diagnose.noise import inspect_through_rounding, measure_noise
from fle_asktell.local.auto.diagnose.noisy_kinks import is_on_a_noisy_kink
from fle_asktell.local.auto.diagnose.roughness import is_differentiable
from fle_asktell.local.auto.gradient.bundle import Bundle
from fle_asktell.local.auto.gradient.gradient_steps import GradientSteps
from fle_asktell.local.auto.gradient.step import GradientStep
from fle_asktell.local.auto.penalty.holding import Holder
from fle_asktell.local.auto.penalty.restoration import PenaltyIncrease, restore
from fle_asktell.local.auto.penalty.saturation import leave_saturation
from fle_asktell.local.auto.penalty.weights import retreat
from fle_asktell.local.auto.phases import TRANSITIONS, Event, Phase
from fle_asktell.local.auto.polls import low_eval
from fle_asktell.local.auto.scaling import units
from fle_asktell.local.auto.scaling.scaler import Scaler, WrongScale
from fle_asktell.local.auto.scaling.survey import first_radius, survey_points
from fle_asktell.local.auto.trust_region.asynchronous import FreeWorkers
from fle_asktell.local.auto.trust_region.model_steps import ModelSteps
from fle_asktell.local.auto.trust_region.noisy_descent import back_estimate
from fle_asktell.local.confirm.inspection import Inspection
from fle_asktell.local.confirm.saddle import are_symmetric
from fle_asktell.local.confirm.verdict import NOISY, Evidence, Finding, Limits, verdict
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.record.stops import COARSE, FOGGY, LEVEL_FLOOR, LUCKY, NOISY_KINK, ON_AN_EDGE
from fle_asktell.result import Status
from fle_asktell.steps.method import Brief, Ending, from_start
from fle_asktell.steps.protocol import Point, Step, alongside, interrupted
from fle_asktell.steps.state import State

_REOPENED = 1e-3  # The least radius after a gain by other steps: two decades above its collapse.
_CRAWL = 1e-4  # Of the values' size.
_UNSETTLED = (Finding.PREDICTED, Finding.STUCK)
_AFTER_GRADIENTS = {Finding.ZERO: Event.ZERO, Finding.WITHIN_ROUGHNESS: Event.PRECISE}
# No other scale would help with these.
_FINAL_STALLS = (LUCKY, FOGGY, NOISY_KINK, COARSE, ON_AN_EDGE, LEVEL_FLOOR)


def solve(state: State, brief: Brief) -> Step[Ending]:
    tolerances = Tolerances.of(state)
    scaler = Scaler(tolerances, brief)
    models, workers = ModelSteps(tolerances, scaler), FreeWorkers(state)
    models.begin(first_radius(state))
    controller = Controller(state, tolerances, scaler, models, GradientSteps(tolerances, models))
    steps = from_start(state, partial(survey_points, state), controller.run)
    steps = interrupted(steps, Holder(tolerances)) if state.has_limits else steps
    return alongside(steps, lambda: workers.step(models.region)) if state.is_rolling else steps


@define(eq=False)
class Controller:
    """Each public method but `run` is a phase. It leaves what it has found in `evidence`."""

    state: State
    tolerances: Tolerances
    scaler: Scaler
    models: ModelSteps
    gradients: GradientSteps
    evidence: Evidence = field(init=False)
    unconfirmed: Inspection | None = None  # One that waits for gradients to confirm it.
    polled: Point | None = None  # Where the polls last began.
    penalty_increase: PenaltyIncrease = field(factory=PenaltyIncrease)

    def run(self, start: Point) -> Step[Ending]:
        self.state.iterate, phase = start, Phase.SURVEY
        try:
            while phase is not Phase.VERDICT:
                phase = TRANSITIONS[phase, (yield from getattr(self, phase)())]
                if phase is not Phase.POLLS:  # They must see whether the claim was overtaken.
                    self._follow_free_workers()
        except WrongScale as wrong:
            return wrong.rescale
        return (yield from conclude(self.tolerances, self.evidence))

    def survey(self) -> Step[Event]:
        yield from self.scaler.check_start()
        self._go_to_best()
        if self.scaler.brief.is_opening:
            self.tolerances.note_start()
            if self.state.archive.merit.has_limits:
                yield from leave_saturation(self.state)
                self._go_to_best()
            yield from self.models.open_wide()
        else:
            yield from self.tolerances.measure()  # The progress says nothing of what is left.
        return Event.GO_ON

    def model(self) -> Step[Event]:
        self.evidence = yield from self.models()
        self.state.report.was_rough |= self.evidence.is_kinked
        if not self.tolerances.noise.is_modelled:
            self._go_to_best()  # A retreat may have barred the iterate, or the noise was none.
        if self.models.region:
            self.gradients.step = None
        if self.evidence.finding is Finding.ON_EDGE:
            return Event.EDGE
        if self.evidence.finding is Finding.WITHIN_TOL:
            return Event.CLAIM if self._may_be_a_saddle else Event.PRECISE
        return Event.FALTER if self.evidence.finding in _UNSETTLED else Event.CLAIM

    def diagnosis(self) -> Step[Event]:
        tolerances, fit = self.tolerances, self.models.fit
        yield from tolerances.measure()
        yield from self.scaler.rescale_if(units.are_outgrown(tolerances))
        yield from self.scaler.rescale_if(not (yield from measure_noise(tolerances, fit)))
        is_rough = self.evidence.finding is Finding.STUCK or tolerances.noise.matters
        if is_rough and (yield from self.gradients.settle()):
            self.evidence = Evidence(Finding.WITHIN_ROUGHNESS)
            return Event.PRECISE
        if tolerances.noise.diagnose() and self.models.region:
            return Event.GO_ON
        if self.evidence.finding is Finding.PREDICTED and fit and not self.state.has_parts:
            tolerances.note_slope(fit.jacobian(self.state.iterate.z)[0])
            return Event.CLAIM
        return Event.FALTER

    def gradient(self) -> Step[Event]:
        evidence = yield from self.gradients(is_rough=self.evidence.is_kinked)
        if evidence is None:
            return self._revisit()
        self.evidence = evidence
        return _AFTER_GRADIENTS.get(evidence.finding, Event.CLAIM)

    def inspection(self) -> Step[Event]:
        state, tolerances = self.state, self.tolerances
        found, self.unconfirmed = self.unconfirmed, None
        is_new = found is None or state.iterate.improves(found.center, tolerances.modest_gain)
        if found is None or is_new:
            yield from tolerances.measure()
            if tolerances.noise.matters and not tolerances.noise.is_diagnosed:
                return Event.NOISE
            found = yield from inspect_through_rounding(tolerances, self.evidence.guess)
            state.iterate = found.better or found.center
            state.report.real_gain = tolerances.real_gain
        self.evidence = evolve(self.evidence, inspection=found)
        is_open = is_new and not (found.has_fallen or found.loose)
        if is_open and (event := (yield from self._confirm(found))):
            return event
        yield from self.scaler.check_inspection(self.evidence, is_stalled=False)
        if found.refutes:
            return self._begin_anew(min(max(_REOPENED, *(norm(r.step) for r in found.rays)), 1.0))
        yield from self._check_size(not is_new)
        return Event.CLAIM

    def polls(self) -> Step[Event]:
        state, start, gain = self.state, self.state.iterate, self.tolerances.real_gain
        # The last polls may have gained only by breaking a limit whose weight was low.
        if self.polled is None or start.improves(state.archive.rated(self.polled), gain):
            state.iterate = yield from low_eval(self.tolerances)
        self.polled = start
        self._follow_free_workers()
        rival, stop = self._rival, verdict(self.evidence)
        # A crawl along such a floor would end where it is level both ways, as under a symmetry.
        crawl = _CRAWL * self.tolerances.size * (stop == LEVEL_FLOOR)
        required = max(gain, self.tolerances.modest_gain, crawl)
        if rival.improves(state.archive.rated(start), required):
            state.iterate = rival
            return self._begin_anew(norm(state.iterate.z - start.z) / 2)
        is_stalled = stop.status is Status.STALLED and stop not in _FINAL_STALLS
        yield from self.scaler.check_inspection(self.evidence, is_stalled)
        return Event.CLAIM

    def finish(self) -> Step[Event]:
        state, archive, noise = self.state, self.state.archive, self.tolerances.noise
        if archive.merit.has_limits:
            self.evidence = evolve(self.evidence, limits=(yield from restore(self.tolerances)))
        if self.evidence.limits is Limits.BROKEN and (
            retreat(archive, state.iterate)
            or self.penalty_increase.is_imposed(archive, state.iterate)
        ):
            self._go_to_best()
            return self._begin_anew(first_radius(state) / 3)
        if noise.is_modelled and (region := self.models.region):
            backing = yield from back_estimate(region)
            state.iterate = backing or archive.best
            # In too large a unit, the shape of the function passes for noise.
            yield from self.scaler.rescale_if(backing is None, hides_gains=True)
        return Event.CLAIM

    def _check_size(self, was_unconfirmed: bool) -> Step[None]:
        """A claim may rest on the tolerance of a far start, and then a new scale is due."""
        state, is_kinked = self.state, self.evidence.is_kinked
        # Under noise, the units of a far start can blur the curve of a limit.
        is_clear = state.has_limits and abs(state.iterate.value) > 100 * self.tolerances.noise.level
        if is_clear or self.evidence.finding not in NOISY:
            yield from self.scaler.check_size(is_kinked and self.gradients.step is not None)
            if was_unconfirmed and not is_kinked:
                yield from self.scaler.check_blur()

    def _confirm(self, found: Inspection) -> Step[Event | None]:
        """Test a claim by the inspection's own slopes, if they are sound. None if it stands so far.

        At a smooth minimum that spares a gradient. Other claims rest on slopes that are better.
        """
        finding, is_kinked = self.evidence.finding, self.evidence.is_kinked
        if self.tolerances.noise.matters:
            yield from self._confirm_in_noise(found)
        if self.tolerances.noise.matters or finding is Finding.WITHIN_TOL:
            return None
        is_by_bfgs = self.gradients.step is not None and not is_kinked
        if not (is_by_bfgs or finding in _UNSETTLED):
            return (yield from self._confirm_parts(found))
        if not (yield from is_differentiable(self.state, found)):
            if found.refutes or finding is not Finding.PREDICTED:
                return None
            self.unconfirmed = found  # Its slopes are unsound, so a model's claim needs gradients.
            return Event.FALTER
        if (evidence := (yield from self.gradients.confirm(found, is_kinked))) is None:
            return self._revisit()
        self.evidence = evidence
        return None

    def _confirm_in_noise(self, found: Inspection) -> Step[None]:
        if (yield from is_on_a_noisy_kink(found, self.models.fit)):
            self.evidence = evolve(self.evidence, finding=Finding.NOISY_KINK)
        elif self.evidence.finding is Finding.PREDICTED:  # Rounded, and level here.
            self.evidence = evolve(self.evidence, finding=Finding.STATIONARY)

    def _confirm_parts(self, found: Inspection) -> Step[Event | None]:
        """A claim by one stencil of the parts holds only if they are smooth. Else planes decide."""
        fit = self.models.fit if self.state.has_parts and self.gradients.step is None else None
        archive = self.state.archive
        is_due = np.isfinite(archive.lowest) or archive.is_near_limits(found.center)  # Or no claim.
        if not (fit and is_due and (slopes := self.state.report.jacobian)):
            return None
        check = StencilCheck(found, fit, slopes(found.center.z))
        flaw = yield from check.flaw()
        if flaw or check.has_bent_limit:
            yield from self.scaler.check_blur()
        yield from self.scaler.rescale_if(flaw is Flaw.TOO_LONG)
        if flaw is not Flaw.KINK:
            return None
        self.evidence = Evidence(Finding.STUCK, is_kinked=True)
        self.gradients.step = GradientStep(self.tolerances, Bundle(None))
        return Event.FALTER

    @property
    def _may_be_a_saddle(self) -> bool:
        """The probes for `tol` follow the model's principal directions, and so would miss one."""
        axes, fit = np.eye(self.state.region.dimension), self.models.fit
        curvatures = fit.hessian.diagonal() if fit else np.ones(len(axes))
        return bool(are_symmetric(self.state, axes, curvatures).sum() > 1)

    @property
    def _rival(self) -> Point:
        """The point that may refute a claim: the best within the limits, whatever it was made for.

        Under noise that may be luck, so only the polls' own move counts.
        """
        archive = self.state.archive
        is_sound = not self.tolerances.noise.matters and archive.lowest <= archive.best.value
        return archive.best if is_sound else self.state.iterate

    def _follow_free_workers(self) -> None:
        """Go to the best point, which a step that no phase waited for may have found."""
        if self.state.is_rolling and not self.tolerances.noise.matters:
            self._go_to_best()

    def _go_to_best(self) -> None:
        self.state.iterate = self.state.archive.best

    def _revisit(self) -> Event:
        """A criticality step has left the radius that suits its own step."""
        self.models.revisit(_REOPENED if self.gradients.step else 0.0)
        return Event.GO_ON

    def _begin_anew(self, radius: float) -> Event:
        self.models.begin(radius)
        self.gradients.step = None
        return Event.GO_ON
