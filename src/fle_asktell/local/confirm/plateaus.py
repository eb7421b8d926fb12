"""Tell a plateau, on which a term of the objective has died out, from the floor of a minimum."""

from itertools import compress

import numpy as np

from fle_asktell.arrays import Mask, Vector, norm
from fle_asktell.geometry.projection import project
from fle_asktell.local.rays import End, Line, Ray
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Step, evaluate, together
from fle_asktell.steps.state import State

SHORT = 1e-3  # In units. That the value is level over less says nothing.
_LEVEL = 1e-4  # Of the values' size, over a whole decade.
_GROWN = 1e3  # Times a variable's start.


def is_idle(ray: Ray, tolerances: Tolerances) -> bool:
    is_level = ray.end is End.LEVEL and abs(ray.change) <= 10 * tolerances.negligible_gain
    return is_level and norm(ray.step) > SHORT


def plateau(tolerances: Tolerances, lines: list[Line]) -> Step[tuple[int, ...]]:
    """The variables that can change without an effect, if that shows a plateau; else none."""
    return (yield from _dead_term(tolerances, lines)) or (yield from _run_off(tolerances))


def _dead_term(tolerances: Tolerances, lines: list[Line]) -> Step[tuple[int, ...]]:
    """The variables of the lines that have no effect, if a move along those changes another's.

    So it is with the height and the rate of an exponential that has decayed. A variable that the
    function ignores does no harm, and nor does a dead zone in which the value is 0.
    """
    state = tolerances.state
    idle = {line: r.step for line in lines for r in line.rays[::-1] if is_idle(r, tolerances)}
    if not (idle and state.iterate.value):
        return ()
    answers = yield from together(
        _is_altered(state, line, [idle[each] for each in idle if each is not line])
        for line in lines
    )
    is_wholly = [all(is_idle(ray, tolerances) for ray in line.rays) for line in idle]
    # One that is idle on one side only may overflow on the other, before it shows any change.
    if not (any(answers) or (any(is_wholly) and not all(is_wholly))):
        return ()
    moves = (
        np.abs(state.frame.moves(line.forth.step)) for line in (*idle, *compress(lines, answers))
    )
    return tuple(sorted({int(each.argmax()) for each in moves}))


def _run_off(tolerances: Tolerances) -> Step[tuple[int, ...]]:
    """The variables that have grown by decades, if it makes no difference to take one decade back.

    The place and the width of a peak can run off together, until it is a constant at all the data.
    """
    state, center = tolerances.state, tolerances.state.iterate
    x, has_grown = state.frame.to_x(center.z), have_grown(state, _GROWN)
    if not (has_grown.any() and center.value):
        return ()
    z = project(state.region, state.frame.to_z(np.where(has_grown, x / 10, x)))
    has_moved = has_grown & (np.abs(state.frame.to_x(z)) < np.abs(x) / 2)
    change = (yield from evaluate(z, Purpose.POLL)).value - center.value
    is_level = abs(change) <= max(_LEVEL * tolerances.size, tolerances.real_gain)
    return tuple(np.flatnonzero(has_moved & is_level).tolist())


def have_grown(state: State, factor: float) -> Mask:
    """Whether each variable is this many times its start, and at least this large."""
    x, start = (state.frame.to_x(point.z) for point in (state.iterate, state.archive.first))
    return np.abs(x) > factor * np.maximum(np.abs(start), 1.0)


def _is_altered(state: State, line: Line, shifts: list[Vector]) -> Step[bool]:
    """Whether its change is quite another after these `shifts`, which make none of their own."""
    center, rays = state.iterate, [ray for ray in line.rays if ray.end in (End.CHANGED, End.HINGE)]
    if not (rays and shifts):
        return False
    step = rays[0].step + np.mean(shifts, axis=0)
    if state.region.reach(center.z, step[None])[0] < 1:
        return False
    point = yield from evaluate(center.z + step, Purpose.POLL)
    return abs(point.value - rays[0].point.value) > abs(rays[0].change) / 2
