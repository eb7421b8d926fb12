"""Run the families, and count how their runs end."""

import enum
import multiprocessing
import statistics
import traceback
import zlib
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import attrs
import numpy as np

import fle_asktell as fle

from ..reporting.tables import Row
from . import fits, limits, mixes, penalties, saddles
from .case import Case
from .promises import checked_run

FAMILIES = {
    "mixes": mixes.draw,
    "mixes on a grid": partial(mixes.draw, always=["grid"]),
    "mixes explored": partial(mixes.draw, always=["explore"]),
    "steep kinks": partial(mixes.draw, always=["walls"], never=["combine", "noise", "short"]),
    "steep kinks with tol": partial(
        mixes.draw, always=["walls", "limits", "tol"], never=["combine", "noise", "short"]
    ),
    "noisy kinks": partial(mixes.draw, always=["walls", "noise"], never=["combine", "short"]),
    "saddles": saddles.draw,
    "fits from ones": fits.from_ones,
    "dead terms": fits.dead_term,
    "plateaus": fits.plateau,
    "robust losses": fits.robust,
    "exact penalties": penalties.exact_penalty,
    "kinked corners": penalties.kinked_corner,
    "curved kinks": penalties.curved_kinks,
    "steep limits": limits.steep,
    "saturating limits": limits.saturating,
    "impossible limits": limits.impossible,
}
HELD_OUT = 5_000_000  # The published rates begin at this seed. Debug only on lower ones.


class Outcome(enum.StrEnum):
    RIGHT = "right"
    UNCLAIMED = "not claimed"  # The answer is right, but `success` is false.
    UNSOLVED = "unsolved"  # Also another local minimum, which may be claimed.
    FALSE = "false"
    BROKEN = "broken"  # An exception, a warning, or a promise that was not kept.


@attrs.frozen
class Trial:
    family: str
    seed: int
    outcome: Outcome
    evaluations: int
    tags: tuple[str, ...]
    remark: str

    def __str__(self) -> str:
        facts = f"{self.outcome} after {self.evaluations} [{', '.join(self.tags)}]"
        return f"{self.family} {self.seed}: {facts} {self.remark}"


def published_runs(family: str) -> int:
    """Enough to see one false success in 1,000 mixes, and one in 200 of most other runs.

    Some families take ten times as long, so they have fewer runs.
    """
    slow = {"mixes explored": 100, "noisy kinks": 100, "steep limits": 40, "impossible limits": 40}
    more = {"mixes": 3000, "fits from ones": 600}
    return (more | slow).get(family, 200)


def is_remarkable(trial: Trial) -> bool:
    """Whether it is worth a look. A run with a short budget is not expected to be right."""
    return trial.outcome in _COUNTED or not (
        trial.outcome is Outcome.RIGHT or "short" in trial.tags
    )


def case_of(family: str, seed: int) -> Case:
    return FAMILIES[family](np.random.default_rng([zlib.crc32(family.encode()), seed]))


def trial(family: str, seed: int) -> Trial:
    case = case_of(family, seed)
    tags = (*case.tags, case.route)
    try:
        result = checked_run(case, seed)
    except Exception:
        return Trial(family, seed, Outcome.BROKEN, 0, tags, traceback.format_exc(limit=-3))
    excess = "" if case.excess is None else f"{case.excess(result.x):.2g} of the allowed excess. "
    return Trial(family, seed, judge(case, result), result.nfev, tags, excess + result.message)


def judge(case: Case, result: fle.Result) -> Outcome:
    if case.excess is None:
        is_said = result.status is fle.Status.LIMITS_UNMET
        return Outcome.RIGHT if is_said else Outcome.FALSE if result.success else Outcome.UNSOLVED
    if case.excess(result.x) <= 1:
        return Outcome.RIGHT if result.success else Outcome.UNCLAIMED
    is_false = result.success and not case.is_local_minimum(result.x)
    return Outcome.FALSE if is_false else Outcome.UNSOLVED


def trials(family: str, seeds: Iterable[int], processes: int) -> list[Trial]:
    with multiprocessing.get_context("fork").Pool(processes) as pool:
        return pool.starmap(trial, [(family, seed) for seed in seeds], chunksize=1)


def rows(found: Sequence[Trial]) -> Iterator[Row]:
    """A row for each family. Runs that were given too small a budget on purpose have their own."""
    groups: dict[str, list[Trial]] = {}
    for each in found:
        groups.setdefault(each.family + ", short budget" * ("short" in each.tags), []).append(each)
    for name, own in groups.items():
        counts = {outcome: sum(each.outcome is outcome for each in own) for outcome in Outcome}
        cells = {
            outcome.value: count if outcome in _COUNTED else f"{count / len(own):.1%}"
            for outcome, count in counts.items()
        }
        stop = statistics.median(each.evaluations for each in own)
        yield {"family": name, "runs": len(own), **cells, "stops at": f"{stop:g}"}


_COUNTED = (Outcome.FALSE, Outcome.BROKEN)
