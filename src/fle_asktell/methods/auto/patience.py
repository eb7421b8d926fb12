"""How long each phase may go on without a result."""

import math
from typing import Self

from attrs import define, field

from fle_asktell.arrays import Vector, norm
from fle_asktell.methods.auto.trust_region.samples import least_radius
from fle_asktell.steps.protocol import Point
from fle_asktell.steps.tolerances import Tolerances


@define(eq=False)
class ModelWatch:
    """Follows one visit of the model steps, to say when to test for roughness and when to end."""

    tolerances: Tolerances
    visit: int
    patience: float
    radius: float
    widest: float
    widest_since_test: float
    steps: int = 0
    idle_steps: int = 0  # In a row.
    slow_spells: int = 0
    trail: list[tuple[int, Point]] = field(
        factory=list
    )  # Counts and iterates, since the last test.

    @classmethod
    def begin(cls, tolerances: Tolerances, visit: int, radius: float) -> Self:
        """Each return from the gradients is evidence of smoothness, and triples the patience."""
        return cls(tolerances, visit, 3.0 ** min(visit - 1, 20), radius, radius, radius)

    def see(self, predicted: float, radius: float) -> None:
        state = self.tolerances.state
        self.steps += 1
        self.radius, self.widest = radius, max(self.widest, radius)
        self.widest_since_test = max(self.widest_since_test, radius)
        self.idle_steps = self.idle_steps + 1 if predicted <= self.tolerances.idle_gain else 0
        self.trail.append((len(state.archive), state.iterate))

    def renew(self) -> None:
        """After a test for roughness. The next comes a little later, since tests cost."""
        self.slow_spells += self._is_slow
        self.trail, self.widest_since_test, self.patience = [], self.radius, 1.2 * self.patience

    @property
    def is_over(self) -> bool:
        """One slow spell may be a bend in a valley. After two, gradients may well do better."""
        is_too_slow = self.slow_spells >= 2 * self.visit**2
        return self._has_converged or self._has_collapsed or is_too_slow

    @property
    def suspects_roughness(self) -> bool:
        if self._has_collapsed:
            return self.idle_steps == 0
        return not self._has_converged and (self._is_slow or self._has_shrunk)

    @property
    def _has_converged(self) -> bool:
        """One idle step may come from poor samples, which the next two mend."""
        return self.idle_steps >= 3

    @property
    def _has_collapsed(self) -> bool:
        """Or the radius is NaN, on overflow. A first step is tried at any radius."""
        return self.steps > 0 and not self.radius >= least_radius(self.tolerances.state)

    @property
    def _has_shrunk(self) -> bool:
        """At a kink or under noise, steps keep failing while the radius falls by decades.

        A model of the parts converges so fast that a fall of one decade is usual.
        """
        fall = 0.01 if self.tolerances.state.has_parts else 0.1
        return self.radius < fall * self.widest_since_test / self.patience

    @property
    def _is_slow(self) -> bool:
        """Whether about two gradients' worth of evaluations made under 2% of the progress."""
        state = self.tolerances.state
        # Spare points gain less each than points chosen one after another.
        window = self.patience * (2 * (state.region.dimension + 3) * state.workers**0.75)
        now, latest = self.trail[-1]
        earlier = next((old for then, old in reversed(self.trail) if then <= now - window), None)
        if earlier is None:
            return False
        gain = state.archive.rated(earlier).value - state.archive.rated(latest).value
        # A fit may have many decades to go, and gradients would take them no faster.
        left = abs(latest.value) if state.has_parts else math.inf
        return gain <= 0.02 * min(state.archive.progress, left)


def has_kinked_parts(visit: int, is_rough: bool) -> bool:
    """A sharp bend passes for a kink now and then. At a real one, Jacobians only zigzag."""
    return is_rough and visit > 3


def smooth_steps(visit: int) -> int:
    """Gradient steps that gain and meet no kink, after which the cheaper model steps go on.

    A few are enough to finish near a minimum. A model that keeps failing loses its turn for longer.
    """
    return 4 * visit


def allowed_misses(dimension: int, is_kinked: bool) -> int:
    """Gradient steps in a row that may gain nothing.

    Without a kink, a miss only repeats the differences' error. At one, each miss adds a plane, and
    a corner needs more than one for each dimension; but past 20 of those, gradients cost too much.
    """
    return 4 + 3 * min(dimension, 20) * is_kinked


def noisy_radius(radius: float, widest: float) -> float:
    """Noise has misled the exact model into shrinking, so take back all but one decade of that."""
    return max(radius, widest / 10)


def reopened_radius(steps: list[Vector]) -> float:
    """About as wide as the inspection has looked, but well clear of collapse, and within a unit."""
    return min(max(1e-3, *map(norm, steps)), 1.0)


def is_creeping(visit: int, before: float, after: float) -> bool:
    """Whether yet another visit has taken decades off the value.

    On an exponential, each step of a model gains a fixed factor, however long the way down is.
    """
    return visit > 1 and 0 < after < 1e-3 * before
