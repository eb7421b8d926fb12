"""The one number that the steps minimise: the objective, plus a price on each limit's excess."""

import numpy as np
from attrs import evolve, frozen

from fle_asktell.arrays import Mask, Matrix, Vector
from fle_asktell.problem.limits import Ranges
from fle_asktell.problem.values import Combine, combined

_NONE = np.empty(0)
_NO_LIMITS = Ranges(_NONE, _NONE, _NONE)


@frozen(eq=False)
class Reading:
    """The vectors of one evaluation. An objective that is one number is its own only part."""

    objective: float
    parts: Vector | None  # None if only the outputs were told.
    outputs: Vector  # Those that have a limit.

    def row(self, width: int) -> Vector:
        """So many parts, which are NaN if it has none; and then the outputs."""
        parts = np.full(width, np.nan) if self.parts is None else self.parts[:width]
        return np.concatenate([parts, self.outputs]) if len(self.outputs) else parts


@frozen(eq=False)
class Merit:
    """With weights above the limits' multipliers, its minimum is that under the limits."""

    combine: Combine | None = None
    ranges: Ranges = _NO_LIMITS
    weights: Vector = _NONE
    most_excess: Vector | float = np.inf  # Beyond it, no objective makes up for a broken limit.

    @property
    def has_limits(self) -> bool:
        return len(self.weights) > 0

    @property
    def is_smooth(self) -> bool:
        """Whether smooth parts make it smooth."""
        return self.combine in (None, "squares") and not self.has_limits

    def __call__(self, row: Vector) -> float:
        """Of some parts, or none, followed by the outputs."""
        count = len(row) - len(self.weights)
        objective = combined(self.combine, row[:count]) if count else 0.0
        return objective + self.penalty(row[count:])

    def penalty(self, outputs: Vector) -> float:
        return float(self.ranges.excess(outputs) @ self.weights) if self.has_limits else 0.0

    def is_barred(self, outputs: Matrix) -> Mask:
        """Whether some excess is above the most, for one vector of outputs or for each row."""
        return np.asarray((self.ranges.excess(outputs) > self.most_excess).any(axis=-1))

    def most_change(self, first: Reading, second: Reading) -> float:
        """A bound on the change from one to the other, in which nothing cancels or hides."""
        change = float(np.abs(second.outputs - first.outputs) @ self.weights)
        if first.parts is None or second.parts is None:
            return change
        power = 2 if self.combine == "squares" else 1
        changes = np.abs(second.parts**power - first.parts**power)
        return change + float(
            changes.sum() if self.combine in ("squares", "abs") else changes.max()
        )

    def per(self, unit: float) -> "Merit":
        """For a new attempt, whose objective is divided by `unit`. It bars nothing yet."""
        return evolve(self, weights=self.weights / unit, most_excess=np.inf)
