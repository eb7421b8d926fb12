"""Tell a valley whose floor bends and stays level from one that has a minimum.

So it is where a fitted term has shrunk to a spike that meets one or two data points. Each line
rises, but a step along their softest mix costs nothing once the stiff ones make up for it.
"""

import math

import numpy as np

from fle_asktell.arrays import Matrix, Vector
from fle_asktell.geometry.projection import project
from fle_asktell.result import Purpose
from fle_asktell.steps.plateaus import SHORT, have_grown
from fle_asktell.steps.protocol import Step, evaluate, evaluate_all, together
from fle_asktell.steps.rays import Line
from fle_asktell.steps.saddle import MOST_PAIRED, changes_over, measured_form
from fle_asktell.steps.state import State
from fle_asktell.steps.tolerances import Tolerances

_STRAYED = 30  # Times a variable's start.
_CRAWL = 40  # Gradients' worth of evaluations. Beside so many, the test costs little.
_SOFT, _UNRESOLVED = 0.02, 3e-3  # Curvatures, where that of each line is 1.
_NEAR, _FAR = 0.01, 0.3  # The shares of its size by which a variable moves along a floor.
_CORRECTIONS = 6


def level_floor(tolerances: Tolerances, lines: list[Line]) -> Step[tuple[int, ...]]:
    """The variables of a floor that bends, and does not rise both ways; else none.

    One that is level both ways is that of a symmetry, and does no harm, unless a variable has
    outgrown its start to get there.
    """
    state, center, level = tolerances.state, tolerances.state.iterate, tolerances.modest_gain
    lines, has_strayed = (
        [line for line in lines if line.is_valley],
        have_grown(state, _STRAYED).any(),
    )
    is_due = 1 < len(lines) <= MOST_PAIRED and not (tolerances.is_noisy or state.has_parts)
    has_crawled = len(state.archive) > _CRAWL * (len(lines) + 1)
    if not (is_due and abs(center.value) > 1e3 * level and (has_strayed or has_crawled)):
        return ()
    form, steps = yield from measured_form(state, center, lines)
    bends, mixes = np.linalg.eigh(form)
    ways, is_stiff = mixes.T @ steps, bends > _SOFT
    sizes = np.maximum(np.abs(state.frame.to_x(center.z)) / state.frame.scale, SHORT)
    shares = np.abs(state.frame.moves(ways[0])) / sizes
    way, variables = ways[0] / shares.max(), np.flatnonzero(shares > 1e-3 * shares.max())
    if bends[0] > _UNRESOLVED or not (yield from _bends_away(state, way, level)):
        return ()
    if has_strayed and bends[1] < _UNRESOLVED:  # A rise along one such way says nothing of others.
        return tuple(variables.tolist())
    stiff = ways[is_stiff] * np.sqrt(level / bends[is_stiff, None])
    sides = (_rise_of_floor(state, share * way, stiff, level) for share in (_NEAR, -_NEAR))
    rises = np.array((yield from together(sides)))
    is_open = not rises.min() > level if has_strayed else rises.min() <= level < np.abs(rises).max()
    return tuple(variables.tolist()) if is_open else ()


def _bends_away(state: State, way: Vector, level: float) -> Step[bool]:
    """Whether the rise along this `way` grows faster than a parabola's.

    A straight floor, as that of two variables which only add up, does no harm.
    """
    center, steps = state.iterate, np.outer([_NEAR, _FAR, -_NEAR], way)
    if state.region.reach(center.z, steps).min() < 1:
        return False
    near, far = yield from evaluate_all(center.z + steps[:2], Purpose.POLL)
    by_a_parabola = max(abs(near.value - center.value), level / 10) * (_FAR / _NEAR) ** 2
    return not far.value - center.value < 3 * by_a_parabola


def _rise_of_floor(state: State, step: Vector, stiff: Matrix, level: float) -> Step[float]:
    """After this `step` and Newton steps along the `stiff` ones. NaN if those do not settle."""
    center = state.iterate
    point = yield from evaluate(center.z + step, Purpose.POLL)
    for _ in range(_CORRECTIONS):
        forth, back = np.split(
            (yield from changes_over(state, point, np.vstack([stiff, -stiff]))), 2
        )
        shares = (forth - back) / (2 * np.maximum(forth + back, level / 10))
        rise, promised = point.value - center.value, float(shares @ (forth - back)) / 4
        if promised < max(level, abs(rise)) / 10:
            return rise - promised
        if not math.isfinite(promised):
            break
        point = yield from evaluate(project(state.region, point.z - shares @ stiff), Purpose.POLL)
    return math.nan
