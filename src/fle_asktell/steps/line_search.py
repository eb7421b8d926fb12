"""Searches along one feasible direction."""

from attrs import frozen

from fle_asktell.arrays import Vector, norm
from fle_asktell.geometry.region import Region
from fle_asktell.options import Options
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step, evaluate


def backtrack(
    start: Point, direction: Vector, rate: float, floor: float, options: Options
) -> Step[tuple[Point | None, int]]:
    """Shorten the step until it gains enough (3.2), or its length falls below `floor` (3.3).

    Returns the accepted point, if any, and the number of backtracks.
    """
    length, backtracks = 1.0, 0
    while length >= floor and length * norm(direction) > options.step_tolerance:
        trial = yield from evaluate(start.z + length * direction, Purpose.LINE_SEARCH)
        if trial.improves(start, -options.armijo * length * rate):
            return trial, backtracks
        length *= options.backtracking
        backtracks += 1
    return None, backtracks


def extrapolate(start: Point, reached: Point, reach: float, factor: float) -> Step[Point]:
    """Lengthen the step from `start` to `reached` while that helps, up to `reach` times."""
    direction, length = reached.z - start.z, 1.0
    while length < reach:
        length = min(factor * length, reach)
        trial = yield from evaluate(start.z + length * direction, Purpose.LINE_SEARCH)
        if not trial.improves(reached):
            break
        reached = trial
    return reached


@frozen(eq=False)
class Line:
    """What a line search found. `length` is that of the best point, and 0 if it is the start."""

    best: Point
    length: float
    rejected: Point | None  # The nearest point beyond the best one that was no better.
    is_straight: bool  # Whether the best point gained nearly all that was predicted for it.


def search_line(region: Region, start: Point, step: Vector, gain: float) -> Step[Line]:
    """Shorten or lengthen `step` to the minimum of a parabola, given the `gain` it predicts.

    A trial costs far less than the next gradient, so a good length is worth a few of them.
    """
    best, length, rejected = yield from _shorten(start, step, gain)
    reach = float(region.reach(start.z, step[None])[0]) if length == 1 else 0.0
    ratio = (start.value - best.value) / (length * gain) if length else 1.0
    while ratio >= 0.75 and reach >= 1.2 * length > 0:
        longer = min(reach, length * (4 if ratio > 0.875 else 0.5 / (1 - ratio)))
        trial = yield from evaluate(start.z + longer * step, Purpose.LINE_SEARCH)
        if not trial.improves(best):
            rejected = None if trial.failed else trial
            break
        best, length = trial, longer
        ratio = (start.value - best.value) / (length * gain)
    return Line(best, length, rejected, ratio > 0.9)


def _shorten(start: Point, step: Vector, gain: float) -> Step[tuple[Point, float, Point | None]]:
    length, rejected = 1.0, None
    for _ in range(5):
        trial = yield from evaluate(start.z + length * step, Purpose.LINE_SEARCH)
        if trial.improves(start, 1e-4 * length * gain):
            return trial, length, rejected
        if trial.failed:
            length *= 0.7
        else:
            rejected, excess = trial, max(trial.value - start.value, 0.0) / (length * gain)
            length *= max(0.1, 0.5 / (1 + excess))
    return start, 0.0, rejected
