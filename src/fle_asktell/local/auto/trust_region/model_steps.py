"""The model phase: choose the fitter and the watch, and run the trust-region loop."""

from attrs import Factory, define, evolve

from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.local.auto.penalty.weights import has_run_off, retreat
from fle_asktell.local.auto.scaling.scaler import Scaler
from fle_asktell.local.auto.scaling.survey import first_radius
from fle_asktell.local.auto.trust_region.exact_descent import ExactWatch
from fle_asktell.local.auto.trust_region.fit import KernelFit
from fle_asktell.local.auto.trust_region.fitters import Interpolation, Regression
from fle_asktell.local.auto.trust_region.loop import KernelRegion, TrustRegion
from fle_asktell.local.auto.trust_region.noisy_descent import NoisyWatch
from fle_asktell.local.auto.trust_region.running import Running, RunningWatch
from fle_asktell.local.auto.trust_region.validation import Validation
from fle_asktell.local.confirm.verdict import Evidence, Finding
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.steps.protocol import Step

MAX_FIT = 50  # A fit costs O(m^3) an evaluation, and a gradient only O(m^2).
MIN_WIDE, MAX_WIDE = 31, 500  # The running model's system then takes 13 MB, and some milliseconds.


@define(eq=False)
class ModelSteps:
    """Call it for one visit of the phase. There is no `region` if a fit would take too long."""

    tolerances: Tolerances
    scaler: Scaler
    validation: Validation = Factory(lambda steps: Validation(steps.tolerances), takes_self=True)
    region: KernelRegion | None = None
    visit: int = 1

    @property
    def fit(self) -> KernelFit | None:
        """The latest kernel model."""
        return self.region.latest if self.region else None

    def begin(self, radius: float) -> None:
        """Start anew in a ball. A fit is worth more time where it replaces a Jacobian."""
        state, self.visit = self.tolerances.state, 1
        m = state.region.dimension
        if m <= MAX_FIT * (4 if state.has_parts else 1) or state.has_limits:
            self.region = TrustRegion(state, Ellipsoid.ball(m, radius), Interpolation(state))

    def revisit(self, least_radius: float) -> None:
        """Go on after other steps have gained, with room before the radius collapses again."""
        self.visit += 1
        if self.region:
            self.region.resize(max(self.region.radius, least_radius))

    def open_wide(self) -> Step[None]:
        """Take the first steps with a running model, if there are many variables and one worker."""
        state, radius = self.tolerances.state, first_radius(self.tolerances.state)
        m, is_serial = state.region.dimension, state.workers == 1 and not state.has_parts
        if is_serial and MIN_WIDE <= m <= MAX_WIDE and (fitter := Running.of(state, radius)):
            region, self.region = TrustRegion(state, Ellipsoid.ball(m, radius), fitter), None
            finding = yield from region.descend(RunningWatch(self.tolerances, region))
            if finding is Finding.FAILING:
                self.begin(region.radius)

    def __call__(self) -> Step[Evidence]:
        if self.region is None:
            return Evidence(Finding.STUCK)
        if self.tolerances.noise.is_modelled:
            evidence = Evidence((yield from self._descend_in_noise(self.region)))
        else:
            evidence = yield from self._descend(self.region)
        return evolve(evidence, guess=self.fit.length_for) if self.fit else evidence

    def _descend(self, region: KernelRegion) -> Step[Evidence]:
        state = self.tolerances.state
        watch = ExactWatch(self.tolerances, region, self.scaler, self.validation, self.visit)
        finding = yield from region.descend(watch, is_passive=state.is_rolling)
        if self.scaler.is_outgrown and has_run_off(state) and retreat(state.archive, state.iterate):
            self.begin(first_radius(state))
        return Evidence(finding, watch.is_rough)

    def _descend_in_noise(self, last: KernelRegion) -> Step[Finding]:
        """Noise has misled an exact model into shrinking, so take back all but a decade of that."""
        state, tolerances, noise = self.tolerances.state, self.tolerances, self.tolerances.noise
        ellipsoid = last.ellipsoid.resized(max(last.radius, last.widest / 10 * last.is_exact))
        level = max(noise.level, tolerances.rounding)
        fitter = Regression.of(state, ellipsoid, self.fit.hessian if self.fit else None, level)
        region = self.region = TrustRegion(state, ellipsoid, fitter, is_exact=False)
        finding = yield from region.descend(NoisyWatch(tolerances, region, fitter))
        noise.level = fitter.amplitudes.noise
        # Noise that has grown tenfold is a shape that the scale does not suit.
        yield from self.scaler.rescale_if(noise.level > 10 * level, hides_gains=True)
        if noise.diagnose() or noise.is_known:
            return finding
        # What passed for noise was the function's own shape, or it has fallen with the value.
        noise.is_dismissed, state.report.estimate = True, None
        self.begin(region.radius)
        return Finding.STUCK
