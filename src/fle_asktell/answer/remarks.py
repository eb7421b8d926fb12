"""What a result's message says beyond why the run ended."""

from collections.abc import Iterator

import numpy as np

from fle_asktell.answer.progress import trend
from fle_asktell.problem.settings import Plan
from fle_asktell.record.stops import BROKEN, SPENT_OUTSIDE_LIMITS
from fle_asktell.result import History, Result, Status, Stop
from fle_asktell.wording.messages import listed

_START_MOVED = " x0 was outside the region, so the run started from the nearest feasible point."
_SET_ASIDE = " Points of `history` outside the region were set aside: {}."
_FORMER = " Evaluations with a text that {} does not list cannot be the answer: {}."
_OUTAGE = (
    " At one time, {} evaluations in a row failed. If that was the fault of the simulator and not "
    "of the points, `retry` makes them pending again."
)
_LONG_OUTAGE = 20  # Where half of all evaluations fail by chance, one in a million begins so many.
_NO_ESTIMATE = " The values are noisy, but there is no estimate of the true one, since {}."


def remarks(result: Result, stop: Stop, plan: Plan, is_noisy: bool) -> Iterator[str]:
    """Each is a sentence with a space before it."""
    if stop.status is Status.BUDGET_SPENT or stop == SPENT_OUTSIDE_LIMITS:
        yield trend(result)
    if (
        is_noisy
        and result.estimate is None
        and stop.status not in (Status.RUNNING, Status.ALL_FAILED)
    ):
        is_early = plan.preset == "auto"
        yield _NO_ESTIMATE.format(
            "the run ended before a model of them had settled at x"
            if is_early
            else 'only the preset "auto" makes one'
        )
    is_said = stop == BROKEN or stop.status is Status.ALL_FAILED
    if (count := _longest_outage(result.history)) >= _LONG_OUTAGE and not is_said:
        yield _OUTAGE.format(count)
    if result.start_moved:
        yield _START_MOVED
    if result.set_aside:
        yield _SET_ASIDE.format(result.set_aside)
    for index, texts in enumerate(plan.terms.former):
        if texts:
            yield _FORMER.format(plan.terms.variable(index), listed(map(repr, texts)))


def _longest_outage(history: History) -> int:
    """The most requests in a row that gave nothing at all, after one that gave something."""
    has_outputs = history.outputs is not None and ~np.isnan(history.outputs).all(axis=1)
    gave = (~history.failed | has_outputs)[history.id >= 0]
    return int(np.diff(np.flatnonzero(gave), append=len(gave)).max(initial=1)) - 1
