"""When the trust-region steps on exact values end, and when they pause for a test."""

import math

from attrs import Factory, define, field

from fle_asktell.local.auto.diagnose.noise import measure_noise
from fle_asktell.local.auto.diagnose.roughness import looks_rough
from fle_asktell.local.auto.scaling.scaler import Scaler
from fle_asktell.local.auto.trust_region.edge import follow_edge, is_at_an_edge
from fle_asktell.local.auto.trust_region.fit import KernelFit
from fle_asktell.local.auto.trust_region.loop import Watch
from fle_asktell.local.auto.trust_region.validation import Validation
from fle_asktell.local.confirm.verdict import Finding
from fle_asktell.steps.protocol import Point, Step

_IDLE_STEPS = 3  # One may come from poor samples, which the next two mend.
_KINK_RADIUS = 1e-4  # The one at which parts are tested for kinks.


@define(eq=False)
class ExactWatch(Watch[KernelFit]):
    """Follows one `visit` of the model phase. Its spells are single iterations."""

    scaler: Scaler
    validation: Validation
    visit: int
    widest: float = Factory(lambda watch: watch.region.radius, takes_self=True)  # Since a test.
    tests: int = 0  # For roughness, that have found none.
    slow_spells: int = 0
    is_rough: bool = False
    trail: list[tuple[int, Point]] = field(factory=list)  # Counts and iterates since the last test.

    @property
    def least_gain(self) -> float:
        return self.tolerances.negligible_gain / 100

    def test(self) -> Step[Finding | None]:
        region = self.region
        has_missed = region.center is self.mark and not region.stepper.has_met_failures
        yield from self.scaler.check_model_step(has_missed)
        if is_at_an_edge(region):
            if (finding := (yield from follow_edge(region, self.tolerances))) is not Finding.FREED:
                self.is_rough = finding is Finding.STUCK
                return finding
            self._renew()
        if self.visit == 1 and (yield from self.validation(region)):
            return Finding.WITHIN_TOL
        self._record()
        if not self.idle_steps and (region.has_collapsed or self._is_slow or self._has_shrunk):
            self.is_rough = yield from self._looks_rough()
            self._renew()
        self.begin_spell(region.center)
        return Finding.STUCK if self.is_rough else None

    def review(self) -> Finding | None:
        """One slow spell may be a bend in a valley. After two, gradients may well do better."""
        is_over = self.idle_steps >= _IDLE_STEPS or self.slow_spells >= 2 * self.visit**2
        if is_over or self.region.has_collapsed or self.scaler.is_outgrown:
            return Finding.PREDICTED if self.idle_steps else Finding.STUCK
        return None

    def _record(self) -> None:
        region = self.region
        is_accurate = abs(region.ratio - 1) < 0.2  # So the function is not rough at this radius.
        self.widest = region.radius if is_accurate else max(self.widest, region.radius)
        self.trail.append((len(region.state.archive), region.center))

    def _renew(self) -> None:
        self.slow_spells += self._is_slow
        self.trail, self.widest, self.tests = [], self.region.radius, self.tests + 1

    @property
    def _patience(self) -> float:
        """Tests cost, and each return from the gradients is evidence of smoothness."""
        return math.pow(3, min(self.visit - 1, 20)) * math.pow(1.2, min(self.tests, 1000))

    @property
    def _has_shrunk(self) -> bool:
        """Whether the radius has fallen as it does at a kink or under noise, where steps miss.

        A model of the parts converges so fast that a fall of one decade is usual.
        """
        fall = 0.01 if self.tolerances.state.has_parts else 0.1
        return self.region.radius < fall * self.widest / self._patience

    @property
    def _is_slow(self) -> bool:
        """Whether about two gradients' worth of evaluations made under 2% of the progress."""
        state, archive = self.tolerances.state, self.tolerances.state.archive
        # Speculative points gain less each than points chosen one after another.
        window = self._patience * (2 * (state.region.dimension + 3) * state.workers**0.75)
        earlier = (old for then, old in reversed(self.trail) if then <= len(archive) - window)
        if (first := next(earlier, None)) is None:
            return False
        latest = archive.rated(self.trail[-1][1]).value
        # A fit may have many decades to go, and gradients would take them no faster.
        left = abs(latest) if state.has_parts else math.inf
        return archive.rated(first).value - latest <= 0.02 * min(archive.progress, left)

    def _looks_rough(self) -> Step[bool]:
        """Whether the values are kinked or noisy.

        Over a wide radius, parts that only bend sharply would pass for kinked. Cutting planes are
        far slower than their model, so until the radius is small only noise counts.
        """
        noise, fit, radius = self.tolerances.noise, self.region.latest, self.region.radius
        if fit is None or not fit.state.has_parts:
            return fit is None or (yield from looks_rough(fit, radius, 0.0))
        if radius <= _KINK_RADIUS:
            return (yield from looks_rough(fit, _KINK_RADIUS, noise.harmless()))
        if not noise.is_probed:
            yield from measure_noise(self.tolerances, fit)
        return noise.matters
