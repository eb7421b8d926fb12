"""How a step asks for values."""

import math
from collections.abc import Generator
from typing import TypeAlias, TypeVar

from attrs import frozen

from fle_asktell.arrays import EPS, Matrix, Vector
from fle_asktell.result import Purpose


@frozen(eq=False)
class Point:
    """An evaluation. `z` is where it took place, which rounding may have moved."""

    z: Vector
    value: float

    @property
    def failed(self) -> bool:
        return math.isnan(self.value)

    def improves(self, other: "Point", required: float = 0.0) -> bool:
        """Whether this gains `required` on `other`. Rounding alone would give gains without end."""
        return other.value - self.value > max(required, 4 * EPS * abs(other.value))


@frozen(eq=False)
class Proposal:
    points: Matrix
    purpose: Purpose


_Outcome = TypeVar("_Outcome")
Step: TypeAlias = Generator[Proposal, list[Point], _Outcome]


def evaluate_all(points: Matrix, purpose: Purpose) -> Step[list[Point]]:
    return (yield Proposal(points, purpose))


def evaluate(z: Vector, purpose: Purpose) -> Step[Point]:
    (point,) = yield from evaluate_all(z[None], purpose)
    return point
