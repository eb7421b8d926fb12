"""Sort a bundle's gradients into the function's smooth pieces, and learn their curvature."""

import numpy as np
from attrs import define, field

from fle_asktell.arrays import Matrix, Vector, norm
from fle_asktell.models.planes import APART, on_same_piece, update_secant
from fle_asktell.steps.protocol import Point
from fle_asktell.steps.state import Slope

_MEMORY = 0.7  # Of the `lead`, from one gradient to the next.


@define(eq=False)
class Piece:
    hessian: Matrix


@define(eq=False)
class Pieces:
    """Each piece has a Hessian of its own, and all have a `common` one.

    A smooth function plus a penalty on linear terms has one Hessian and very many pieces, too many
    to learn it on each. The pieces of a worst case differ. So both kinds are learnt, and the one
    that has lately predicted the new gradients better is used.
    """

    common: Matrix
    of: dict[Slope, Piece] = field(factory=dict)
    lead: float = 0.0  # Of the common Hessian's predictions over the pieces' own.

    def hessians(self, slopes: list[Slope]) -> list[Matrix]:
        return [self.common if self.lead > 0 else self.of[slope].hessian for slope in slopes]

    def add(self, slope: Slope, others: list[Slope]) -> None:
        """Put a new `slope` on the piece that it fits best, or else on a new one."""
        self.of = {
            each: self.of.get(each) or Piece(np.zeros(self.common.shape))
            for each in [*others, slope]
        }
        if not others:
            return
        offsets, rises, gradients = table(others, slope.point)
        changes = gradients - slope.gradient
        alike = on_same_piece(offsets, rises, changes, slope.gradient, self.hessians(others))
        if len(alike):
            piece = self.of[slope] = self.of[others[alike[0]]]
            own = [index for index in alike if self.of[others[index]] is piece]
            self._learn(piece, offsets[own], changes[own])

    def _learn(self, piece: Piece, steps: Matrix, changes: Matrix) -> None:
        if norm(steps[0]) > APART:
            own, common = (norm(changes[0] - H @ steps[0]) for H in (piece.hessian, self.common))
            self.lead = _MEMORY * self.lead + (own - common) / (own + common or 1.0)
        piece.hessian = update_secant(piece.hessian, steps, changes)
        self.common = update_secant(self.common, steps, changes)


def table(slopes: list[Slope], center: Point) -> tuple[Matrix, Vector, Matrix]:
    """For each slope: its offset and its rise from the `center`, and its gradient."""
    offsets = np.array([slope.point.z for slope in slopes]) - center.z
    rises = np.array([slope.point.value for slope in slopes]) - center.value
    return offsets, rises, np.array([slope.gradient for slope in slopes])
