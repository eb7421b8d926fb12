"""Runs that are kept in git, a table a suite: the peers', and those of "auto" at a release.

A row has a run's counts and claim, and enough of its improvements for any tolerance down to
`FINEST`. Values other than `best` are written as their excess over it, which needs few digits.
"""

import csv
import functools
import math
from collections.abc import Iterable, Iterator
from pathlib import Path

from .records import Ending, Key, Run, Stored
from .scoring import Claim, Score

FOLDER = Path(__file__).with_name("kept")
FINEST = 1e-7

_COUNTS = ("budget", "evaluations", "outside", "inexact")
_DESCENT_REMAINS = {Claim.FALSE: True, Claim.LOCAL: False}


@functools.cache
def read(path: Path) -> dict[Key, Stored]:
    if not path.exists():
        return {}
    with path.open(newline="") as table:
        found = [_stored(path.stem, row) for row in csv.DictReader(table)]
    return {stored.key: stored for stored in found}


def runs(suite: str) -> dict[Key, Stored]:
    return read(FOLDER / f"{suite}.csv")


def write(suite: str, scores: dict[str, Iterable[Score]]) -> None:
    rows = [_row(solver, score) for solver, own in scores.items() for score in own]
    with (FOLDER / f"{suite}.csv").open("w", newline="") as table:
        writer = csv.DictWriter(table, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    read.cache_clear()


def _row(solver: str, score: Score) -> dict[str, object]:
    run = score.run

    def excess(value: float | None) -> str:
        return "" if value is None else f"{value - run.best if value != run.best else 0:.6g}"

    return {
        "solver": solver,
        "seed": score.seed,
        "problem": score.problem,
        "ending": run.ending,
        **{name: getattr(run, name) for name in _COUNTS},
        "claim": Claim.UNJUDGED
        if run.claimed_success and score.claim is Claim.NONE
        else score.claim,
        "best": repr(run.best),
        "returned": excess(run.returned_value),
        "estimate": excess(run.estimate_value),
        "improvements": " ".join(f"{count}:{excess(value)}" for count, value in _milestones(score)),
    }


def _milestones(score: Score) -> Iterator[tuple[int, float]]:
    """The first improvement to reach each half of a decade of the gap, and the last of all."""
    last_level = None
    for count, value in score.run.improvements:
        gap = score.goal.gap(value) if score.goal.improvable else 1.0
        level = math.ceil(2 * math.log10(min(max(gap, FINEST), 1.0)))
        if level != last_level or value == score.run.best:
            yield count, value
        last_level = level


def _stored(suite: str, row: dict[str, str]) -> Stored:
    best, claim = float(row["best"]), Claim(row["claim"])
    pairs = (entry.split(":") for entry in row["improvements"].split())
    run = Run(
        ending=Ending(row["ending"]),
        status="",
        **{name: int(row[name]) for name in _COUNTS},
        improvements=tuple((int(count), best + float(excess)) for count, excess in pairs),
        claimed_success=claim is not Claim.NONE,
        returned_value=best + float(row["returned"]),
        estimate_value=best + float(row["estimate"]) if row["estimate"] else None,
        descent_remains=_DESCENT_REMAINS.get(claim),
    )
    return Stored(Key(suite, row["solver"], int(row["seed"]), row["problem"]), None, run)
