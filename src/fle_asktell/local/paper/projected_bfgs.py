"""Algorithm 5: a Full-Eval iteration by projected BFGS on difference gradients."""

import numpy as np
from attrs import define

from fle_asktell.arrays import Matrix, Vector
from fle_asktell.geometry.projection import project
from fle_asktell.local.paper.backtracking import backtrack
from fle_asktell.local.paper.criticality import estimate_slope
from fle_asktell.models.bfgs import first_inverse, update_inverse
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step, evaluate
from fle_asktell.steps.state import Slope, State

_STRAIGHT_STEPS = 3
_ENDLESS = 1e12  # Steps to the boundary; a bound such as 1e30 is not meant to be reached.


@define(eq=False)
class ProjectedBfgs:
    """Call it for one iteration. It returns the next iterate, and how many polls may fail."""

    state: State
    inverse: Matrix | None = None
    previous: Slope | None = None
    first_succeeded: bool = False
    straight_steps: int = 0

    def __call__(self, step_size: float) -> Step[tuple[Point, int]]:
        """The polls' `step_size` sets how short a line search may get."""
        state, options, start = self.state, self.state.options, self.state.iterate
        slope = yield from estimate_slope(state, start)
        if slope is None:
            return start, 1
        direction = project(state.region.steps_from(start.z), self._quasi_newton_step(slope))
        rate = float(slope.gradient @ direction)
        if not rate < 0:  # The projection of a quasi-Newton step need not descend.
            return start, 1
        floor = min(options.switch_cap, options.switch_slope * step_size)
        accepted, backtracks = yield from backtrack(state, direction, rate, floor)
        if accepted is None:
            return start, max(backtracks, 1)
        self.first_succeeded |= self.inverse is None
        return (yield from self._follow_ray(slope, accepted)), 0

    def _quasi_newton_step(self, slope: Slope) -> Vector:
        previous, self.previous = self.previous, slope
        if previous is None:
            return -slope.gradient
        step, change = slope.point.z - previous.point.z, slope.gradient - previous.gradient
        if self.inverse is None:
            identity = np.eye(len(step))
            self.inverse = first_inverse(step, change) if self.first_succeeded else identity
        self.inverse = update_inverse(self.inverse, step, change)
        if not np.isfinite(self.inverse).all():
            self.inverse = np.eye(len(step))
        return -self.inverse @ slope.gradient

    def _follow_ray(self, slope: Slope, accepted: Point) -> Step[Point]:
        """Without curvature BFGS never lengthens its steps, and would miss an endless fall."""
        start = slope.point
        step = accepted.z - start.z
        is_straight = accepted.value - start.value <= 0.999 * (slope.gradient @ step)
        self.straight_steps = self.straight_steps + 1 if is_straight else 0
        if self.straight_steps < _STRAIGHT_STEPS:
            return accepted
        reach, length = float(self.state.region.reach(start.z, step[None])[0]), 1.0
        while reach >= _ENDLESS and length < reach:
            length = min(10 * length, reach)
            trial = yield from evaluate(start.z + length * step, Purpose.LINE_SEARCH)
            if not trial.improves(accepted):
                break
            accepted = trial
        return accepted
