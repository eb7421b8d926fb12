"""Gather the stored runs of a suite and set each beside its goal."""

from collections import defaultdict
from collections.abc import Sequence

from . import store
from .scoring import Score, set_goal
from .solvers import SOLVERS
from .suites import SUITES


def collect(suite: str, problems: Sequence[str], seeds: int) -> dict[str, list[Score]]:
    """The scores of each solver that has current runs on these problems."""
    by_problem = defaultdict(list)
    for stored in store.runs(suite):
        by_problem[stored.key.problem].append(stored)
    scores: dict[str, list[Score]] = {solver: [] for solver in SOLVERS}
    for name in filter(by_problem.__contains__, problems):
        problem = SUITES[suite].load(name)
        # A stale run gets no score, but what it found is still a value that can be reached.
        runs = [stored.run for stored in by_problem[name]]
        start = problem.objective(problem.start)
        goal = set_goal(start, problem.reference, runs, SUITES[suite].tolerance)
        for stored in filter(_is_current, by_problem[name]):
            if stored.key.seed < seeds:
                scores[stored.key.solver].append(Score(name, stored.key.seed, stored.run, goal))
    return {solver: found for solver, found in scores.items() if found}


def _is_current(stored: store.Stored) -> bool:
    solver = SOLVERS.get(stored.key.solver)
    return solver is not None and solver.version == stored.version
