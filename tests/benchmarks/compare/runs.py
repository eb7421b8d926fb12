"""The runs of a comparison, what is measured of each, and the table that stores the baseline."""

import csv
import functools
import multiprocessing
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

import attrs

from .. import claims, kept
from ..families import study as families
from ..recorder import record
from ..records import Ending
from ..scoring import Claim, Score, set_goal
from ..solvers import SOLVERS
from ..suites import SUITES
from ..vectors import study as vectors

BASELINE = Path(__file__).with_name("baseline.csv")

_WHOLE = ("smooth", "noisy", "l1", "penalty", "minimax")
_LEFT_OUT = ("noisy-wide",)  # It alone would take minutes.
_MEMBERS = {"mixes": 200, "steep limits": 5, "impossible limits": 5}  # And 20 of each other one.
_THINNED = ("noisy-limits",)  # A third of their problems is run, for time.
GROUPS = (
    *(name for name in SUITES if name not in _LEFT_OUT),
    *vectors.SUITES,
    *families.FAMILIES,
)


@attrs.frozen
class Job:
    group: str
    problem: str
    seed: int


@attrs.frozen
class Measures:
    """A family has no `cost`, which is the count of evaluations until the problem was solved."""

    solved: bool
    claimed: bool
    false: bool
    broken: bool
    evaluations: int
    cost: int | None = None


def jobs(groups: Iterable[str], seed: int) -> Iterator[Job]:
    """Each seed has other members of the families, all below those that are held out."""
    for group in groups:
        if group in families.FAMILIES:
            first = 10_000 * (seed + 1)
            names = map(str, range(first, first + _MEMBERS.get(group, 20)))
        elif group in vectors.SUITES:
            names = vectors.SUITES[group].names[:: 3 if group in _THINNED else 1]
        else:
            names = SUITES[group].names if group in _WHOLE else SUITES[group].sample
        yield from (Job(group, name, seed) for name in names)


def measure_all(due: Collection[Job], processes: int) -> dict[Job, Measures]:
    """Problems that nothing improves are left out."""
    with multiprocessing.get_context("fork").Pool(processes) as pool:
        found = pool.map(measure, due, chunksize=1)
    return {job: each for job, each in zip(due, found, strict=True) if each is not None}


def measure(job: Job) -> Measures | None:
    if job.group in families.FAMILIES:
        return _of_trial(families.trial(job.group, int(job.problem)))
    if job.group in vectors.SUITES:
        return _of_score(vectors.score(job.group, "auto", job.problem, job.seed))
    return _of_score(_score(job))


def _score(job: Job) -> Score:
    """The goal is set by the runs that are kept in git, so it is the same for any two trees."""
    suite, problem = SUITES[job.group], SUITES[job.group].load(job.problem)
    run = record(SOLVERS["auto"].solve, problem, job.seed)
    plain, known = problem.plain or problem, []
    for name in filter(None, [job.group, suite.origin]) if problem.plain is None else ():
        known += [each.run for key, each in kept.runs(name).items() if key.problem == job.problem]
    goal = set_goal(plain.objective(plain.start), plain.reference, known, suite.tolerance)
    return Score(job.problem, job.seed, run, goal, claims.judge(job.group, job.problem, run, goal))


def _of_score(score: Score) -> Measures | None:
    run = score.run
    if not score.goal.improvable:
        return None
    return Measures(
        solved=score.cost is not None,
        claimed=run.claimed_success,
        false=score.claim is Claim.FALSE,
        broken=run.ending is not Ending.RETURNED or run.inexact > 0,
        evaluations=run.evaluations,
        cost=score.cost,
    )


def _of_trial(trial: families.Trial) -> Measures:
    outcome = families.Outcome
    return Measures(
        solved=trial.outcome in (outcome.RIGHT, outcome.UNCLAIMED),
        claimed=trial.outcome in (outcome.RIGHT, outcome.FALSE),
        false=trial.outcome is outcome.FALSE,
        broken=trial.outcome is outcome.BROKEN,
        evaluations=trial.evaluations,
    )


def read(path: Path) -> dict[Job, Measures]:
    if not path.exists():
        return {}
    with path.open(newline="") as table:
        _, *rows = csv.reader(table)
    return {
        Job(group, problem, int(seed)): Measures(*(int(cell) if cell else None for cell in cells))
        for group, problem, seed, *cells in rows
    }


def write(path: Path, found: dict[Job, Measures]) -> None:
    numbers = functools.partial(map, lambda cell: "" if cell is None else int(cell))
    with path.open("w", newline="") as table:
        writer = csv.writer(table, lineterminator="\n")
        writer.writerow([*attrs.fields_dict(Job), *attrs.fields_dict(Measures)])
        for job, measures in found.items():
            writer.writerow([*attrs.astuple(job), *numbers(attrs.astuple(measures))])
