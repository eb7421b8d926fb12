"""When the trust-region steps on exact values end: with a kernel model, on an edge, or running."""

import math
from typing import Self

import numpy as np
from attrs import define, field

from fle_asktell.local.auto.trust_region.edge import AlongEdge
from fle_asktell.local.auto.trust_region.loop import TrustRegion
from fle_asktell.local.auto.trust_region.samples import least_radius
from fle_asktell.local.auto.trust_region.steppers import Stepper
from fle_asktell.local.confirm.verdict import Finding
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.steps.protocol import Point, Step

_IDLE_STEPS = 3  # One may come from poor samples, which the next two mend.
_FREE_STEPS = 3  # In a row, after which an edge is no longer in the way.


@define(eq=False)
class Watch:
    """Follows one visit of the model phase, to say when to test for roughness and when to end."""

    tolerances: Tolerances
    visit: int
    patience: float
    radius: float
    widest: float
    widest_since_test: float
    steps: int = 0
    idle_steps: int = 0  # In a row.
    slow_spells: int = 0
    trail: list[tuple[int, Point]] = field(factory=list)  # Counts and iterates since the last test.

    @classmethod
    def begin(cls, tolerances: Tolerances, visit: int, radius: float) -> Self:
        """Each return from the gradients is evidence of smoothness, and triples the patience."""
        return cls(tolerances, visit, 3.0 ** min(visit - 1, 20), radius, radius, radius)

    def see(self, region: TrustRegion) -> None:
        state, self.radius = self.tolerances.state, region.ellipsoid.radius
        self.steps, self.widest = self.steps + 1, max(self.widest, self.radius)
        self.widest_since_test = max(self.widest_since_test, self.radius)
        if abs(region.ratio - 1) < 0.2:  # A model that predicts so well is not on a rough function.
            self.widest_since_test = self.radius
        is_idle = region.predicted <= self.tolerances.idle_gain
        self.idle_steps = self.idle_steps + 1 if is_idle else 0
        self.trail.append((len(state.archive), state.iterate))

    def renew(self) -> None:
        """Begin anew after a test for roughness. The next comes later, since tests cost."""
        self.slow_spells += self._is_slow
        self.trail, self.widest_since_test, self.patience = [], self.radius, 1.2 * self.patience

    @property
    def is_over(self) -> bool:
        """One slow spell may be a bend in a valley. After two, gradients may well do better."""
        return (
            self.idle_steps >= _IDLE_STEPS
            or self._has_collapsed
            or self.slow_spells >= 2 * self.visit**2
        )

    @property
    def suspects_roughness(self) -> bool:
        return not self.idle_steps and (self._has_collapsed or self._is_slow or self._has_shrunk)

    @property
    def _has_collapsed(self) -> bool:
        """Whether the radius is too small, or NaN on overflow. A first step is tried at any."""
        return self.steps > 0 and not self.radius >= least_radius(self.tolerances.state)

    @property
    def _has_shrunk(self) -> bool:
        """Whether the radius has fallen as it does at a kink or under noise, where steps miss.

        A model of the parts converges so fast that a fall of one decade is usual.
        """
        fall = 0.01 if self.tolerances.state.has_parts else 0.1
        return self.radius < fall * self.widest_since_test / self.patience

    @property
    def _is_slow(self) -> bool:
        """Whether about two gradients' worth of evaluations made under 2% of the progress."""
        state = self.tolerances.state
        # Speculative points gain less each than points chosen one after another.
        window = self.patience * (2 * (state.region.dimension + 3) * state.workers**0.75)
        now = len(state.archive)
        earlier = next((old for then, old in reversed(self.trail) if then <= now - window), None)
        if earlier is None:
            return False
        latest = state.archive.rated(self.trail[-1][1]).value
        # A fit may have many decades to go, and gradients would take them no faster.
        left = abs(latest) if state.has_parts else math.inf
        return state.archive.rated(earlier).value - latest <= 0.02 * min(
            state.archive.progress, left
        )


def is_at_an_edge(region: TrustRegion) -> bool:
    """Whether a plane parts failures from successes, and a third of the latest points failed."""
    recent = np.isnan(region.state.archive.values[-(region.state.region.dimension + 8) :])
    return region.stepper.has_met_failures and bool(recent.sum() >= max(4, len(recent) / 3))


def follow_edge(region: TrustRegion, tolerances: Tolerances) -> Step[Finding | None]:
    """Step along an edge until the steps come free, which gives None, or gain no more.

    Each digit costs many evaluations here, so it is content with fewer than other steps.
    """
    state, idle_steps, finding = tolerances.state, 0, None
    edge = region.stepper = AlongEdge(region.state)
    patience, region.least_gain = 2 * (state.region.dimension + 2), 0.0
    while finding is None and edge.free_steps < _FREE_STEPS:
        least = 1e-4 * min(tolerances.size, state.archive.progress / 100)
        edge.least_gain = max(least, tolerances.negligible_gain)
        region.state.move_to(state.archive.best)
        yield from region()
        state.report.iterations += 1
        state.report.is_on_an_edge = edge.free_steps == 0
        idle_steps = idle_steps + 1 if abs(region.predicted) < edge.least_gain else 0
        # An edge has two sides. If nothing succeeds any more, the simulator may be broken.
        if idle_steps > patience and not np.isnan(state.archive.values[-patience:]).all():
            finding = Finding.ON_EDGE
        elif idle_steps > 3 * patience or not region.ellipsoid.radius >= least_radius(state):
            finding = Finding.STUCK  # The model fails, as it does under noise or at a kink.
    state.move_to(state.archive.best)
    region.stepper, state.report.is_on_an_edge = Stepper(region.state), finding is Finding.ON_EDGE
    return finding


def descend_running(region: TrustRegion, tolerances: Tolerances) -> Step[bool]:
    """Step until gradients would gain faster, or evaluations keep failing, which gives False.

    A spell costs what a gradient does, and a step on that would about halve what is left.
    """
    state, m, last = tolerances.state, tolerances.state.region.dimension, math.inf
    while True:
        before, end = state.iterate.value, len(state.archive) + m
        for _ in range(2 * m):
            yield from region()
            state.report.iterations += 1
            if np.isnan(state.archive.values[-6:]).all():
                return False
            if not region.ellipsoid.radius >= least_radius(state):
                return True
            if len(state.archive) >= end:
                break
        if not tolerances.idle_gain < (gain := before - state.iterate.value) <= last / 2:
            return True
        last = gain
