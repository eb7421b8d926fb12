"""The line search of a gradient step.

A length is a multiple of the step, and a ratio is the gain over the one predicted for that length.
A parabola with the predicted slope has its minimum at the length 0.5 / (1 - ratio).
"""

import numpy as np
from attrs import evolve, frozen

from fle_asktell.arrays import Vector, norm
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step, evaluate, evaluate_all
from fle_asktell.steps.state import State

_ARMIJO = 1e-4  # The least ratio that is accepted, as is usual.
_STRAIGHT = 0.9  # Above this ratio, the values have shown neither curvature nor a kink.
_WORSE = 2.5  # In deviations of the noise. A step is taken unless its value is this much too high.
_CLOSE = 1e-4  # A gradient nearer than this to a kink could not tell on which side it is.
_WORKERS_FOR_ONE_ROUND = 4  # Fewer lengths at once would leave gaps that are too wide.
_LENGTHS = (1, 0.2, 4, 0.005, 0.5, 0.04, 2, 20, 5e-4, 0.1, 0.7, 100)  # The most useful first.


@frozen(eq=False)
class Searched:
    """What a line search found. `length` is that of the best point, and 0 if it is the start."""

    best: Point
    length: float
    rejected: Point | None  # A point beyond the best one that was no better.
    is_straight: bool  # Whether the best point gained nearly all that was predicted for it.


@frozen(eq=False)
class LineSearch:
    """Call it to shorten or lengthen a `step` that predicts this `gain`.

    A trial costs far less than the next gradient, so a good length is worth a few of them.
    """

    state: State
    start: Point
    step: Vector
    gain: float
    is_kinked: bool = False
    noise: float = 0.0

    def __call__(self, trials: int) -> Step[Searched]:
        reach = max(1.0, float(self.state.region.reach(self.start.z, self.step[None])[0]))
        if self.state.workers >= _WORKERS_FOR_ONE_ROUND and not self.noise:
            return (yield from self._at_once(reach))
        line = yield from self._shorten(trials)
        return (yield from self._lengthen(line.best, reach)) if line.length == 1 else line

    def _at_once(self, reach: float) -> Step[Searched]:
        """Try a length for each worker, spread as widely as a search one by one would go."""
        lengths = np.unique(np.minimum(_LENGTHS[: self.state.workers], reach))
        points = self.start.z + np.outer(lengths, self.step)
        trials = list(
            zip((yield from evaluate_all(points, Purpose.LINE_SEARCH)), lengths, strict=True)
        )
        accepted = [pair for pair in trials if self._accepts(*pair)]
        best, length = min(accepted, key=lambda pair: pair[0].value, default=(self.start, 0.0))
        beyond = (trial for trial, tried in trials if tried > length and not trial.failed)
        return self._line(best, length, next(beyond, None))

    def _shorten(self, trials: int) -> Step[Searched]:
        """Go to a parabola's minimum, or to where the last two values put the foot of a kink."""
        start, length, rejected, last = self.start, 1.0, None, None
        for _ in range(trials):
            trial = yield from evaluate(start.z + length * self.step, Purpose.LINE_SEARCH)
            if self._accepts(trial, length):
                return self._line(trial, length, rejected)
            if trial.failed:  # That says little, so it cuts little.
                length *= 0.7
                continue
            rate = (trial.value - start.value) / length
            factor = max(0.1, 0.5 / (1 + max(rate, 0.0) / self.gain))
            if self.is_kinked and last:
                wall = (last[0] * last[1] - rate * length) / (last[1] - length)
                factor = min(0.5, 0.9 * (wall - rate) / (wall + self.gain)) if wall > rate else 0.0
            if rejected is None or length * norm(self.step) > _CLOSE:
                rejected = trial
            last, length = (rate, length), factor * length
            if factor < 0.01:
                break
        return self._line(start, 0.0, rejected)

    def _lengthen(self, best: Point, reach: float) -> Step[Searched]:
        """Go on while the parabola's minimum is twice as far, but four times as far at most."""
        start, length = self.start, 1.0
        while (gain := start.value - best.value) > _WORSE * self.noise and reach >= 1.2 * length:
            if (ratio := gain / (length * self.gain)) < 0.75:
                break
            longer = min(reach, length * 0.5 / max(1 - ratio, 0.125))
            trial = yield from evaluate(start.z + longer * self.step, Purpose.LINE_SEARCH)
            if not trial.improves(best, self.noise):
                return self._line(best, length, None if trial.failed else trial)
            best, length = trial, longer
        return self._line(best, length, None)

    def _accepts(self, trial: Point, length: float) -> bool:
        start = evolve(self.start, value=self.start.value + _WORSE * self.noise)
        return trial.improves(start, (0.2 if self.noise else _ARMIJO) * length * self.gain)

    def _line(self, best: Point, length: float, rejected: Point | None) -> Searched:
        is_straight = self.start.value - best.value >= _STRAIGHT * length * self.gain
        return Searched(best, length, rejected, is_straight)
