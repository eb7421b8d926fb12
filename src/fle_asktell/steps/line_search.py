"""Searches along one feasible direction."""

from fle_asktell.arrays import Vector, norm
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
