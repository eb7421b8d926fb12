"""A Full-Eval iteration on difference gradients: BFGS when smooth, cutting planes at kinks.

The step minimises the highest recent tangent plane plus a BFGS quadratic, over the region. On a
smooth function one plane is the highest, and this is BFGS projected in its own metric. When a
line search runs into a kink, the next gradient is taken beyond it, and adds the missing plane.
"""

import math
from enum import Enum, auto

import numpy as np
from attrs import define, field, frozen

from fle_asktell.arrays import Indices, Matrix, Vector, largest, norm
from fle_asktell.geometry.projection import project
from fle_asktell.methods.auto.diagnosis import kink_between
from fle_asktell.methods.auto.gradient.differences import accurate_slope, tuned_slope
from fle_asktell.methods.auto.gradient.line_search import search_line
from fle_asktell.methods.auto.gradient.mixing import misses, straddles
from fle_asktell.models.bfgs import update_damped
from fle_asktell.models.planes import planes_at, proximal_step
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step, evaluate
from fle_asktell.steps.rays import length_for
from fle_asktell.steps.state import Slope, State
from fle_asktell.steps.tolerances import Tolerances

_FIRST_LENGTH = 0.3  # Of a step that knows no curvature. A line search soon corrects it.
_SHORT = 1e-5  # A step this short moves x by little more than the differences' error does.
_TOO_STIFF = 100  # A Hessian guessed from a kink's slope may be this much too large along it.
_ACROSS = 3e-5  # Gradients this close differ by the kink between them, and not by curvature.
_LOCAL = 1e-4  # Planes from further away than this cannot certify a minimum.


class Outcome(Enum):
    GAINED = auto()
    NO_GAIN = auto()
    STATIONARY = auto()


@frozen(eq=False)
class Direction:
    step: Vector
    gain: float
    active: list[Slope]  # The planes that hold the step.
    farthest: float  # Of those planes.


@define(eq=False)
class Bundle:
    """Call it for one iteration. Without a `hessian` it starts from a multiple of the identity."""

    state: State
    tolerances: Tolerances
    hessian: Matrix | None
    length: float  # Of the last step.
    least_guess: float = 0.0  # Of the first curvature. At a minimum, the slope says nothing of it.
    is_kinked: bool = False
    slopes: list[Slope] = field(factory=list)
    gain: float = math.inf  # Predicted for the last step.
    concavity: float = 0.0
    updates: int = 0
    is_guessed: bool = False  # Whether the Hessian began as a guess, and has not been doubted yet.
    needs_accuracy: bool = False
    failed_searches: int = 0

    @property
    def still_expects_much(self) -> bool:
        """Whether the last prediction was decades beyond what errors in the gradients explain."""
        return self.gain > 1e4 * self.tolerances.negligible_gain

    @property
    def is_blurred(self) -> bool:
        """Whether the function bends by a real gain within the shortest difference."""
        if self.hessian is None or self.is_kinked:
            return False
        length = self.state.options.difference_step * max(1.0, largest(self.state.iterate.z))
        return largest(self.hessian.diagonal()) * length**2 / 2 > self.tolerances.real_gain > 0

    @property
    def is_round(self) -> bool:
        """Whether its curvatures are known, and too alike for any valley."""
        if self.hessian is None or self.is_guessed:
            return False
        curvatures = np.linalg.eigvalsh(self.hessian)
        return bool(curvatures[0] > 1e-2 * curvatures[-1])

    @property
    def steepest(self) -> float:
        """The largest entry of the latest gradient."""
        return largest(self.slopes[-1].gradient) if self.slopes else 0.0

    def length_for(self, direction: Vector, change: float) -> float:
        """How far along a unit `direction` it expects the value to change by this much."""
        if self.hessian is None or not self.slopes:
            return self.length
        slope = float(self.slopes[-1].gradient @ direction)
        return length_for(change, slope, float(direction @ self.hessian @ direction))

    def __call__(self) -> Step[Outcome]:
        state = self.state
        if not self.slopes and not (yield from self._add_slope(state.iterate, jitter=True)):
            return Outcome.NO_GAIN
        start, direction = state.iterate, self._direction()
        if direction is None:
            self.slopes = self.slopes[-1:]
            # At a kink the last step may be tiny, and a guess from it would certify any point.
            length = _FIRST_LENGTH if self.is_kinked else self.length
            self._forget_curvature(self.slopes[0].gradient, length)
            return Outcome.NO_GAIN
        if self._is_negligible(direction):
            return (yield from self._certify(direction))
        self.gain = direction.gain
        is_level = self._is_level(direction)
        line = yield from search_line(state, direction.step, direction.gain, is_level)
        state.iterate = line.best
        if not line.length and (outcome := self._after_failure(direction, is_level)):
            return outcome
        if line.length > 1 and self.hessian is not None:
            self.hessian = self.hessian / math.sqrt(line.length)
        # If the values kept to the prediction up to the best point, the news lies beyond it.
        point = line.rejected if line.rejected and line.is_straight else line.best
        if point is start:
            return Outcome.NO_GAIN
        self.length = _next_length(self.length, norm(point.z - start.z))
        jitter = len(direction.active) > 1 or not line.length
        known = yield from self._add_slope(point, jitter, direction.active)
        return Outcome.GAINED if known and line.length else Outcome.NO_GAIN

    def _add_slope(self, point: Point, jitter: bool, keep: list[Slope] | None = None) -> Step[bool]:
        state, noise = self.state, self.tolerances.noise
        if self.needs_accuracy and self.hessian is not None:
            slope = yield from accurate_slope(state, point, self.hessian, noise)
        else:
            slope = yield from tuned_slope(state, point, self.hessian, noise, jitter)
        if slope is None:
            return False
        self.tolerances = self.tolerances.with_slope(slope.gradient)
        last = self.slopes[-1] if self.slopes else None
        if last and not self.is_kinked and (yield from kink_between(self.state, last, slope)):
            # What was learnt as curvature was the kink, which the planes describe from now on.
            self.is_kinked, self.hessian, self.needs_accuracy = True, None, False
        if self.hessian is None:
            self._forget_curvature(slope.gradient, _FIRST_LENGTH)
        elif last and not (self.is_kinked and norm(slope.point.z - last.point.z) < _ACROSS):
            step, change = slope.point.z - last.point.z, slope.gradient - last.gradient
            self.hessian = update_damped(self.hessian, step, change, _least_factor(self.updates))
            self.updates += 1
        self.slopes.append(slope)
        if len(self.slopes) > _planes_kept(len(point.z), self.is_kinked):
            idle = [old for old in self.slopes[:-1] if old not in (keep or [])]
            self.slopes.remove((idle or self.slopes)[0])
        return True

    def _forget_curvature(self, gradient: Vector, length: float) -> None:
        guess, self.least_guess = max(norm(gradient) / length, self.least_guess), 0.0
        self.hessian = np.eye(len(gradient)) * (guess or 1 / length)
        self.length, self.gain, self.is_guessed = length, math.inf, True

    def _direction(self) -> Direction | None:
        assert self.hessian is not None
        center = self.state.iterate
        planes = planes_at(
            np.array([slope.point.z for slope in self.slopes]) - center.z,
            np.array([slope.point.value for slope in self.slopes]) - center.value,
            np.array([slope.gradient for slope in self.slopes]),
            _faded(self.concavity),
        )
        self.concavity = planes.concavity
        steps = self.state.region.steps_from(center.z, _farthest_step(self.length))
        step = proximal_step(planes, self.hessian, steps, self.length, _most_gain(self.gain))
        if step is None:
            return None
        heights = planes.heights(step)
        active = _highest(heights, planes.gradients, step)
        farthest = float(planes.distances[active].max())
        slopes = [self.slopes[index] for index in active]
        return Direction(project(steps, step), -float(heights.max()), slopes, farthest)

    def _after_failure(self, direction: Direction, is_level: bool) -> Outcome | None:
        """Why a line search gained nothing. None if only another gradient can tell."""
        self.failed_searches += 1
        self.is_kinked |= self._is_held_by_a_kink(direction)
        if self.is_kinked:
            return None
        is_short = norm(direction.step) < max(
            _SHORT, self.state.shortest_step(self.state.iterate.z)
        )
        if (is_level and is_short) or direction.gain < self.tolerances.modest_gain:
            return Outcome.STATIONARY  # It was no more than differences err by at a minimum.
        if not self.needs_accuracy and (is_level or self._keeps_failing(direction)):
            self.needs_accuracy, self.slopes = True, []
            return Outcome.NO_GAIN
        return None

    def _is_level(self, direction: Direction) -> bool:
        """Whether the step is short, and its slope decades below any that a kink would have."""
        tolerances, length = self.tolerances, norm(direction.step)
        least_slope = min(1e-4 * tolerances.response, tolerances.size)
        return (
            not self.is_kinked
            and length < max(1e-3, self.state.shortest_step(self.state.iterate.z))
            and direction.gain < length * least_slope
        )

    def _is_held_by_a_kink(self, direction: Direction) -> bool:
        """Whether planes from close by differ as much as the values did over a whole unit."""
        spread = np.ptp([slope.gradient for slope in direction.active], axis=0)
        return direction.farthest < 1e-2 and norm(spread) > self.tolerances.response > 0

    def _keeps_failing(self, direction: Direction) -> bool:
        """With little gain at stake and gradients that nearly agree, so not at a kink."""
        if min(self.failed_searches, len(self.slopes)) < 2:
            return False
        tolerances, change = self.tolerances, self.slopes[-1].gradient - self.slopes[-2].gradient
        return direction.gain < 1e-4 * tolerances.size and norm(change) < 1e-3 * tolerances.shown

    def _is_negligible(self, direction: Direction) -> bool:
        is_short = (
            norm(direction.step) < _SHORT and direction.gain < self.tolerances.negligible_gain
        )
        return is_short or direction.gain <= self.tolerances.least_gain

    def _certify(self, direction: Direction) -> Step[Outcome]:
        """A tiny step may be the fault of old or false planes, or of far too large a Hessian."""
        if direction.farthest > _LOCAL:
            center, near = self.state.iterate, direction.farthest / 2
            self.slopes = [old for old in self.slopes if norm(old.point.z - center.z) < near]
            return Outcome.GAINED
        if mixed := self._mixed(direction.active):
            self.slopes = [old for old in self.slopes if old not in mixed]
            return Outcome.NO_GAIN
        if self.is_kinked and self.is_guessed and self.hessian is not None:
            self.hessian, self.is_guessed = self.hessian / _TOO_STIFF, False
            return Outcome.GAINED
        gradient = direction.active[0].gradient
        if len(direction.active) == 1 and gradient.any() and (yield from self._creep(gradient)):
            return Outcome.GAINED
        return Outcome.STATIONARY

    def _mixed(self, active: list[Slope]) -> list[Slope]:
        """Several planes are held against each other, and a lone one against the iterate."""
        assert self.hessian is not None
        center, noise = self.state.iterate, max(self.tolerances.noise, self.tolerances.rounding)
        if len(active) == 1:
            return active if misses(active[0], center, self.hessian, noise) else []
        near = [old for old in self.slopes if norm(old.point.z - center.z) <= _LOCAL]
        return [slope for slope in active if any(straddles(slope, other) for other in near)]

    def _creep(self, gradient: Vector) -> Step[bool]:
        """Go straight downhill, just far enough to show a gain, and begin afresh if a third comes.

        The gain aimed at is well above rounding. If it takes over 1e-3 units, the slope is nil.
        """
        state, center, least = self.state, self.state.iterate, self.tolerances.least_gain
        steepest = project(state.region.steps_from(center.z), -1e-3 / norm(gradient) * gradient)
        if not -gradient @ steepest > 30 * least:
            return False
        step = steepest * (30 * least / -(gradient @ steepest))
        trial = yield from evaluate(center.z + step, Purpose.LINE_SEARCH)
        if not trial.improves(center, 10 * least):
            return False
        state.iterate = trial
        self._forget_curvature(gradient, 0.01)
        return True


def _next_length(last: float, moved: float) -> float:
    """One short move, as onto a kink, says little about the next: shrink by a decade at most."""
    return max(moved, last / 10)


def _farthest_step(length: float) -> float:
    """A box for the QP, wide enough not to matter unless the Hessian is far too small."""
    return max(10 * length, 1.0)


def _most_gain(last: float) -> float:
    """A guess from above, by which the QP is scaled. Gains seldom grow from step to step."""
    return 100 * last


def _least_factor(updates: int) -> float:
    """How far an update may scale the Hessian down. The first Hessian is only a guess."""
    return 0.5 if updates else 0.1


def _planes_kept(dimension: int, is_kinked: bool) -> int:
    """A corner needs dimension + 1, and as many again come and go. Else a few wait for a kink."""
    return 2 * dimension + 4 if is_kinked else 8


def _faded(concavity: float) -> float:
    """Concavity that was seen far back is forgotten over some tens of steps."""
    return 0.9 * concavity


def _highest(heights: Vector, gradients: Matrix, step: Vector) -> Indices:
    """The planes that tie for the top, to the accuracy of the QP and of their own sums."""
    rounding = 1e-13 * np.abs(gradients) @ np.abs(step)
    return np.flatnonzero(heights >= heights.max() - 1e-5 * abs(heights.max()) - rounding)
