"""A model of the merit: the known combination of a model of each part and each output.

Its minimum is found by Newton steps on the models themselves, which costs no evaluation. So a step
bends with a valley or a limit, and needs no correction afterwards.
"""

from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
from attrs import evolve, frozen

from fle_asktell.arrays import Matrix, Vector, largest, norm
from fle_asktell.geometry.ball import Quadratic, minimize_in_ball
from fle_asktell.geometry.region import Region
from fle_asktell.models.epigraph import Lines
from fle_asktell.models.merit import Merit
from fle_asktell.models.newton import Newton, newton_step
from fle_asktell.models.polynomials import Polynomials
from fle_asktell.models.surrogate import Surrogate

_NEWTON_STEPS, _SMOOTH_STEPS = 8, 12  # The second kind is cheaper, and its valleys are longer.
_KINK_STIFFNESS = 0.3  # The curvature that a slope across a kink counts for.


@frozen(eq=False)
class Composite:
    """Its functions are the parts, and then the outputs. It serves wherever a `Surrogate` does.

    Times the `multipliers`, they add up to the smooth function whose curvature a step follows.
    """

    merit: Merit
    functions: Polynomials
    multipliers: Vector
    covariance: Matrix
    level: float = 0.0

    @property
    def points(self) -> Matrix:
        return self.functions.points

    @property
    def part_count(self) -> int:
        return len(self.multipliers) - len(self.merit.weights)

    @cached_property
    def quadratic(self) -> Quadratic:
        zero, slopes = np.zeros(len(self.covariance)), self.functions.slopes
        hessian = self.functions.hessian(zero, self.multipliers)
        if self.merit.combine == "squares":
            own = slopes[:, : self.part_count]
            hessian = hessian + 2 * own @ own.T
        return Quadratic.of(slopes @ self.multipliers, hessian)

    @property
    def stiffness(self) -> tuple[Vector, Matrix]:
        """Across a kink it is stiff too, though the curvatures of the two sides may cancel."""
        quadratic = self.quadratic
        if self.merit.is_smooth:
            return quadratic.curvatures, quadratic.directions
        across = _KINK_STIFFNESS * self.functions.slopes * self.multipliers
        squares, directions = np.linalg.eigh(
            across @ across.T + quadratic.hessian @ quadratic.hessian
        )
        return np.sqrt(np.abs(squares)), directions

    @cached_property
    def centre(self) -> float:
        return self.merit(self.functions.levels)

    def outputs(self, u: Vector) -> Vector:
        return self.functions(u)[self.part_count :]

    def gain(self, u: Vector) -> float:
        """The decrease that it predicts from 0 to `u`."""
        return self.centre - self.merit(self.functions(u))

    def length(self, u: Vector) -> float:
        """It is 1 where the trust region ends."""
        return norm(u) if self.merit.is_smooth else largest(u) / _half_width(len(u))

    def zoomed(self, factor: float) -> Self:
        return evolve(self, functions=self.functions.zoomed(factor))

    def with_own_multipliers(self, steps: Region) -> Self:
        """Those of a first step, for which the present ones are a guess."""
        levels, zero = self.functions.levels, np.zeros(steps.dimension)
        if self.merit.is_smooth:
            return evolve(self, multipliers=2 * levels)
        newton = self._newton(zero, levels, self.multipliers, _boxed(steps))
        return self if newton is None else evolve(self, multipliers=newton.multipliers)

    def minimize(self, steps: Region) -> Vector:
        return self._minimize_squares(steps) if self.merit.is_smooth else self.solve(steps)[0]

    def solve(self, steps: Region) -> tuple[Vector, Vector]:
        """The step and its multipliers. A QP knows no ball, so a box stands in for that."""
        steps, u, gain = _boxed(steps), np.zeros(steps.dimension), 0.0
        multipliers, reach = self.multipliers, 2.0
        for _ in range(_NEWTON_STEPS):
            nearby = steps.steps_from(u, reach)
            if (newton := self._newton(u, self.functions(u), multipliers, nearby)) is None:
                break
            move, multipliers = newton.move, newton.multipliers
            if not newton.promised > 1e-4 * gain:
                break
            if self.gain(u + move) - gain < newton.promised / 2:
                move = self._corrected(u, newton, nearby)
            if self.gain(u + move) > gain:
                u, gain = u + move, self.gain(u + move)
            else:
                reach = largest(move) / 3
        return u, multipliers

    def _corrected(self, u: Vector, first: Newton, steps: Region) -> Vector:
        """A step along a curved kink leaves it. Solve again, from the levels that it then finds."""
        levels = self.functions(u + first.move) - self.functions.jacobian(u) @ first.move
        second = self._newton(u, levels, first.multipliers, steps) or first
        return max(first.move, second.move, key=lambda move: self.gain(u + move))

    def _newton(
        self, u: Vector, levels: Vector, multipliers: Vector, steps: Region
    ) -> Newton | None:
        lines = Lines(levels, self.functions.jacobian(u))
        hessian = self.functions.hessian(u, multipliers)
        return newton_step(self.merit, lines, hessian, multipliers, steps)

    def _minimize_squares(self, steps: Region) -> Vector:
        """It ends when a step adds little to the gain, and takes little off what is left."""
        u, gain, quadratic = np.zeros(steps.dimension), 0.0, self.quadratic
        for _ in range(_SMOOTH_STEPS):
            move = minimize_in_ball(quadratic, steps) - u
            for share in (1.0, 0.5, 0.2, 0.05):
                if (reached := self.gain(u + share * move)) > gain:
                    break
            else:
                break
            u, gain, earlier = u + share * move, reached, gain
            if gain - earlier < 0.02 * min(gain, self.centre - gain):
                break
            levels, jacobian = self.functions(u), self.functions.jacobian(u)
            hessian = 2 * (jacobian.T @ jacobian + self.functions.hessian(u, levels))
            quadratic = Quadratic.of(2 * levels @ jacobian - hessian @ u, hessian)
        return u


Model: TypeAlias = Surrogate | Composite


def _boxed(steps: Region) -> Region:
    return steps.steps_from(np.zeros(steps.dimension), _half_width(steps.dimension))


def _half_width(m: int) -> float:
    """The box's corners lie a little outside the ball, since few steps reach one."""
    return float(m**-0.4)
