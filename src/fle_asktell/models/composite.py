"""A model of the merit: the known combination of a model of each part and each output.

Its minimum is found by Newton steps on the models themselves, which costs no evaluation. So a step
bends with a valley or a limit, and needs no correction afterwards.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Self

import numpy as np
from attrs import evolve, frozen

from fle_asktell.arrays import Matrix, Vector, largest, norm
from fle_asktell.geometry.ball import Quadratic, minimize_in_ball
from fle_asktell.geometry.region import Region
from fle_asktell.models.epigraph import Affine
from fle_asktell.models.merit import Merit
from fle_asktell.models.newton import Newton, Subproblem
from fle_asktell.models.polynomials import Polynomials

_NEWTON_STEPS, _SMOOTH_STEPS = 8, 12  # The second kind is cheaper, and its valleys are longer.
_KINK_STIFFNESS = 0.3  # The curvature that a slope across a kink counts for.


@frozen(eq=False)
class Composite:
    """Its functions are the parts, and then the outputs. A plain value is its own only part.

    Times the `multipliers`, they add up to the smooth function whose curvature a step follows.
    """

    merit: Merit
    functions: Polynomials
    multipliers: Vector

    @property
    def part_count(self) -> int:
        return len(self.multipliers) - len(self.merit.weights)

    @cached_property
    def quadratic(self) -> Quadratic:
        """The smooth function's expansion at 0."""
        return self._expansion(np.zeros(len(self.functions.slopes)), self.multipliers)

    @property
    def stiffness(self) -> tuple[Vector, Matrix]:
        """The curvatures by which to shape the trust region, and their directions as columns.

        Across a kink it is stiff too, though the curvatures of the two sides may cancel.
        """
        quadratic = self.quadratic
        if self.merit.is_smooth:
            return quadratic.curvatures, quadratic.directions
        across = _KINK_STIFFNESS * self.functions.slopes * self.multipliers
        squares, directions = np.linalg.eigh(
            across @ across.T + quadratic.hessian @ quadratic.hessian
        )
        return np.sqrt(np.abs(squares)), directions

    @property
    def smooth_side(self) -> Vector:
        """Factors on the functions that give one smooth side of the merit near the centre."""
        mix, count, ranges = self.multipliers.copy(), self.part_count, self.merit.ranges
        if self.merit.combine == "abs":
            mix[:count] = np.where(mix[:count] < 0, -1.0, 1.0)
        is_active = (mix[count:] != 0) | (ranges.lower == ranges.upper)
        mix[count:] = np.where(mix[count:] < 0, -1.0, 1.0) * self.merit.weights * is_active
        return mix

    @cached_property
    def centre(self) -> float:
        return self.merit(self.functions.constants)

    def outputs(self, u: Vector) -> Vector:
        return self.functions(u)[self.part_count :]

    def gain(self, u: Vector) -> float:
        """The decrease that it predicts from 0 to `u`."""
        return self.centre - self.merit(self.functions(u))

    def length(self, u: Vector) -> float:
        """The norm of `u` in which the trust region has the radius 1."""
        return norm(u) if self.merit.is_smooth else largest(u) / _half_width(len(u))

    def zoomed(self, factor: float) -> Self:
        return evolve(self, functions=self.functions.zoomed(factor))

    def with_own_multipliers(self, steps: Region) -> Self:
        """Those of a first step, for which the present ones are a guess."""
        values, zero = self.functions.constants, np.zeros(steps.dimension)
        if self.merit.is_smooth:
            return evolve(self, multipliers=self._smooth_multipliers(values))
        newton = self._newton(zero, values, self.multipliers, _boxed(steps))
        return self if newton is None else evolve(self, multipliers=newton.multipliers)

    def minimize(self, steps: Region) -> Vector:
        return self._minimize_smooth(steps) if self.merit.is_smooth else self.solve(steps)[0]

    def solve(self, steps: Region) -> tuple[Vector, Vector]:
        """The step and its multipliers. A QP knows no ball, so a box stands in for that."""
        return self.refine(_boxed(steps), np.zeros(steps.dimension))

    def refine(self, steps: Region, u: Vector, most: int = _NEWTON_STEPS) -> tuple[Vector, Vector]:
        """The same from the point `u` of bounded `steps`, by at most so many Newton steps."""
        gain = first = self.gain(u) if u.any() else 0.0
        multipliers, reach = self.multipliers, max(2.0, largest(steps.upper - u))
        for _ in range(most):
            nearby = steps.steps_from(u, reach)
            if (newton := self._newton(u, self.functions(u), multipliers, nearby)) is None:
                break
            move, multipliers = newton.move, newton.multipliers
            if not newton.promised > 1e-4 * (gain - first):
                break
            if (found := self.gain(u + move)) - gain < newton.promised / 2:
                move, found = self._corrected(u, newton, nearby, found)
            if found > gain:
                u, gain = u + move, found
            else:
                reach = largest(move) / 3
        return u, multipliers

    def expanded(
        self, u: Vector, multipliers: Vector
    ) -> Callable[[Region], tuple[Vector, float] | None]:
        """A solver for its convex expansion at `u`, which gives the step and the change from 0."""
        affine = Affine(self.functions(u), self.functions.jacobian(u))
        subproblem = Subproblem.of(
            self.merit, affine, self.functions.hessian(u, multipliers), multipliers
        )

        def solve(steps: Region) -> tuple[Vector, float] | None:
            moves = evolve(
                steps,
                lower=steps.lower - u,
                upper=steps.upper - u,
                offsets=steps.offsets - steps.normals @ u,
            )
            if (newton := subproblem.solve(moves, floors=[1e-6])) is None:
                return None
            return u + newton.move, subproblem.bend(newton.move) - newton.promised - gain

        gain = self.gain(u)
        return solve

    def _corrected(
        self, u: Vector, first: Newton, steps: Region, gain: float
    ) -> tuple[Vector, float]:
        """A step along a curved kink leaves it. Solve again, from the values that it then finds.

        Returns the better move and its gain, where that of the `first` is this `gain`.
        """
        values = self.functions(u + first.move) - self.functions.jacobian(u) @ first.move
        second = self._newton(u, values, first.multipliers, steps) or first
        more = self.gain(u + second.move)
        return (second.move, more) if more > gain else (first.move, gain)

    def _newton(
        self, u: Vector, values: Vector, multipliers: Vector, steps: Region
    ) -> Newton | None:
        affine = Affine(values, self.functions.jacobian(u))
        hessian = self.functions.hessian(u, multipliers)
        return Subproblem.of(self.merit, affine, hessian, multipliers).solve(steps)

    def _minimize_smooth(self, steps: Region) -> Vector:
        """Newton's method in the ball, until a step adds little or was predicted well.

        For squares that is measured beside what is left as well, which may be far less.
        """
        u, gain, quadratic = np.zeros(steps.dimension), 0.0, self.quadratic
        most = self.centre if self.merit.combine else np.inf
        for _ in range(_SMOOTH_STEPS):
            move = minimize_in_ball(quadratic, steps) - u
            for share in (1.0, 0.5, 0.2, 0.05):
                if (more := self.gain(u + share * move) - gain) > 0:
                    break
            else:
                break
            error = more - (quadratic(u) - quadratic(u + move))
            u, gain = u + share * move, gain + more
            if min(more, abs(error) / 5) < 0.02 * min(gain, most - gain):
                break
            quadratic = self._expansion(u, self._smooth_multipliers(self.functions(u)))
        return u

    def _smooth_multipliers(self, values: Vector) -> Vector:
        return 2 * values if self.merit.combine else np.ones(1)

    def _expansion(self, u: Vector, multipliers: Vector) -> Quadratic:
        """The quadratic that has the smooth function's gradient and Hessian at `u`."""
        jacobian, hessian = self.functions.jacobian(u), self.functions.hessian(u, multipliers)
        if self.merit.combine == "squares":
            hessian = hessian + 2 * jacobian[: self.part_count].T @ jacobian[: self.part_count]
        return Quadratic.of(multipliers @ jacobian - hessian @ u, hessian)


def _boxed(steps: Region) -> Region:
    return steps.steps_from(np.zeros(steps.dimension), _half_width(steps.dimension))


def _half_width(m: int) -> float:
    """The box's corners lie a little outside the ball, since few steps reach one."""
    return float(m**-0.4)
