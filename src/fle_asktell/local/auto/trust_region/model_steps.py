"""The model phase: choose the fitter, and take trust-region steps until its watch ends them."""

from typing import Self

from attrs import define, evolve

from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.local.auto.diagnose.noise import measure_noise
from fle_asktell.local.auto.diagnose.roughness import looks_rough
from fle_asktell.local.auto.penalty.weights import has_run_off, retreat
from fle_asktell.local.auto.scaling.scaler import Scaler
from fle_asktell.local.auto.scaling.survey import first_radius
from fle_asktell.local.auto.trust_region.asynchronous import FreeWorkers
from fle_asktell.local.auto.trust_region.fit import KernelFit
from fle_asktell.local.auto.trust_region.fitters import Interpolation, Regression
from fle_asktell.local.auto.trust_region.loop import TrustRegion
from fle_asktell.local.auto.trust_region.noisy_descent import descend_in_noise
from fle_asktell.local.auto.trust_region.running import Running
from fle_asktell.local.auto.trust_region.steppers import Stepper
from fle_asktell.local.auto.trust_region.validation import Validation
from fle_asktell.local.auto.trust_region.watch import (
    Watch,
    descend_running,
    follow_edge,
    is_at_an_edge,
)
from fle_asktell.local.confirm.verdict import Evidence, Finding
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.steps.protocol import Step
from fle_asktell.steps.state import Report

MAX_FIT = 50  # A fit costs O(m^3) an evaluation, and a gradient only O(m^2).
MIN_WIDE, MAX_WIDE = 31, 500  # The running model's system then takes 13 MB, and some milliseconds.
_KINK_RADIUS = 1e-4  # The one at which parts are tested for kinks.


@define(eq=False)
class ModelSteps:
    """Call it for one visit of the phase. There is no `region` if a fit would take too long."""

    tolerances: Tolerances
    scaler: Scaler
    workers: FreeWorkers | None
    validation: Validation
    region: TrustRegion | None = None
    watch: Watch | None = None  # Of the latest visit with an exact kernel model.
    visit: int = 1
    has_probed: bool = False  # For noise, while a model of the parts went on.

    @classmethod
    def of(cls, tolerances: Tolerances, scaler: Scaler) -> Self:
        state = tolerances.state
        workers = FreeWorkers(evolve(state, report=Report())) if state.is_rolling else None
        steps = cls(tolerances, scaler, workers, Validation(tolerances))
        steps.begin(first_radius(state))
        return steps

    @property
    def fit(self) -> KernelFit | None:
        """The latest kernel model."""
        fitter = self.region and self.region.fitter
        return fitter.latest if isinstance(fitter, Interpolation | Regression) else None

    def begin(self, radius: float) -> None:
        """Start anew in a ball. A fit is worth more time where it replaces a Jacobian."""
        state, self.visit = self.workers.state if self.workers else self.tolerances.state, 1
        m, self.watch = state.region.dimension, None
        if m <= MAX_FIT * (4 if state.has_parts else 1) or state.has_limits:
            self.region = TrustRegion(
                state, Ellipsoid.ball(m, radius), Interpolation(state), Stepper(state)
            )

    def revisit(self, least_radius: float) -> None:
        """Go on after other steps have gained, with room before the radius collapses again."""
        self.visit += 1
        if self.region:
            self.region.resize(max(self.region.ellipsoid.radius, least_radius))

    def open_wide(self) -> Step[None]:
        """Take the first steps with a running model, if there are many variables and one worker."""
        state, radius = self.tolerances.state, first_radius(self.tolerances.state)
        m, is_serial = state.region.dimension, state.workers == 1 and not state.has_parts
        if is_serial and MIN_WIDE <= m <= MAX_WIDE and (fitter := Running.of(state, radius)):
            region, self.region = (
                TrustRegion(state, Ellipsoid.ball(m, radius), fitter, Stepper(state)),
                None,
            )
            if not (yield from descend_running(region, self.tolerances)):
                self.begin(region.ellipsoid.radius)

    def __call__(self) -> Step[Evidence]:
        if self.region is None:
            return Evidence(Finding.STUCK)
        if self.tolerances.noise.is_modelled:
            evidence = Evidence((yield from self._descend_in_noise(self.region.ellipsoid)))
        else:
            evidence = yield from self._descend(self.region)
        return evolve(evidence, guess=self.fit.length_for) if self.fit else evidence

    def _descend(self, region: TrustRegion) -> Step[Evidence]:
        state, tolerances = self.tolerances.state, self.tolerances
        watch = self.watch = Watch.begin(tolerances, self.visit, region.ellipsoid.radius)
        while not (watch.is_over or self.scaler.is_outgrown):
            before, region.least_gain = state.iterate, 1e-2 * tolerances.negligible_gain
            yield from (self.workers.turn(state, region) if self.workers else region())
            state.report.iterations += 1
            has_missed = state.iterate is before and not region.stepper.has_met_failures
            if (yield from self.scaler.check_model_step(has_missed)):
                break
            if is_at_an_edge(region):
                if finding := (yield from follow_edge(region, tolerances)):
                    return Evidence(finding, is_kinked=finding is Finding.STUCK)
                watch.renew()
            if (yield from self._is_within_tol(region)):
                return Evidence(Finding.WITHIN_TOL)
            watch.see(region)
            if watch.suspects_roughness:
                if (yield from self._looks_rough(watch.radius)):
                    return Evidence(Finding.STUCK, is_kinked=True)
                watch.renew()
        if self.scaler.is_outgrown and has_run_off(state) and retreat(state):
            self.begin(first_radius(state))
        return Evidence(Finding.PREDICTED if watch.idle_steps else Finding.STUCK)

    def _is_within_tol(self, region: TrustRegion) -> Step[bool]:
        """A model that has faltered once may be in a valley or on a kink that it has not learnt."""
        state = self.tolerances.state
        is_due = self.visit == 1 and not state.report.was_rough
        if is_within := is_due and (yield from self.validation(region)):
            state.move_to(region.state.iterate)
            state.report.jacobian = region.state.report.jacobian
            state.report.real_gain = self.tolerances.allowed_gap(region.predicted) / 2
        state.report.is_validated = is_within
        return is_within

    def _descend_in_noise(self, ellipsoid: Ellipsoid) -> Step[Finding]:
        """Noise has misled an exact model into shrinking, so take back all but a decade of that."""
        state, tolerances, fit = self.tolerances.state, self.tolerances, self.fit
        ellipsoid = ellipsoid.resized(
            max(ellipsoid.radius, self.watch.widest / 10 if self.watch else 0)
        )
        noise = max(tolerances.noise.level, tolerances.rounding)
        fitter = Regression.of(state, ellipsoid, fit.hessian if fit else None, noise)
        self.region = TrustRegion(state, ellipsoid, fitter, Stepper(state))
        finding = yield from descend_in_noise(self.region, fitter, tolerances)
        tolerances.noise.level = fitter.amplitudes.noise
        # Noise that has grown tenfold is a shape that the scale does not suit.
        yield from self.scaler.rescale_if(tolerances.noise.level > 10 * noise, hides_gains=True)
        if tolerances.noise.diagnose() or tolerances.noise.is_known:
            return finding
        # What passed for noise was the function's own shape, or it has fallen with the value.
        tolerances.noise.is_dismissed, state.report.estimate = True, None
        state.move_to(state.archive.best)
        self.begin(self.region.ellipsoid.radius)
        return Finding.STUCK

    def _looks_rough(self, radius: float) -> Step[bool]:
        """Whether the values are kinked or noisy.

        Over a wide radius, parts that only bend sharply would pass for kinked. Cutting planes are
        far slower than their model, so until the radius is small only noise counts.
        """
        tolerances, fit = self.tolerances, self.fit
        if fit is None or not tolerances.state.has_parts:
            return fit is None or (yield from looks_rough(tolerances.state, fit, radius, 0.0))
        if radius <= _KINK_RADIUS:
            return (
                yield from looks_rough(
                    tolerances.state, fit, _KINK_RADIUS, tolerances.harmless_noise
                )
            )
        if not self.has_probed:
            self.has_probed = True
            yield from measure_noise(tolerances, fit)
        return tolerances.noise.matters
