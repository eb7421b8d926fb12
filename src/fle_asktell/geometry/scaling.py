"""A first guess at the natural size of each variable, from the start and the region alone."""

import numpy as np

from fle_asktell.arrays import Mask, Vector
from fle_asktell.problem.region import Problem

NO_LIMIT = 1e19  # Callers write "no limit" as 1e20 or 1e30.


def natural_scale(problem: Problem, start: Vector) -> Vector:
    """The start's own size, raised towards the room that the variable has, and capped by its range.

    Every hint changes with the variable's unit, with one exception: a start below 0.01 may
    only have been meant to avoid 0, so room may raise its size as far as 1 in the caller's unit.
    """
    ranges = np.where(problem.pinned[: problem.n], 1.0, problem.upper - problem.lower)
    size = np.abs(start)
    span = np.where(is_loose(problem, np.maximum(size, 1.0)), np.inf, ranges)
    room = np.minimum(span, _room_in_rows(problem, start, span))
    has_room = np.isfinite(room)
    # Loose limits are common, so room counts for only so much against a start of another size.
    raised = np.maximum(size, np.minimum(room / 10, np.maximum(100 * size, 1.0)))
    # A projection leaves rounding errors where the start should be 0.
    with_room = np.where(size > np.where(start != problem.x0, 1e-10 * room, 0), raised, room)
    without = np.where(size > 1e-14 * np.abs(problem.x0).max(), size, 1.0)
    return np.minimum(np.where(has_room, with_room, without), ranges)


def is_loose(problem: Problem, size: Vector) -> Mask:
    """Bounds that nobody expects to reach: vast on both sides, or beyond any physical range."""
    nearer = np.minimum(-problem.lower, problem.upper)
    return (nearer >= 1e6 * size) | (problem.upper - problem.lower >= 1e10 * size)


def _room_in_rows(problem: Problem, start: Vector, span: Vector) -> Vector:
    """The least size at which a variable outweighs the terms and the limit of one of its rows."""
    coefficients = np.abs(problem.matrix)
    limits = np.minimum(np.abs(problem.low), np.abs(problem.high))[problem.n :]
    sizes = np.maximum(coefficients @ np.abs(start), np.where(limits < NO_LIMIT, limits, 0))
    # A row that is a rounding error beside the range of one variable says nothing of the others.
    widest = (coefficients * np.nan_to_num(span, posinf=0)).max(axis=1, initial=0.0)
    sizes[sizes <= 1e-12 * widest] = 0
    room = np.full(coefficients.shape, np.inf)
    np.divide(
        sizes[:, None], coefficients, out=room, where=(coefficients > 0) & (sizes[:, None] > 0)
    )
    least: Vector = room.min(axis=0, initial=np.inf)
    return least
