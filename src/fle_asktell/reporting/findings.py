"""What the report says of a run, as plain sentences and tables."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from fle_asktell.arrays import Matrix, Vector
from fle_asktell.problem.times import shown
from fle_asktell.result import History, Status, Workload
from fle_asktell.wording.messages import brief, listed
from fle_asktell.wording.summary import Side, Summary
from fle_asktell.wording.tables import Table

_LONGEST_REASON = 300  # Characters.
_PAUSE = 60.0  # Seconds. A longer time in which nothing ran lies between two calls or two jobs.
_NUMBER = re.compile(r"(?<!code )(?<!signal )(?<![\d.])[-+]?\d[\d.]*(?:[eEdD][-+]?\d+)?")

_VERDICTS: dict[str, str] = {
    Status.RUNNING: "The search is not over: after {count}, the best value is {value}.",
    Status.CONVERGED: "The search converged to a local {optimum} of {value}, in {count}.",
    Status.TARGET_REACHED: "The search reached its target with a value of {value}, in {count}.",
    Status.NOTHING_FREE: "The region allows only one point, and its value is {value}.",
    Status.BUDGET_SPENT: "The budget ran out after {count}, with a best value of {value}.",
    Status.STALLED: "The search stalled at {value} after {count}, and confirms no {optimum}.",
    Status.UNBOUNDED: "The objective seems to have no {optimum}: it reached {value} in {count}.",
    Status.STOPPED: "The search was stopped after {count}, with a best value of {value}.",
}


def verdict(summary: Summary) -> str:
    """How the run stands, in one sentence. Under noise, its value is the estimate."""
    count = f"{summary.nfev:,} evaluation{'s' * (summary.nfev != 1)}"
    so_far = " so far" * (summary.status == Status.RUNNING)
    if summary.violation:
        return f"No design{so_far} meets the limits, after {count}."
    if not summary.has_value:
        return f"There is no usable value{so_far}, after {count}."
    value = f"about {summary.estimate.fun:.6g}" if summary.estimate else f"{summary.fun:.6g}"
    template = _VERDICTS.get(summary.status, _VERDICTS[Status.STOPPED])
    return template.format(count=count, value=value, optimum=summary.optimum)


def key_figures(summary: Summary) -> dict[str, str | None]:
    return {
        "best value": f"{summary.fun:.10g}" if summary.has_value else None,
        "status": summary.status,
        "evaluations": f"{summary.nfev:,}",
        "failed": f"{summary.failed:,}",
    }


def prices(summary: Summary) -> Table:
    """Each bound, constraint and limit that holds the best design back."""
    rows = [(each.name, each.side, _price(each)) for each in summary.active]
    return Table(rows, ("held back by", "side", "if it is relaxed by one unit"))


def _price(active: Side) -> str:
    if (change := active.multiplier) is None:
        return "the price is not known"
    if active.side == "equal":
        return f"the value changes by {change:.4g} for each unit that it is raised"
    return f"the value {'rises' if change > 0 else 'falls'} by {abs(change):.4g}"


def tightest_first(summary: Summary) -> list[tuple[int, str]]:
    """The outputs with their indices: those that hold the design back, then those with a limit."""
    held, limits = {each.name for each in summary.active}, summary.limits
    return sorted(
        enumerate(limits), key=lambda each: (each[1] not in held, np.isinf(limits[each[1]]).all())
    )


def failures(history: History, reasons: Sequence[str]) -> Table:
    """Grouped by reason, the commonest first. Reasons that differ only in numbers count as one."""
    groups = defaultdict(list)
    for row in np.flatnonzero(history.failed).tolist():
        groups[_NUMBER.sub("#", " ".join(reasons[row].split()))].append(row)
    table = []
    for rows in sorted(groups.values(), key=len, reverse=True):
        reason = brief(reasons[rows[0]], _LONGEST_REASON) or "no reason was given"
        table.append((f"{len(rows):,}", reason, str(listed(history.id[rows]))))
    return Table(table, ("count", "reason, as the first gave it", "ids"))


def utilisation(load: Workload) -> str:
    """The sum of the run times / (workers * the time without pauses), in a sentence."""
    span, durations = running_counts(load.spans)[0][-1], np.diff(load.spans).ravel()
    workers = max(load.workers, 1)
    share = min(durations.sum() / (workers * span), 1.0) if span else 1.0
    subject = "The one worker was" if workers == 1 else f"The {workers} workers were"
    return (
        f"{subject} busy {share:.0%} of the time, over {shown(span)} and "
        f"{len(durations):,} evaluations. The median one took "
        f"{shown(float(np.median(durations)))}, and the longest {shown(durations.max())}."
    )


def running_counts(spans: Matrix) -> tuple[Vector, Vector]:
    """The times from the first start, without pauses, and how many evaluations ran from each on."""
    order = np.argsort(moments := spans.ravel(), kind="stable")
    counts = np.cumsum(np.tile([1.0, -1.0], len(spans))[order])
    lengths = np.diff(moments[order])
    lengths[(counts[:-1] == 0) & (lengths > _PAUSE)] = 0
    return np.append(0.0, np.cumsum(lengths)), counts
