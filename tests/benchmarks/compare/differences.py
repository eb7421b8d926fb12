"""Set each run beside the baseline's, and tell which mean differences are more than scatter.

A change in the last digit of one step sends a run along another path, as another seed does. So
single runs differ by chance, and the spread of the paired differences is the measure of that.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy import stats

from ..reporting.tables import Row
from .runs import Job, Measures

LEVEL = 0.02  # A table has some hundred cells that can differ, so a mark or two is still chance.
LEGEND = """\
solved, claimed: the change in points. false, broken: the counts before and now.
to solve, whole run: evaluations over the baseline's, as a geometric mean over the pairs.
A ! marks a change for the worse that exceeds the scatter, and a * one for the better."""

Pair = tuple[Measures, Measures]


def rows(before: Mapping[Job, Measures], now: Mapping[Job, Measures]) -> Iterator[Row]:
    groups: dict[str, list[Pair]] = {}
    for job in filter(before.__contains__, now):
        groups.setdefault(job.group, []).append((before[job], now[job]))
    everything = [pair for pairs in groups.values() for pair in pairs]
    for name, pairs in (groups | {"all": everything}).items():
        yield {
            "suite": name,
            "pairs": len(pairs),
            **{key: _share(pairs, key) for key in ("solved", "claimed")},
            **{key: _counts(pairs, key) for key in ("false", "broken")},
            "to solve": _ratio(pairs, "cost"),
            "whole run": _ratio(pairs, "evaluations"),
        }


def _share(pairs: Sequence[Pair], key: str) -> str:
    gained, lost = _flips(pairs, key)
    return f"{100 * (gained - lost) / len(pairs):+.1f}{_mark_flips(gained, lost)}"


def _counts(pairs: Sequence[Pair], key: str) -> str:
    before, now = (sum(getattr(each, key) for each in side) for side in zip(*pairs, strict=True))
    return f"{before} to {now}{_mark_flips(*reversed(_flips(pairs, key)))}"


def _flips(pairs: Sequence[Pair], key: str) -> tuple[int, int]:
    changes = [getattr(now, key) - getattr(before, key) for before, now in pairs]
    return changes.count(1), changes.count(-1)


def _mark_flips(better: int, worse: int) -> str:
    """By the sign test, on the pairs that differ."""
    chance = stats.binomtest(better, better + worse).pvalue if better + worse else 1.0
    return _mark(chance, better > worse)


def _ratio(pairs: Sequence[Pair], key: str) -> str:
    """It is marked by the t-test on the logarithms."""
    counts = [(getattr(before, key), getattr(now, key)) for before, now in pairs]
    logs = np.array([math.log(now / before) for before, now in counts if before and now])
    if len(logs) < 2:
        return "- "
    error = logs.std(ddof=1) / math.sqrt(len(logs))
    chance = 2 * stats.t.sf(abs(logs.mean()) / max(error, 1e-12), len(logs) - 1)
    return f"{math.exp(logs.mean()):.2f}{_mark(chance, logs.mean() < 0)}"


def _mark(chance: float, is_better: bool) -> str:
    return " " if chance >= LEVEL else "*" if is_better else "!"
