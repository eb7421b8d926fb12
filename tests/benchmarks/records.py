"""What is kept of a run. Values are true ones, so that any test can be applied afterwards."""

import enum

import attrs
import numpy as np

from .problem import Array, Mask

FEASIBILITY_TOLERANCE = 1e-8


@attrs.frozen
class Key:
    suite: str
    solver: str
    seed: int
    problem: str


class Ending(enum.StrEnum):
    RETURNED = "returned"
    OVERRAN = "overran"  # asked for more than the budget, and was interrupted
    SOLVED = "solved"  # met the goal at which it was to be interrupted
    CUT = "cut"  # ran out of solver time
    RAISED = "raised"
    CRASHED = "crashed"  # took the interpreter with it, and the evaluations too


@attrs.frozen(eq=False)
class Run:
    """`values` and `violations` have an entry an evaluation; a failed one has the value NaN.

    The fields from `claimed_success` on need a return, and the last two an estimate as well.
    """

    ending: Ending
    status: str  # in the solver's own words, or the traceback
    budget: int
    values: Array = attrs.field(factory=lambda: np.empty(0))
    violations: Array = attrs.field(factory=lambda: np.empty(0))  # zero where strictly feasible
    solver_seconds: float = 0.0
    claimed_success: bool = False
    returned_value: float = np.nan
    returned_violation: float = np.inf
    returned_x: Array | None = None
    estimate_value: float | None = None
    estimate_violation: float = np.inf

    def __getstate__(self) -> dict:
        return attrs.asdict(self, recurse=False)

    def __setstate__(self, state: dict) -> None:
        """A field added since the run was stored takes its default, which spares a rerun."""
        self.__init__(**state)

    @property
    def evaluations(self) -> int:
        return len(self.values)

    @property
    def feasible(self) -> Mask:
        """Which evaluations were near enough to the region to count."""
        return self.violations <= FEASIBILITY_TOLERANCE

    @property
    def strictly_feasible(self) -> Mask:
        return self.violations == 0

    @property
    def returned_feasible(self) -> bool:
        return self.returned_violation <= FEASIBILITY_TOLERANCE

    @property
    def stopped_at(self) -> int | None:
        """The count at which the solver stopped by itself, if it did."""
        by_itself = self.ending is Ending.RETURNED and self.evaluations < self.budget
        return self.evaluations if by_itself else None

    @property
    def scored_values(self) -> Array:
        """The values, with infinity for those that do not count."""
        return np.where(self.feasible & np.isfinite(self.values), self.values, np.inf)

    @property
    def best(self) -> float:
        return float(self.scored_values.min(initial=np.inf))
