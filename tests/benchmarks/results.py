"""Gather the stored runs of a suite and set each beside its goal."""

from collections import defaultdict
from collections.abc import Collection

from . import claims, runner, store
from .problem import Problem
from .records import Key, Run, Stored
from .scoring import Goal, Score, set_goal
from .solvers import SOLVERS
from .suites import SUITES


def collect(
    suite: str, problems: Collection[str], seeds: int, tolerance: float | None = None
) -> dict[str, list[Score]]:
    """The scores of each solver that has current runs on these problems."""
    own, origin = _by_problem(suite, problems), _by_problem(SUITES[suite].origin, problems)
    scores: dict[str, list[Score]] = {solver: [] for solver in SOLVERS}
    for name in filter(own.__contains__, problems):
        problem = SUITES[suite].load(name)
        # A stale run gets no score, but what it found is still a value that can be reached.
        runs = [stored.run for stored in own[name] + origin[name]]
        goal = _goal(problem, runs, tolerance or SUITES[suite].tolerance)
        # A run made here comes later, and so takes the place of a kept one.
        for stored in {stored.key: stored for stored in own[name] if _is_current(stored)}.values():
            if stored.key.seed in _seeds(stored, seeds):
                claim = claims.judge(suite, name, stored.run, goal)
                score = Score(name, stored.key.seed, stored.run, goal, claim)
                scores[stored.key.solver].append(score)
    return {solver: found for solver, found in scores.items() if found}


def collect_with_auto(
    suite: str, problems: Collection[str], seeds: int, processes: int
) -> dict[str, list[Score]]:
    """As `collect`, after making the runs of "auto" that are missing or stale."""
    keys = [Key(suite, "auto", seed, name) for seed in range(seeds) for name in problems]
    list(runner.execute([key for key in keys if not runner.is_current(key)], processes))
    return collect(suite, problems, seeds)


def _goal(problem: Problem, runs: list[Run], tolerance: float) -> Goal:
    """An awkward problem has the plain one's goal, which a far start's luck does not move."""
    if problem.plain is not None:
        problem, runs = problem.plain, []
    return set_goal(problem.objective(problem.start), problem.reference, runs, tolerance)


def _by_problem(suite: str | None, problems: Collection[str]) -> dict[str, list[Stored]]:
    grouped = defaultdict(list)
    for stored in store.runs(suite, problems) if suite else ():
        grouped[stored.key.problem].append(stored)
    return grouped


def _is_current(stored: Stored) -> bool:
    solver = SOLVERS.get(stored.key.solver)
    return solver is not None and (stored.version is None or stored.version == solver.version)


def _seeds(stored: Stored, count: int) -> range:
    return SOLVERS[stored.key.solver].seeds(count, stored.key.suite)
