"""What the engine gives a method, what it gets back, and the start that all methods share."""

import logging
from collections.abc import Callable
from enum import Enum, auto
from typing import TypeAlias

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Vector
from fle_asktell.geometry.space import ScaleRule
from fle_asktell.record.stops import ALL_FAILED, FAULT, NOTHING_FREE, OUT_OF_RANGE
from fle_asktell.result import Stop
from fle_asktell.steps.protocol import Point, Speculation, Step
from fle_asktell.steps.start import first_point
from fle_asktell.steps.state import State

NUMERICAL_ERRORS = (ArithmeticError, np.linalg.LinAlgError)
_VAST_RANGE = 1e75  # Steps form fourth powers of ratios of values, and floats end at 1e308.


class Cause(Enum):
    """Why a descent begins again in other units."""

    SURVEY = auto()  # The first stencil showed them to be wrong.
    MEASURE = auto()  # They were measured where the steps had ended.
    FAR_START = auto()  # The same, since the start was too far to say what a small gain is.
    RETURN = auto()  # The first steps were too wide for the start's basin.


@frozen(eq=False, kw_only=True)
class Brief:
    """What is known before an attempt, for a method that adapts to it."""

    is_warm: bool  # Whether the archive begins with the caller's known points.
    causes: tuple[Cause, ...]  # Of this attempt and of the earlier ones in its descent.

    @property
    def is_opening(self) -> bool:
        """Whether no attempt has yet got past its first stencil."""
        return all(cause is Cause.SURVEY for cause in self.causes)


@frozen(eq=False)
class Rescale:
    """Make another attempt from `start`, in other units. The evaluations near it are kept."""

    cause: Cause
    start: Point
    factors: Vector  # On the unit of each variable.
    value: float = 1.0  # On the values' unit. A power of two, so that dividing loses nothing.
    first: Point | None = None  # From now on it stands for where the descent began.


Ending: TypeAlias = Stop | Rescale


@frozen
class Method:
    solve: Callable[[State, Brief], Step[Ending]]
    scale_rule: ScaleRule


def from_start(
    state: State, opening: Speculation | None, descent: Callable[[Point], Step[Ending]]
) -> Step[Ending]:
    """Evaluate the start, with the `opening` points beside it, and give it to the `descent`."""
    start = yield from first_point(state, opening)
    if start is None:
        return ALL_FAILED
    if state.region.dimension == 0:
        return NOTHING_FREE
    try:
        return (yield from descent(start))
    except NUMERICAL_ERRORS as error:  # Hours of evaluations must not end in a traceback.
        return stop_for(error, state)


def stop_for(error: Exception, state: State) -> Stop:
    """Blame the values if their range explains an overflow. Else log the method's own fault."""
    sizes = np.abs(state.archive.values)
    sizes = sizes[sizes > 0]
    if len(sizes) and sizes.max() / _VAST_RANGE > sizes.min():
        return OUT_OF_RANGE
    logging.getLogger("fle_asktell").error("A step of the method failed", exc_info=error)
    return FAULT
