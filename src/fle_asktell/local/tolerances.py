"""What counts as a small gain. It is judged from the function near the iterate.

The progress since the start can only make a tolerance tighter, since a start can be any amount
too high. The value itself can be any amount too high as well, or 0.
"""

import math
from typing import Self

import numpy as np
from attrs import define

from fle_asktell.arrays import EPS, Vector, largest
from fle_asktell.result import Purpose
from fle_asktell.steps.noise import Noise
from fle_asktell.steps.protocol import Point, Step, evaluate
from fle_asktell.steps.state import FLOATS_IN_A_GRAIN, State

BEYOND_NOISE = 5  # In deviations. Two noisy values seldom differ by as much.
_OF_THE_VALUE = 1e-2  # So that a constant of 1e7 times the variation still leaves five digits.
_BACK = 1e-4  # A share of the way from the start: near the iterate even if the start was far.
_SHORTER = np.array([1e-2, 1e-4, 1e-6])
_OF_THE_GAP = 1e-3  # Along a kink or a valley, steps that gain little can add up to this much more.
_FAR_START = 1e-6  # Of the progress: a smaller value shows such a start.
_ON_A_GRID = 1e-4  # Of the value.
_OF_THE_RISE = 1e3  # On a parabola the default tolerance then places x to 3e-8 of that way.


@define(eq=False)
class Tolerances:
    """The gains that count as negligible or real. They follow what steps measure."""

    state: State
    response: float = math.inf  # The typical change in value over the first stencil.
    least_size: float = math.inf  # For where the value is near 0. Infinite until it is measured.
    zero: float = 0.0  # If the run began at a rounded 0: the most that such a value can be.
    grain: float = 0.0  # What the value changes by when x is rounded.

    @classmethod
    def of(cls, state: State) -> Self:
        """For a whole attempt, whose noise is judged by them."""
        tolerances = cls(state)
        state.noise.harmless = lambda: tolerances.harmless_noise
        return tolerances

    @property
    def noise(self) -> Noise:
        return self.state.noise

    @property
    def size(self) -> float:
        """The size of the values near the iterate, of which tolerances are shares."""
        if self.is_blank or self._is_rounded_zero:
            return self.response if self.response < math.inf else 0.0
        value = abs(self.state.iterate.value)
        nearby = max(_OF_THE_VALUE * value, self.least_size)
        cap = max(self.state.archive.progress, min(_OF_THE_VALUE**2 * value, self.response))
        return min(cap, nearby or math.inf)  # On a plateau at 0, nothing near gives a size.

    @property
    def shown(self) -> float:
        """The progress; or, after a start near the minimum, what else has given a size."""
        if self._is_rounded_zero:
            return self.response
        return max(self.state.archive.progress, min(abs(self.state.iterate.value), self.response))

    @property
    def is_blank(self) -> bool:
        """At a start with the value 0, nothing gives a size but the units, which may be wrong."""
        return self.state.iterate.value == 0 == self.state.archive.progress

    @property
    def _is_rounded_zero(self) -> bool:
        """Whether the run began, and still is, at a value that is 0 but for the rounding of x."""
        return max(abs(self.state.iterate.value), self.state.archive.progress) < self.zero

    def is_size_inflated(self, is_kinked: bool) -> bool:
        """Whether the value is clearly not 0, and yet below the size and tiny beside the progress.

        The tolerances and the units then stem from a start that says nothing of the function here.
        """
        value, progress = abs(self.state.iterate.value), self.state.archive.progress
        zero = 1e-6 * self.size * is_kinked  # Cutting planes leave that much of a minimum of 0.
        return max(100 * self.negligible_gain, zero) < value < min(self.size, 1e-4 * progress)

    @property
    def rounding(self) -> float:
        """The cap on the grain is for a difference that has crossed a jump."""
        return max(4 * EPS * abs(self.state.iterate.value), min(self.grain, 1e-4 * self.size))

    @property
    def float_noise(self) -> float:
        """What one float of x is worth. A function's own arithmetic errs by about as much."""
        return self.rounding / FLOATS_IN_A_GRAIN

    @property
    def negligible_gain(self) -> float:
        return max(self.resolution, _OF_THE_GAP * self.allowed_gap())

    @property
    def resolution(self) -> float:
        """A share of the size; or more, if a loose `step_tolerance` asks for few digits of x.

        Noise and slopes are measured to this whatever `tol` is, as long differences blur a kink.
        """
        share, length = self.state.options.value_tolerance, self.state.options.step_tolerance
        by_length = min(self._gain_over(length), share * self.shown)
        return max(share * self.size, by_length, self.rounding)

    def allowed_gap(self, predicted: float = 0.0) -> float:
        """The gap to the minimum that `tol` allows: a share of the value, or of the progress.

        No share of a minimum of 0 can be reached. So a value that a `predicted` gain would take to
        0 counts as at least the rise over a short way back. Any other value that is tiny
        beside the progress gets no allowance, since the scale of so far a start may hide a descent.
        """
        if not self.state.tol:
            return 0.0
        value, progress = abs(self.state.iterate.value), self.state.archive.progress
        is_tiny = value < self.resolution and self.state.archive.merit.combine != "squares"
        if is_tiny or abs(value - predicted) <= 0.02 * value:
            guess = self._short_share() ** 2 * progress
            value = max(value, min(guess, self.least_size / _OF_THE_RISE))
        elif value < _FAR_START * progress:
            return 0.0
        return self.state.tol * min(value, self.shown)

    @property
    def idle_gain(self) -> float:
        """What a model step must promise. Gradients finish the last digits more surely.

        But a model's steps are cheaper, so under a loose tolerance it overshoots by two decades.
        """
        negligible = self.negligible_gain
        return max(min(100 * negligible, 1e-8 * self.size), negligible / 100, 100 * self.rounding)

    def _gain_over(self, share: float) -> float:
        """The rise of a parabola over this share of the way from the start; a decade less."""
        return self.least_size / _OF_THE_RISE * (share / _BACK) ** 2 / 10

    @property
    def least_gain(self) -> float:
        """What a gradient step still goes for: its slopes see well below the noise.

        A minimum of 0 gives no size of its own, so one last step that halves the value is taken.
        """
        half = abs(self.state.iterate.value) / 2 or math.inf
        return max(min(self.negligible_gain, half), self.rounding, self.noise.level / 10)

    @property
    def real_gain(self) -> float:
        """The least that refutes a minimum."""
        if self.is_blank and not self.noise.matters:
            return 0.0
        return max(10 * self.negligible_gain, BEYOND_NOISE * self.noise.level)

    @property
    def modest_gain(self) -> float:
        """Too little for a poll, or to be more than the error of a gradient step."""
        return max(self.negligible_gain, min(100 * self.negligible_gain, 1e-6 * self.size))

    @property
    def kink_gain(self) -> float:
        """The same at a kink. Its walls inflate the size of the values, so the value caps it."""
        capped = min(self.modest_gain, 1e-8 * abs(self.state.iterate.value))
        return max(capped, 10 * self.negligible_gain)

    @property
    def edge_gain(self) -> float:
        """What a step along the edge of a failing area must promise. There each digit is dear."""
        return max(1e-4 * min(self.size, self.state.archive.progress / 100), self.negligible_gain)

    def grid_gain(self, spacing: float) -> float:
        """What continuous variables must gain beside a grid whose least `spacing` is this.

        They could go on gaining less than a step on the grid is worth. A descent of their own finds
        that later.
        """
        value, progress = abs(self.state.iterate.value), self.state.archive.progress
        share = max(min(spacing**2, _ON_A_GRID), self.state.options.value_tolerance)
        return share * max(min(progress, max(value, _ON_A_GRID * progress)), 0.0)

    @property
    def harmless_noise(self) -> float:
        """With less noise than this, differences of the right length still find the minimum."""
        return max(1e-7 * self.size, 100 * self.rounding, _OF_THE_GAP * self.allowed_gap())

    @property
    def are_floats_coarse(self) -> bool:
        """Whether x is on a constraint whose rounding margin costs the sixth digit."""
        state, z = self.state, self.state.iterate.z
        slack = state.region.offsets - state.region.normals @ z
        is_held = len(state.frame.coupled) > 0 or bool((slack < state.shortest_step(z)).any())
        return is_held and state.lattice is None and self.grain > 3e-6 * self.shown

    def note_start(self) -> None:
        """Set the `zero`, after a first stencil whose units need no correction."""
        zero = self.response * self.state.shortest_step(self.state.iterate.z)
        self.zero = zero if abs(self.state.archive.first.value) < zero else 0.0

    def note_slope(self, gradient: Vector) -> None:
        self.grain = float(np.abs(gradient) @ self.state.grains(self.state.iterate.z))

    def measure(self) -> Step[None]:
        """Set the `least_size` for the iterate as it is now, by a short step back the way it came.

        That takes one evaluation, which is spared while the value itself is large enough to serve.
        """
        archive, center = self.state.archive, self.state.iterate
        own = _OF_THE_VALUE * abs(center.value)
        self.least_size = _BACK * own
        if own >= _OF_THE_RISE * _BACK**2 * archive.progress:
            return
        short = self._short_share()
        for share in (short, 2 * short, 3 * short):  # The others are for when it fails.
            z = center.z + share * (archive.first.z - center.z)
            if not (back := (yield from evaluate(z, Purpose.DIFFERENCE))).failed:
                if self._has_left_basin(rise := _rise(center, back), share):
                    self.least_size = yield from self._rise_in_basin(rise, share)
                else:
                    nearness = _nearness(rise * (_BACK / short) ** 2, archive.progress)
                    self.least_size = rise * _OF_THE_RISE * nearness
                return

    def _rise_in_basin(self, rise: float, share: float) -> Step[float]:
        """Shorten the step back while it climbs a good part of all the progress, as up a cliff."""
        archive, center = self.state.archive, self.state.iterate
        for shorter in share * _SHORTER:
            if not rise > max(_BACK * archive.progress, 10 * abs(center.value)):
                break
            z = center.z + shorter * (archive.first.z - center.z)
            if (nearer := _rise(center, (yield from evaluate(z, Purpose.DIFFERENCE)))) > 0:
                rise = min(rise, nearer)
        return rise

    def _has_left_basin(self, rise: float, share: float) -> bool:
        """Whether the step back rose too steeply for any multiple of that to be local.

        No convex function rises faster than the straight line to the start. A logarithm does, if
        its variable has shrunk by decades. So may noise, but seldom by ten times the value.
        """
        return rise > max(share * self.state.archive.progress, 10 * abs(self.state.iterate.value))

    def _short_share(self) -> float:
        """After a way of over 1,000 times its size, eight digits of that are too few of a variable.

        Each is judged by itself, so that the offset of one does not excuse the others.
        """
        frame = self.state.frame
        x = frame.to_x(self.state.iterate.z)
        distances = (frame.to_x(self.state.archive.first.z) - x) / np.maximum(np.abs(x), 1.0)
        return 0.1 / max(largest(distances), 0.1 / _BACK)


def _rise(center: Point, back: Point) -> float:
    """The change of the objective, if it has any. The limits' weights may stem from the start."""
    here, there = center.reading, back.reading
    own = abs(there.objective - here.objective) if here and there else math.nan
    return own if own > 0 else abs(back.value - center.value)


def _nearness(rise: float, progress: float) -> float:
    """1 if a parabola with this rise accounts for the progress, and down to 1e-4 if it falls short.

    Then the function bends over far less than the way from the start, and x needs more digits.
    """
    return min(max(math.sqrt(rise / _BACK**2 / progress), 1e-4), 1.0)
