"""How fast a descent gains, so that a hopeless one can be paused early."""

import math

from attrs import define, field

from fle_asktell.local.result import LocalResult

PACES = 4  # A descent is expected to gain at most so many times its latest pace.


@define(eq=False)
class Pace:
    """Call it after each step of one descent."""

    window: float  # In gradients' worth of evaluations.
    trail: list[tuple[float, float]] = field(factory=list)  # Lengths, and the best merits then.

    def __call__(self, now: LocalResult) -> float:
        """What the last window has gained, plus what the model predicts. Infinite before that."""
        self.trail.append((now.length, now.merit))
        if not self.trail[0][0] < (since := now.length - self.window):
            return math.inf
        earlier = next(merit for length, merit in reversed(self.trail) if length <= since)
        predicted = max(now.report.predicted, 0.0) * now.spec.value_unit
        return abs(earlier - now.merit) + predicted if math.isfinite(earlier) else math.inf

    def decides(self, rival: float, now: LocalResult) -> bool:
        """Whether a short descent has beaten the `rival` value, or clearly will not."""
        if math.isnan(now.merit):
            return now.length >= 1.5
        hope = now.merit - PACES * self(now)
        return now.value < rival or now.length > 15 or hope > rival
