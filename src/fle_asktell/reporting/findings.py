"""What the report says of a run, as plain sentences and tables."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from fle_asktell.arrays import Matrix, Vector
from fle_asktell.result import Active, Result, Status, terms_of
from fle_asktell.wording.tables import Table

_LONGEST_REASON = 300  # Characters.
_PAUSE = 60.0  # Seconds. A longer time in which nothing ran lies between two calls or two jobs.
_NUMBER = re.compile(r"(?<!code )(?<!signal )(?<![\d.])[-+]?\d[\d.]*(?:[eEdD][-+]?\d+)?")

_VERDICTS = {
    Status.RUNNING: "The search is not over: after {count}, the best value is {value}.",
    Status.CONVERGED: "The search converged to a local {optimum} of {value}, in {count}.",
    Status.TARGET_REACHED: "The search reached its target with a value of {value}, in {count}.",
    Status.NOTHING_FREE: "The region allows only one point, and its value is {value}.",
    Status.BUDGET_SPENT: "The budget ran out after {count}, with a best value of {value}.",
    Status.STALLED: "The search stalled at {value} after {count}, and confirms no {optimum}.",
    Status.UNBOUNDED: "The objective seems to have no {optimum}: it reached {value} in {count}.",
    Status.STOPPED: "The search was stopped after {count}, with a best value of {value}.",
}


def verdict(result: Result) -> str:
    """How the run stands, in one sentence. Under noise, its value is the estimate."""
    count = f"{result.nfev:,} evaluation{'s' * (result.nfev != 1)}"
    so_far = " so far" * (result.status is Status.RUNNING)
    if not len(result.history):
        return "No evaluation has finished yet."
    if result.violation:
        return f"No design{so_far} meets the limits, after {count}."
    if np.isnan(result.fun):
        return f"There is no usable value{so_far}, after {count}."
    value = f"about {result.estimate.fun:.6g}" if result.estimate else f"{result.fun:.6g}"
    optimum = "maximum" if terms_of(result).maximize else "minimum"
    template = _VERDICTS.get(result.status, _VERDICTS[Status.STOPPED])
    return template.format(count=count, value=value, optimum=optimum)


def prices(result: Result) -> Table:
    """Each bound, constraint and limit that holds the best design back."""
    rows = [(each.name, each.side, _price(each)) for each in result.active]
    return Table(("held back by", "side", "if it is relaxed by one unit"), rows)


def _price(active: Active) -> str:
    if active.multiplier is None:
        return "the price is not known"
    if active.side == "equal":
        return f"the value changes by {active.multiplier:.4g} for each unit that it is raised"
    return (
        f"the value {'rises' if active.multiplier > 0 else 'falls'} by {abs(active.multiplier):.4g}"
    )


def failures(result: Result, reasons: Sequence[str]) -> Table:
    """Grouped by reason, the commonest first. Reasons that differ only in numbers count as one."""
    history, groups = result.history, defaultdict(list)
    for row in np.flatnonzero(history.failed).tolist():
        reason = " ".join(reasons[row].split()) or "no reason was given"
        groups[_NUMBER.sub("#", reason)].append((int(history.id[row]), reason))
    rows = [
        (f"{len(own):,}", _shortened(own[0][1]), _first_ids([id for id, _ in own]))
        for own in sorted(groups.values(), key=len, reverse=True)
    ]
    return Table(("count", "reason, as the first gave it", "ids"), rows)


def _shortened(reason: str) -> str:
    """A reason begins with the cause, and ends with the program's last words."""
    half = _LONGEST_REASON // 2
    return reason if len(reason) <= _LONGEST_REASON else f"{reason[:half]} … {reason[-half:]}"


def _first_ids(ids: list[int], most: int = 5) -> str:
    return ", ".join([*map(str, ids[:most]), *["…"] * (len(ids) > most)])


def running_counts(spans: Matrix) -> tuple[Vector, Vector]:
    """The times from the first start, without pauses, and how many evaluations ran from each on."""
    order = np.argsort(moments := spans.ravel(), kind="stable")
    counts = np.cumsum(np.tile([1.0, -1.0], len(spans))[order])
    lengths = np.diff(moments[order])
    lengths[(counts[:-1] == 0) & (lengths > _PAUSE)] = 0
    return np.append(0.0, np.cumsum(lengths)), counts
