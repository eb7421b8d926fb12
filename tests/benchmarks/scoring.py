"""The paper's convergence test, and the measures built on it."""

import enum
import math
import statistics
from collections.abc import Callable, Iterable, Mapping, Sequence

import attrs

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

    @property
    def slack(self) -> float:
        """How far above f_L a value may lie and still pass."""
        return self.tolerance * (self.start - self.lowest)

    def gap(self, value: float) -> float:
        """The share of the possible decrease that `value` leaves."""
        return (value - self.lowest) / (self.start - self.lowest)

    def is_met_by(self, value):
        """f(x0) - f(x) >= (1 - τ)(f(x0) - f_L), for one value or an array of them."""
        return self.start - value >= (1 - self.tolerance) * (self.start - self.lowest)


def set_goal(start: float, reference: float, runs: Iterable[Run], tolerance: float) -> Goal:
    return Goal(start, min([reference, *(run.best for run in runs)]), tolerance)


class Claim(enum.StrEnum):
    """What a solver's claim of success is worth."""

    NONE = "-"
    EARNED = "earned"  # the returned point passes the convergence test
    LOCAL = "local"  # it fails, but no descent is found nearby
    FALSE = "false"  # it is infeasible, or a descent remains nearby
    UNJUDGED = "unjudged"  # it fails a goal that has moved since the run was kept


@attrs.frozen
class Score:
    """A run beside its goal."""

    problem: str
    seed: int
    run: Run
    goal: Goal
    claim: Claim = Claim.NONE

    @property
    def cost(self) -> int | None:
        """The evaluations that it took to solve the problem, if it did."""
        solved = (count for count, value in self.run.improvements if self.goal.is_met_by(value))
        return next(solved, None) if self.goal.improvable else None

    @property
    def returned_solves(self) -> bool:
        return self.goal.is_met_by(self.run.returned_value)

    @property
    def estimate_solves(self) -> bool:
        """A user who gets no estimate takes the returned point."""
        estimate = self.run.estimate_value
        return self.returned_solves if estimate is None else self.goal.is_met_by(estimate)


def at_tolerance(scores: Mapping[str, Sequence[Score]], tolerance: float) -> dict[str, list[Score]]:
    """The same runs under another τ. Their claims are not judged again."""

    def rescore(score: Score) -> Score:
        return attrs.evolve(score, goal=attrs.evolve(score.goal, tolerance=tolerance))

    return {solver: list(map(rescore, own)) for solver, own in scores.items()}


def share(scores: Sequence[Score], passes: Callable[[Score], bool]) -> float:
    return _mean([passes(score) for score in scores if score.goal.improvable])


def share_solved(scores: Sequence[Score]) -> float:
    return share(scores, lambda score: score.cost is not None)


def share_stopped(scores: Sequence[Score]) -> float:
    return share(scores, lambda score: score.run.stopped_at is not None)


def median_stop(scores: Sequence[Score]) -> float:
    """A run that does not stop by itself counts as its budget, or never stopping would pay."""
    runs = [score.run for score in scores if score.goal.improvable]
    return _median([run.stopped_at or run.budget for run in runs])


def relative_cost(scores: Sequence[Score], baseline: Mapping[str, Score]) -> float:
    """The geometric mean of the cost over the baseline's, on the problems that both solve."""
    costs = [(score.cost, other.cost) for score, other in _pairs(scores, baseline)]
    return _mean_ratio(costs)


def cost_over(scores: Sequence[Score], others: Sequence[Score]) -> float:
    """The same, seed by seed, over another solver that has several."""
    theirs = {(other.problem, other.seed): other.cost for other in others}
    costs = [(score.cost, theirs.get((score.problem, score.seed))) for score in scores]
    return _mean_ratio(costs)


def share_outside(scores: Sequence[Score]) -> float:
    """The share of all evaluations that were too infeasible to count."""
    total = sum(score.run.evaluations for score in scores)
    return sum(score.run.outside for score in scores) / total if total else math.nan


def _pairs(scores: Sequence[Score], baseline: Mapping[str, Score]) -> list[tuple[Score, Score]]:
    return [(score, baseline[score.problem]) for score in scores if score.problem in baseline]


def _mean_ratio(costs: Iterable[tuple[int | None, int | None]]) -> float:
    return math.exp(_mean([math.log(own / other) for own, other in costs if own and other]))


def _median(numbers: Sequence[float]) -> float:
    return statistics.median(numbers) if numbers else math.nan


def _mean(numbers: Sequence[float]) -> float:
    return statistics.fmean(numbers) if numbers else math.nan
