"""The line search of a gradient step.

A length is a multiple of the step, and a ratio is the gain over the one predicted for that length.
A parabola with the predicted slope has its minimum at the length 0.5 / (1 - ratio).
"""

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Vector
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step, evaluate, evaluate_all
from fle_asktell.steps.state import State

_ARMIJO = 1e-4  # The least ratio that is accepted, as is usual.
_STRAIGHT = 0.9  # Above this ratio, the values have shown neither curvature nor a kink.
_MAX_TRIALS = 5  # After so many, the gradient is more likely at fault than the length.
_WORKERS_FOR_ONE_ROUND = 4  # Fewer lengths at once would leave gaps that are too wide.
_LENGTHS = (1, 0.2, 4, 0.005, 0.5, 0.04, 2, 20, 5e-4, 0.1, 0.7, 100)  # The most useful first.


@frozen(eq=False)
class Line:
    """What a line search found. `length` is that of the best point, and 0 if it is the start."""

    best: Point
    length: float
    rejected: Point | None  # The nearest point beyond the best one that was no better.
    is_straight: bool  # Whether the best point gained nearly all that was predicted for it.


def search_line(state: State, step: Vector, gain: float, is_doubtful: bool) -> Step[Line]:
    """Shorten or lengthen `step` to the minimum of a parabola, given the `gain` it predicts.

    A trial costs far less than the next gradient, so a good length is worth a few of them;
    but a step that `is_doubtful`, and may be all error, is worth only two.
    """
    if state.workers >= _WORKERS_FOR_ONE_ROUND:
        return (yield from _search_at_once(state, step, gain))
    start, region = state.iterate, state.region
    best, length, rejected = yield from _shorten(
        start, step, gain, 2 if is_doubtful else _MAX_TRIALS
    )
    reach = float(region.reach(start.z, step[None])[0]) if length == 1 else 0.0
    ratio = (start.value - best.value) / (length * gain) if length else 1.0
    while _is_worth_lengthening(length, ratio, reach):
        longer = min(reach, length * _lengthening(ratio))
        trial = yield from evaluate(start.z + longer * step, Purpose.LINE_SEARCH)
        if not trial.improves(best):
            rejected = None if trial.failed else trial
            break
        best, length = trial, longer
        ratio = (start.value - best.value) / (length * gain)
    return Line(best, length, rejected, ratio > _STRAIGHT)


def _search_at_once(state: State, step: Vector, gain: float) -> Step[Line]:
    """Try a length for each worker, spread as widely as a search one by one would go."""
    start = state.iterate
    reach = max(1.0, float(state.region.reach(start.z, step[None])[0]))
    lengths = np.unique(np.minimum(_LENGTHS[: state.workers], reach))
    trials = yield from evaluate_all(start.z + np.outer(lengths, step), Purpose.LINE_SEARCH)
    best, length = start, 0.0
    for trial, tried in zip(trials, lengths, strict=True):
        if trial.improves(start, _ARMIJO * tried * gain) and trial.value < best.value:
            best, length = trial, float(tried)
    beyond = (trial for trial, tried in zip(trials, lengths, strict=True) if tried > length)
    rejected = next((trial for trial in beyond if not trial.failed), None)
    return Line(best, length, rejected, start.value - best.value >= _STRAIGHT * length * gain)


def _shorten(
    start: Point, step: Vector, gain: float, trials: int
) -> Step[tuple[Point, float, Point | None]]:
    length, rejected = 1.0, None
    for _ in range(trials):
        trial = yield from evaluate(start.z + length * step, Purpose.LINE_SEARCH)
        if trial.improves(start, _ARMIJO * length * gain):
            return trial, length, rejected
        rejected = rejected if trial.failed else trial
        length *= _shortening(trial.value - start.value, length * gain)
    return start, 0.0, rejected


def _is_worth_lengthening(length: float, ratio: float, reach: float) -> bool:
    """Whether the parabola's minimum is at least twice as far, with room to go a fifth further."""
    return ratio >= 0.75 and reach >= 1.2 * length > 0


def _lengthening(ratio: float) -> float:
    """To the parabola's minimum, which is trusted up to four times as far as the data."""
    return 4 if ratio > 0.875 else 0.5 / (1 - ratio)


def _shortening(rise: float, predicted: float) -> float:
    """To the parabola's minimum, but by a decade at most. A failure says little, so cuts little."""
    return 0.7 if np.isnan(rise) else max(0.1, 0.5 / (1 + max(rise, 0.0) / predicted))
