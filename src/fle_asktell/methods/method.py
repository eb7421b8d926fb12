"""What the engine gives a method, what it gets back, and the start that all methods share."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeAlias

from attrs import frozen
from numpy.linalg import LinAlgError

from fle_asktell.arrays import Vector
from fle_asktell.geometry.space import ScaleRule
from fle_asktell.result import Stop
from fle_asktell.steps.protocol import Proposal, Step
from fle_asktell.steps.start import first_point
from fle_asktell.steps.state import State
from fle_asktell.steps.stops import ALL_FAILED, NOTHING_FREE, OUT_OF_RANGE


@frozen(eq=False, kw_only=True)
class Brief:
    """What is known before a descent, for a method that adapts to it."""

    units: Vector  # The size in x of each axis that is one variable, and NaN for the others.
    noise: float | None  # As the caller stated it.
    is_warm: bool  # Whether the archive begins with the caller's known points.
    may_rescale: bool


@frozen(eq=False)
class Rescale:
    """Begin again in other units. The evaluations so far are kept."""

    axes: Vector  # A factor on the unit of each axis. Axes that equalities couple share one.
    value: float  # A power of two, so that dividing by it loses nothing.


Ending: TypeAlias = Stop | Rescale


@frozen
class Method:
    descend: Callable[[State, Brief], Step[Ending]]  # From `state.iterate` to a local minimum.
    opening: Callable[[State, Vector], Iterable[Proposal]]  # What it asks for after the start.
    scale_rule: ScaleRule

    def solve(self, state: State, brief: Brief) -> Step[Ending]:
        start = yield from first_point(state, partial(self.opening, state))
        if start is None:
            return ALL_FAILED
        if state.region.dimension == 0:
            return NOTHING_FREE
        state.iterate = start
        try:
            return (yield from self.descend(state, brief))
        except (ArithmeticError, LinAlgError):
            # Hours of evaluations must not end in a traceback because a square overflowed.
            return OUT_OF_RANGE
