"""The paper's convergence test, and the measures built on it."""

import math
import statistics
from collections.abc import Iterable, Mapping, Sequence

import attrs
import numpy as np

from .records import Run

# Points up to 1e-8 outside the region count, and they alone can gain about this much.
NO_IMPROVEMENT = 1e-7


@attrs.frozen
class Goal:
    """What runs on one problem are judged by: f(x0), f_L and τ."""

    start: float
    lowest: float
    tolerance: float

    @property
    def improvable(self) -> bool:
        return self.start - self.lowest > NO_IMPROVEMENT * max(abs(self.start), 1.0)

    def gap(self, value: float) -> float:
        """The share of the possible decrease that `value` leaves."""
        return (value - self.lowest) / (self.start - self.lowest)

    def is_met_by(self, value):
        """f(x0) - f(x) >= (1 - τ)(f(x0) - f_L), for one value or an array of them."""
        return self.start - value >= (1 - self.tolerance) * (self.start - self.lowest)


def set_goal(start: float, reference: float, runs: Iterable[Run], tolerance: float) -> Goal:
    return Goal(start, min([reference, *(run.best for run in runs)]), tolerance)


@attrs.frozen
class Score:
    """A run beside its goal."""

    problem: str
    seed: int
    run: Run
    goal: Goal

    @property
    def cost(self) -> int | None:
        """The evaluations that it took to solve the problem, if it did."""
        solved = np.flatnonzero(self.goal.is_met_by(self.run.scored_values))
        return int(solved[0]) + 1 if self.goal.improvable and len(solved) else None

    @property
    def claims_falsely(self) -> bool:
        """Whether it claimed success for a point that fails the test, as a local minimum can."""
        earned = self.run.returned_feasible and self.goal.is_met_by(self.run.returned_value)
        return self.goal.improvable and self.run.claimed_success and not earned


def share_solved(scores: Sequence[Score]) -> float:
    return _mean([score.cost is not None for score in scores if score.goal.improvable])


def relative_cost(scores: Sequence[Score], baseline: Mapping[str, Score]) -> float:
    """The geometric mean of the cost over the baseline's, on the problems that both solve."""
    costs = [(score.cost, other.cost) for score, other in _pairs(scores, baseline)]
    return math.exp(_mean([math.log(own / other) for own, other in costs if own and other]))


def relative_time(scores: Sequence[Score], baseline: Mapping[str, Score]) -> float:
    """The median over problems of the solver time an evaluation, over the baseline's."""
    paces = [(_pace(score.run), _pace(other.run)) for score, other in _pairs(scores, baseline)]
    ratios = [own / other for own, other in paces if own > 0 and other > 0]
    return statistics.median(ratios) if ratios else math.nan


def share_outside(scores: Sequence[Score]) -> float:
    """The share of all evaluations that were too infeasible to count."""
    total = sum(score.run.evaluations for score in scores)
    return sum(int((~score.run.feasible).sum()) for score in scores) / total if total else math.nan


def _pairs(scores: Sequence[Score], baseline: Mapping[str, Score]) -> list[tuple[Score, Score]]:
    return [(score, baseline[score.problem]) for score in scores if score.problem in baseline]


def _pace(run: Run) -> float:
    return run.solver_seconds / run.evaluations if run.evaluations else math.nan


def _mean(numbers: Sequence[float]) -> float:
    return statistics.fmean(numbers) if numbers else math.nan
