"""Algorithm 2: the line search of a Full-Eval iteration."""

from collections.abc import Iterator
from functools import partial

from fle_asktell.arrays import Vector, norm
from fle_asktell.local.paper.criticality import gradient_points
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Proposal, Step, evaluate
from fle_asktell.steps.state import State


def backtrack(
    state: State, direction: Vector, rate: float, floor: float
) -> Step[tuple[Point | None, int]]:
    """Shorten the step until it gains enough (3.2), or its length falls below `floor` (3.3).

    Returns the accepted point, if any, and the number of backtracks.
    """
    start, options = state.iterate, state.options
    length, backtracks = 1.0, 0
    while length >= floor and length * norm(direction) > options.step_tolerance:
        speculative = partial(_speculative, state, length * direction, floor / length)
        trial = yield from evaluate(start.z + length * direction, Purpose.LINE_SEARCH, speculative)
        if trial.improves(start, -options.armijo * length * rate):
            return trial, backtracks
        length *= options.backtracking
        backtracks += 1
    return None, backtracks


def _speculative(state: State, step: Vector, floor: float, z: Vector) -> Iterator[Proposal]:
    """The next gradient, if the workers can take all of it, and then the next shorter steps."""
    if state.workers > len(z):
        yield from gradient_points(state, z)
    length = state.options.backtracking
    while length >= floor:
        yield Proposal((state.iterate.z + length * step)[None], Purpose.LINE_SEARCH)
        length *= state.options.backtracking
