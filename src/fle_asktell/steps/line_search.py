"""Searches along one feasible direction."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Vector, norm
from fle_asktell.result import Purpose
from fle_asktell.steps.differences import gradient_points
from fle_asktell.steps.protocol import Point, Proposal, Step, evaluate, evaluate_all
from fle_asktell.steps.state import State

_LENGTHS = (1, 0.2, 4, 0.005, 0.5, 0.04, 2, 20, 5e-4, 0.1, 0.7, 100)  # The most useful first.


def backtrack(
    state: State, direction: Vector, rate: float, floor: float
) -> Step[tuple[Point | None, int]]:
    """Shorten the step until it gains enough (3.2), or its length falls below `floor` (3.3).

    Returns the accepted point, if any, and the number of backtracks.
    """
    start, options = state.iterate, state.options
    length, backtracks = 1.0, 0
    while length >= floor and length * norm(direction) > options.step_tolerance:
        spares = partial(_backtrack_spares, state, length * direction, floor / length)
        trial = yield from evaluate(start.z + length * direction, Purpose.LINE_SEARCH, spares)
        if trial.improves(start, -options.armijo * length * rate):
            return trial, backtracks
        length *= options.backtracking
        backtracks += 1
    return None, backtracks


def _backtrack_spares(state: State, step: Vector, floor: float, z: Vector) -> Iterator[Proposal]:
    """The next gradient, if the workers can take all of it, and then the next shorter steps."""
    if state.workers > len(z):
        yield from gradient_points(state, z)
    length = state.options.backtracking
    while length >= floor:
        yield Proposal((state.iterate.z + length * step)[None], Purpose.LINE_SEARCH)
        length *= state.options.backtracking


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


def search_line(state: State, step: Vector, gain: float) -> Step[Line]:
    """Shorten or lengthen `step` to the minimum of a parabola, given the `gain` it predicts.

    A trial costs far less than the next gradient, so a good length is worth a few of them.
    """
    if state.workers >= 4:
        return (yield from _search_at_once(state, step, gain))
    start, region = state.iterate, state.region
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


def _search_at_once(state: State, step: Vector, gain: float) -> Step[Line]:
    """Try a length for each worker, spread as widely as a search one by one would go."""
    start = state.iterate
    reach = max(1.0, float(state.region.reach(start.z, step[None])[0]))
    lengths = np.unique(np.minimum(_LENGTHS[: state.workers], reach))
    trials = yield from evaluate_all(start.z + np.outer(lengths, step), Purpose.LINE_SEARCH)
    best, length = start, 0.0
    for trial, tried in zip(trials, lengths, strict=True):
        if trial.improves(start, 1e-4 * tried * gain) and trial.value < best.value:
            best, length = trial, float(tried)
    beyond = (trial for trial, tried in zip(trials, lengths, strict=True) if tried > length)
    rejected = next((trial for trial in beyond if not trial.failed), None)
    return Line(best, length, rejected, start.value - best.value >= 0.9 * length * gain)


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
