"""Run "auto" without each part, and set the scores beside those of the whole method.

These runs are stored apart from the others, so that they move no other solver's goal.
"""

import functools
import multiprocessing
from collections.abc import Collection, Sequence
from concurrent.futures import ProcessPoolExecutor

import attrs

from .. import results, scoring, store
from ..recorder import record
from ..records import Ending, Run
from ..reporting import summary
from ..reporting.tables import Row, number
from ..scoring import Score
from ..solvers import SOLVERS
from ..suites import SUITES
from .parts import PARTS

SEED = 0


def rows(parts: Sequence[str], problems: Collection[str], processes: int) -> list[Row]:
    """A row for each part and suite. No `problems` means all of them."""
    found = []
    for part in parts:
        for suite in PARTS[part].suites:
            names = tuple(name for name in SUITES[suite].names if not problems or name in problems)
            if names:
                scores = _reference_scores(suite, names, processes)
                without = _scores_without(part, suite, scores["auto"], processes)
                found.append(_row(part, suite, {**scores, "without": without}))
    return found


@functools.cache
def _reference_scores(suite: str, names: tuple[str, ...], processes: int) -> summary.Scores:
    return results.collect_with_auto(suite, names, SEED + 1, processes)


def _scores_without(part: str, suite: str, whole: Sequence[Score], processes: int) -> list[Score]:
    scored = [score for score in whole if score.goal.improvable]
    with ProcessPoolExecutor(processes, multiprocessing.get_context("fork")) as pool:
        runs = pool.map(functools.partial(_run_without, part, suite), scored)
        return [attrs.evolve(score, run=run) for score, run in zip(scored, runs, strict=True)]


def _run_without(part: str, suite: str, whole: Score) -> Run:
    """The run ends when it meets its goal, so it is stored under that goal."""
    goal, version = whole.goal, SOLVERS["auto"].version
    name = f"{whole.problem} {goal.lowest!r} {goal.tolerance!r}"
    problem = SUITES[suite].load(whole.problem)
    return store.cached(
        f"ablations/{version}/{part}/{suite}/{name}",
        lambda: record(PARTS[part].solve_without, problem, SEED, is_enough=goal.is_met_by),
    )


def _row(part: str, suite: str, scores: summary.Scores) -> Row:
    whole = {score.problem: score for score in scores["auto"]}
    endings = [score.run.ending for score in scores["without"]]
    return {
        "part": PARTS[part].title,
        "suite": suite,
        "with": summary.solved_and_cost(scores, "auto"),
        "without": summary.solved_and_cost(scores, "without"),
        "cost without over with": number(scoring.relative_cost(scores["without"], whole), ".2f"),
        "cut": endings.count(Ending.CUT),
        "errors": endings.count(Ending.RAISED),
    }
