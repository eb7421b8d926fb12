"""Under noise: the estimate of the true best point, and whether the values still bear it out."""

import numpy as np
from attrs import evolve

from fle_asktell.arrays import row_norms
from fle_asktell.local.result import LocalResult
from fle_asktell.record.order import Order
from fle_asktell.result import Estimate
from fle_asktell.runtime.ledger import Ledger

_AVERAGED = 4


def full_estimate(descent: LocalResult, ledger: Ledger) -> Estimate | None:
    """With all outputs. One with no limit has no model, so it is the mean of the nearest values."""
    if (estimate := descent.estimate) is None or (own := descent.report.estimate) is None:
        return None
    if (ranges := ledger.ranges()) is None:
        return evolve(estimate, outputs=None)
    nearest = descent.ids[np.argsort(row_norms(descent.points - own.x))[:_AVERAGED]]
    told = ledger.table.outputs(nearest)[1]
    outputs = np.nansum(told, axis=0) / np.isfinite(told).sum(axis=0)
    if estimate.outputs is not None:
        outputs[ranges.is_limited] = estimate.outputs
    return evolve(estimate, outputs=outputs)


def is_plausible(estimate: Estimate, order: Order) -> bool:
    """False if it is from a fit that the values have since left behind.

    Luck puts the lowest of even a million values at most five deviations below the truth. With
    limits, luck in the outputs lowers it by any amount, so the test is that it meets them.
    """
    if order.ranges and order.ranges.is_limited.any() and estimate.outputs is not None:
        return not order.violation_of(estimate.outputs)
    lowest = order.history.fun[order.ranked[:1]]
    return bool((abs(estimate.fun - lowest) <= 5 * estimate.noise).any())
