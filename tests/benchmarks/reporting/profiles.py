"""Performance and data profiles, over the paper's classes of problem."""

from collections.abc import Sequence

import numpy as np

from ..problem import Array
from ..scoring import Score
from ..suites import SUITES
from .summary import Scores

_PAPER_CLASSES = {
    "bounds only": {"bound"},
    "general linear": {"equality", "inequality"},
    "with an inequality": {"inequality"},
}


def classes(suite: str, scores: Scores) -> dict[str, list[str]]:
    """The scored problems of each class. Only the suites that the paper splits have several."""
    scored = [score for own in scores.values() for score in own if score.goal.improvable]
    kinds = {score.problem: SUITES[suite].load(score.problem).kind for score in scored}
    if suite not in ("smooth", "noisy", "l1"):
        return {"all": list(kinds)}
    return {
        title: [name for name, kind in kinds.items() if kind in members]
        for title, members in _PAPER_CLASSES.items()
    }


def costs(scores: Scores, problems: Sequence[str]) -> Array:
    """Evaluations to solve by solver, seed and problem. A solver's only run serves every seed."""
    tables = [_own_costs(own, problems) for own in scores.values()]
    return np.array(np.broadcast_arrays(*tables))


def _own_costs(scores: Sequence[Score], problems: Sequence[str]) -> Array:
    found = {(score.seed, score.problem): score.cost or np.inf for score in scores}
    seeds = sorted({seed for seed, _ in found})
    return np.array([[found[seed, name] for name in problems] for seed in seeds], float)


def ratios(costs: Array) -> Array:
    """Each cost over the least of any solver, and infinity where a problem is not solved."""
    least = costs.min(axis=0)
    return costs / np.where(np.isfinite(least), least, 1.0)


def profile(measures: Array, limits: Array) -> Array:
    """For each solver and limit, the share of problems within that limit, averaged over seeds."""
    return (measures[..., None] <= limits).mean(axis=(1, 2))
