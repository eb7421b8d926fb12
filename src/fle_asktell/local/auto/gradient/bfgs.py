"""The gradient step's model of a smooth function: BFGS, projected in its own metric."""

import math

import numpy as np
from attrs import define, field

from fle_asktell.arrays import Matrix, Vector, norm
from fle_asktell.geometry.projection import project
from fle_asktell.geometry.qp import solve_qp
from fle_asktell.geometry.region import Region
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.models.bfgs import update_damped
from fle_asktell.steps.protocol import Point
from fle_asktell.steps.state import Slope, State

FIRST_LENGTH = 0.3  # Of a step that knows no curvature. A line search soon corrects it.
_KEPT = 8  # Gradients, which become planes if a kink is met.


@define(eq=False)
class Bfgs:
    """Without a `hessian` it starts from a multiple of the identity."""

    hessian: Matrix | None
    length: float = FIRST_LENGTH  # Of the latest steps.
    least_guess: float = 0.0  # Of the first curvature. At a minimum, the slope says nothing of it.
    slopes: list[Slope] = field(factory=list)
    active: list[Slope] = field(factory=list)  # Those behind the latest direction.

    def lacks_a_piece(self, center: Point, tolerances: Tolerances) -> bool:
        """Whether `center` lies on a piece of the function that no slope has been taken on."""
        return False

    def add(self, slope: Slope) -> None:
        """The first Hessian is only a guess, so the first update may scale it down the most."""
        if self.hessian is None:
            self._guess(slope, FIRST_LENGTH)
        elif self.slopes:
            last, least_factor = self.slopes[-1], 0.5 if len(self.slopes) > 1 else 0.1
            step, change = slope.point.z - last.point.z, slope.gradient - last.gradient
            self.hessian = update_damped(self.hessian, step, change, least_factor)
        self.slopes = [*self.slopes, slope][-_KEPT:]

    def direction(self, center: Point, tolerances: Tolerances) -> tuple[Vector, float] | None:
        """A feasible step from `center`, and the gain that its slope predicts; or None."""
        assert self.hessian is not None
        z, steps = center.z, self._steps(tolerances.state, center)
        slope = min(reversed(self.slopes), key=lambda slope: norm(slope.point.z - z))
        gradient, self.active = slope.gradient + self.hessian @ (z - slope.point.z), [slope]
        if (step := solve_qp(self.hessian, gradient, steps, self.length)) is None:
            self._guess(slope, self.length)
            return None
        return project(steps, step), -float(gradient @ step)

    def adapt(self, multiple: float, ratio: float, moved: float) -> None:
        """Learn from a line search that took this `multiple` of the step, and gained this `ratio`.

        One short move, as onto a kink, says little about the length of the next.
        """
        self.length = max(moved, self.length / 10) if moved else self.length
        if multiple > 1 and self.hessian is not None:
            self.hessian = self.hessian / math.sqrt(multiple)

    def _guess(self, slope: Slope, length: float) -> None:
        guess, self.least_guess = max(norm(slope.gradient) / length, self.least_guess), 0.0
        self.hessian, self.length = (guess or 1 / length) * np.eye(len(slope.gradient)), length

    def _steps(self, state: State, center: Point) -> Region:
        """The feasible steps, in a box that matters only if the Hessian is far too small."""
        return state.region.steps_from(center.z, max(10 * self.length, 1.0))
