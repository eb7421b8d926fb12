"""Tell early whether a descent can beat a rival value, so that a hopeless one is paused."""

import math

from attrs import define, field

from fle_asktell.runtime.descent import Descent

PACES = 4  # A descent is expected to gain at most so many times its latest pace.


@define(eq=False)
class Pace:
    """How fast a descent gains. Call it after each of its steps."""

    window: float  # In gradients' worth of evaluations.
    trail: list[tuple[float, float]] = field(factory=list)  # Lengths, and the best merits then.

    def __call__(self, descent: Descent) -> float:
        """What the last window has gained, plus what the model predicts. Infinite before that."""
        length, merit = descent.length, descent.merit
        self.trail.append((length, merit))
        if not self.trail[0][0] < length - self.window:
            return math.inf
        earlier = next(old for then, old in reversed(self.trail) if then <= length - self.window)
        predicted = max(descent.state.report.predicted, 0.0) * descent.gate.value_unit
        return abs(earlier - merit) + predicted if math.isfinite(earlier) else math.inf


@define(eq=False)
class Contest:
    """Follows a short descent, until it has beaten the `rival` value or clearly will not."""

    rival: float
    pace: Pace = field(factory=lambda: Pace(window=1))

    def is_decided(self, descent: Descent) -> bool:
        """It gets at most 15 gradients' worth of evaluations."""
        if math.isnan(descent.merit):
            return descent.length >= 1.5
        hope = descent.merit - PACES * self.pace(descent)
        return descent.value < self.rival or descent.length > 15 or hope > self.rival
