"""A Full-Eval iteration on differences: a gradient, a direction from a model, and a line search.

The model is BFGS until two gradients show a kink between them, and then a bundle of cutting planes.
"""

import math
from enum import Enum, auto

from attrs import define, field

from fle_asktell.arrays import Vector, norm
from fle_asktell.local.auto.diagnose.roughness import kink_between
from fle_asktell.local.auto.gradient.bfgs import Bfgs
from fle_asktell.local.auto.gradient.bundle import Bundle
from fle_asktell.local.auto.gradient.differences import false_slopes, tuned_slope
from fle_asktell.local.auto.gradient.line_search import LineSearch
from fle_asktell.local.confirm.verdict import Evidence, Finding
from fle_asktell.local.rays import length_for
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.steps.protocol import Point, Step
from fle_asktell.steps.state import Slope


class Outcome(Enum):
    GAINED = auto()
    NO_GAIN = auto()
    STATIONARY = auto()


@define(eq=False)
class GradientStep:
    """Call it for one iteration from a point. Its `center` is then the next one."""

    tolerances: Tolerances
    model: Bfgs
    center: Point = field(init=False)
    predicted: float = math.inf  # The gain of the latest direction.
    misses: int = 0  # Iterations in a row that gained nothing.
    due: tuple[Point, bool] | None = None  # Where the next gradient is, and if a kink may be there.

    @property
    def is_kinked(self) -> bool:
        return isinstance(self.model, Bundle)

    @property
    def is_exhausted(self) -> bool:
        """Whether so many iterations have missed that more would not help.

        Without a kink, a miss only repeats the differences' error. At one, each adds a plane, and a
        corner needs more than one for each dimension; but past 20, gradients cost too much.
        """
        planes = 3 * min(self.tolerances.state.region.dimension, 20)
        return self.misses > 4 + planes * self.is_kinked

    @property
    def evidence(self) -> Evidence:
        """What it shows, once it gains no more."""
        is_stuck = self._expects_much or (self.is_kinked and self.is_exhausted)
        finding = Finding.STUCK if is_stuck else Finding.STATIONARY
        return Evidence(finding, self.is_kinked, self.length_for)

    def length_for(self, direction: Vector, change: float) -> float:
        """How far along a unit `direction` it expects the value to change by this much."""
        slopes, hessian = self.model.slopes, self.model.hessian
        if hessian is None or not slopes:
            return self.model.length
        slope, curvature = slopes[-1].gradient @ direction, direction @ hessian @ direction
        return length_for(change, float(slope), float(curvature))

    def __call__(self, center: Point) -> Step[Outcome]:
        due = self.due if self.model.slopes else (center, True)
        self.center, self.due = center, None
        is_known = due is None or (yield from self._add_slope(*due))
        outcome = (yield from self._advance()) if is_known else Outcome.NO_GAIN
        self.misses = self.misses + 1 if outcome is Outcome.NO_GAIN else 0
        return outcome

    def step_on(self, slope: Slope) -> Step[Outcome]:
        """Take one step from a gradient that is known already, in place of all earlier ones."""
        self.center, self.model.slopes, self.due = slope.point, [], None
        self._note(slope)
        return self._advance()

    @property
    def _expects_much(self) -> bool:
        """Whether the last prediction was decades beyond what errors in the gradients explain."""
        return self.predicted > 1e4 * self.tolerances.negligible_gain

    def _advance(self) -> Step[Outcome]:
        state, model, tolerances = self.tolerances.state, self.model, self.tolerances
        if (direction := model.direction(start := self.center, tolerances)) is None:
            return Outcome.NO_GAIN
        step, self.predicted = direction
        if self.predicted <= tolerances.least_gain:
            return (yield from self._conclude(start))
        trials = 5 if self.is_kinked or self._expects_much else 2  # Else it may be all error.
        line = yield from LineSearch(state, start, step, self.predicted, self.is_kinked)(trials)
        self.center, gain = line.best, start.value - line.best.value
        by_errors = tolerances.kink_gain if self.is_kinked else tolerances.modest_gain
        if max(gain, self.predicted) <= by_errors:
            return (yield from self._conclude(start))
        # If the values kept to the prediction up to the best point, the news lies beyond it.
        point = line.rejected if line.rejected and line.is_straight else line.best
        model.adapt(line.length, gain / self.predicted, norm(point.z - start.z))
        if point is not start:
            self.due = point, len(model.active) > 1 or not line.length
        return Outcome.GAINED if line.length else Outcome.NO_GAIN

    def _conclude(self, start: Point) -> Step[Outcome]:
        """The `start` is stationary, unless the slopes that say so are false, or not its own."""
        model, tolerances = self.model, self.tolerances
        false = yield from false_slopes(tolerances, model.active, start)
        model.slopes = [slope for slope in model.slopes if slope not in false]
        if not false and model.lacks_a_piece(self.center, tolerances):
            self.due = start, True
        return Outcome.NO_GAIN if false or self.due else Outcome.STATIONARY

    def _add_slope(self, point: Point, jitter: bool) -> Step[bool]:
        """Measure a gradient, and change to cutting planes if there is a kink since the last.

        Their Hessian leaves out the kinks, so differences that were tuned to it would cross them.
        But they must outgrow the rounding of the walls, or that would hide the floor.
        """
        state, tolerances, model = self.tolerances.state, self.tolerances, self.model
        hessian = None if self.is_kinked else model.hessian
        noise = max(tolerances.noise.level, tolerances.float_noise * self.is_kinked)
        if (slope := (yield from tuned_slope(state, point, hessian, noise, jitter))) is None:
            return False
        between = slope.point
        if model.slopes and not self.is_kinked:
            last = model.slopes[-1]
            is_near = jitter and norm(slope.point.z - last.point.z) < 1e-2
            is_kinked = is_near and norm(slope.gradient - last.gradient) > tolerances.response > 0
            if not is_kinked:
                is_kinked, between = yield from kink_between(last, slope)
            if is_kinked:
                self.model = Bundle(None, slopes=model.slopes)  # BFGS took the kink for a bend.
        self._note(slope)
        self.center = min(self.center, slope.point, between, key=lambda each: each.value)
        return True

    def _note(self, slope: Slope) -> None:
        self.tolerances.state.report.note(slope, self.is_kinked)
        self.tolerances.note_slope(slope.gradient)
        self.model.add(slope)
