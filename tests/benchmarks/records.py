"""What is kept of a run. Values are true ones, so that any test can be applied afterwards."""

import enum
import math

import attrs
import numpy as np

from .problem import Array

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
    """The fields from `claimed_success` on need a return, and some an estimate as well."""

    ending: Ending
    status: str  # in the solver's own words, or the traceback
    budget: int
    evaluations: int = 0
    outside: int = 0  # evaluations too far from the region to count
    inexact: int = 0  # evaluations that were not strictly feasible
    improvements: tuple[tuple[int, float], ...] = ()  # each new best value, after its count
    solver_seconds: float = 0.0
    claimed_success: bool = False
    returned_value: float = math.inf  # infinite if the point is infeasible
    returned_x: Array | None = None
    estimate_value: float | None = None  # likewise
    descent_remains: bool | None = None  # near the returned point, if only this verdict is kept

    @classmethod
    def of(cls, ending: Ending, status: str, budget: int, values, violations, **fields) -> "Run":
        """From an entry for each evaluation. A failed one has the value NaN."""
        violations = np.array(violations, float)
        best = np.minimum.accumulate([math.inf, *map(scored, values, violations)])
        counts = np.flatnonzero(best[1:] < best[:-1]) + 1
        return cls(
            ending,
            status,
            budget,
            evaluations=len(violations),
            outside=int(np.sum(~(violations <= FEASIBILITY_TOLERANCE))),
            inexact=int(np.sum(violations != 0)),
            improvements=tuple(zip(counts.tolist(), best[counts].tolist(), strict=True)),
            **fields,
        )

    @property
    def stopped_at(self) -> int | None:
        """The count at which the solver stopped by itself, if it did."""
        by_itself = self.ending is Ending.RETURNED and self.evaluations < self.budget
        return self.evaluations if by_itself else None

    @property
    def best(self) -> float:
        return self.improvements[-1][1] if self.improvements else math.inf


@attrs.frozen
class Stored:
    """A run, with the version of the solver that made it. A kept run has none, and never ages."""

    key: Key
    version: str | None
    run: Run


def scored(value: float, violation: float) -> float:
    """The value, or infinity if it does not count."""
    return value if violation <= FEASIBILITY_TOLERANCE and math.isfinite(value) else math.inf
