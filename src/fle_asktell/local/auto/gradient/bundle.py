"""The gradient step's model at kinks: a proximal bundle of cutting planes.

The function is taken for the highest of some quadratic pieces. The step minimises that, plus a
weight times its squared length. When a line search runs into a kink, the next gradient is taken
beyond it, and adds the missing piece.
"""

from functools import partial

import numpy as np
from attrs import define, field

from fle_asktell.arrays import Vector, largest, norm, row_norms
from fle_asktell.local.auto.gradient.bfgs import FIRST_LENGTH, Bfgs
from fle_asktell.local.auto.gradient.pieces import Pieces, table
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.models.planes import curved_step, planes_at
from fle_asktell.steps.protocol import Point
from fle_asktell.steps.state import Slope, State

_LOCAL = 1e-3  # Planes from further away than this cannot certify a minimum.
_BENT = 1e-5  # The share by which a slope may err, beside what its piece's curvature adds.


@define(eq=False)
class Bundle(Bfgs):
    """Its `hessian` is that of the latest step, and its `shares` are that step's multipliers."""

    pieces: Pieces = field(init=False)
    shares: dict[Slope, float] = field(factory=dict)
    weight: float = 0.0

    def lacks_a_piece(self, center: Point, tolerances: Tolerances) -> bool:
        """Planes from opposite walls balance, however far up a third one the centre is.

        All of them then pass below it, and by more than curvature explains.
        """
        offsets, rises, gradients = table(self.slopes, center)
        hessians, distances = self.pieces.hessians(self.slopes), row_norms(offsets)
        error = -planes_at(offsets, rises, gradients, hessians).constants.max()
        bend = max(map(largest, hessians))
        by_curvature = ((_BENT * row_norms(gradients) + bend * distances) * distances).min()
        eighth_digit = min(1e-6 * tolerances.size, 1e-8 * abs(center.value))
        return bool(error > max(tolerances.kink_gain, eighth_digit, by_curvature))

    def add(self, slope: Slope) -> None:
        """A corner needs m + 1 planes, and as many again come and go."""
        m = len(slope.gradient)
        if not self.weight:
            self.pieces = Pieces(np.zeros((m, m)))
            self.weight = (norm(slope.gradient) or 1.0) / FIRST_LENGTH
        self.pieces.add(slope, self.slopes)
        self.slopes = [*self.slopes, slope]
        if len(self.slopes) > 2 * m + 4:
            idle = [old for old in self.slopes[:-1] if old not in self.active]
            self.slopes.remove((idle or self.slopes)[0])

    def direction(self, center: Point, tolerances: Tolerances) -> tuple[Vector, float] | None:
        """A tiny step may be the fault of the weight or of far planes, so those go first."""
        state, steepest = tolerances.state, largest(self.slopes[-1].gradient)
        least_weight = 1e-2 * min(tolerances.size, 1e-3 * steepest)
        self.weight = max(self.weight, least_weight)
        distance = partial(_distance, center)
        while self.slopes:
            if (found := self._solve(state, center)) is None:
                self.slopes = self.slopes[-1:]
                self.weight, self.length = steepest or 1.0, FIRST_LENGTH
                break
            if found[1] > tolerances.kink_gain:
                return found
            if self.weight > least_weight > 0:
                self.weight = max(self.weight / 30, least_weight)
            elif (farthest := max(map(distance, self.active), default=0.0)) > self._local:
                self.slopes = [old for old in self.slopes if distance(old) < farthest / 2]
                self.weight, self.length = (steepest or 1.0) / _LOCAL, _LOCAL  # To find them anew.
            else:
                return found
        return None

    def adapt(self, multiple: float, ratio: float, moved: float) -> None:
        self.length = max(moved, self.length / 10) if moved else self.length
        if multiple >= 1:
            self.weight /= multiple * (2 if ratio > 0.5 else 1)
        elif not multiple:
            self.weight *= 2

    @property
    def _local(self) -> float:
        """Long differences are taken further off, or they would cross the kink."""
        return max(_LOCAL, 50 * self.slopes[-1].spacing)

    def _solve(self, state: State, center: Point) -> tuple[Vector, float] | None:
        hessians, steps = self.pieces.hessians(self.slopes), self._steps(state, center)
        planes = planes_at(*table(self.slopes, center), hessians)
        shares = np.array([self.shares.get(slope, 0.0) for slope in self.slopes])
        move = curved_step(planes, hessians, shares, self.weight, steps, self.length)
        if move is None:
            return None
        self.hessian, self.shares = move.hessian, dict(zip(self.slopes, move.shares, strict=True))
        self.active = [slope for slope in self.slopes if self.shares[slope] > 0]
        return move.step, move.gain


def _distance(center: Point, slope: Slope) -> float:
    return norm(slope.point.z - center.z)
