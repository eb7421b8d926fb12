"""Whatever has ended a run, it is no answer if its best point lacks a value or breaks a limit."""

import numpy as np

from fle_asktell.arrays import Matrix
from fle_asktell.problem.limits import Ranges, output_term
from fle_asktell.record import stops
from fle_asktell.record.order import Order
from fle_asktell.result import Status, Stop
from fle_asktell.wording.messages import Message, listed

_UNGRADED = (
    " {output} was the same at every point, which shows no way to its limit. If it is a yes or "
    "no, return a graded output instead, such as a margin."
)
_NOISY_EQUALITY = " If an equality is noisy or rounded, raise `limit_tolerance`."


def final_stop(order: Order, stop: Stop) -> Stop:
    """The `stop` of the search, unless the best evaluation falls short."""
    outputs, is_spent = order.history.outputs, stop.status is Status.BUDGET_SPENT
    if (row := order.best) is None:
        failed = order.history.failed
        has_failed = failed.all() or (not is_spent and (failed & order.is_eligible).any())
        return stops.ALL_FAILED if has_failed else stops.NONE_LEFT
    if order.ranges is None or outputs is None or not order.unmet[row].any():
        return stops.OVERTAKEN if stop.status is Status.LIMITS_UNMET else stop
    at_fault = np.flatnonzero(order.unmet[row]).tolist()
    faults = [_fault(order.ranges, i, outputs[row, i], order.unmet[row, i]) for i in at_fault]
    is_spent = is_spent or stop == stops.SPENT_OUTSIDE_LIMITS
    return (stops.SPENT_OUTSIDE_LIMITS if is_spent else stops.LIMITS_UNMET).after(
        "No point with a value meets the limits. At x, which comes closest, {faults}.{hint}",
        faults=listed(faults, separator="; "),
        hint="" if is_spent else _hint(order.ranges, outputs, row, at_fault),
    )


def _hint(ranges: Ranges, outputs: Matrix, row: int, at_fault: list[int]) -> Message | str:
    """What about the outputs themselves may have kept the search from their limits."""
    for index in at_fault:
        if ((outputs[:, index] == outputs[row, index]) | np.isnan(outputs[:, index])).all():
            return Message.of(_UNGRADED, output=output_term(index))
    return _NOISY_EQUALITY if (ranges.lower == ranges.upper)[at_fault].any() else ""


def _fault(ranges: Ranges, index: int, output: float, excess: float) -> Message:
    is_high = output > ranges.upper[index]
    return Message.of(
        "{output} is {excess} {side} its limit {limit}",
        output=output_term(index),
        excess=f"{excess:.3g}",
        side="above" if is_high else "below",
        limit=f"{(ranges.upper if is_high else ranges.lower)[index]:.10g}",
    )
