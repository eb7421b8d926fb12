"""Notice when the first steps, being a whole unit wide, have leapt out of the start's basin.

A peak or a wave that is far narrower than the unit does not show in the first stencil, since its
values are bounded. It shows in a slope at the start that the stencil cannot account for.
"""

from functools import partial

import numpy as np

from fle_asktell.arrays import Matrix, Vector, largest, norm
from fle_asktell.geometry.projection import project
from fle_asktell.local.auto.scaling.survey import first_radius
from fle_asktell.local.auto.scaling.units import factors_for, span
from fle_asktell.local.differences import probe
from fle_asktell.local.rays import Window
from fle_asktell.result import Purpose
from fle_asktell.steps.method import Cause, Rescale
from fle_asktell.steps.protocol import Point, Step, evaluate, together
from fle_asktell.steps.state import State

# Shares of the stencil. The first shows a wave even from its crest; the second, a narrow peak.
_SHARES = (0.07, 0.002)
_STEEPER = 5.0  # Than the secant. A parabola is twice as steep at most, and a quartic four times.
_TOO_SHORT = 1e-12  # Of a unit. What changes the value over so little is noise.


def shorter_scale(state: State, start: Point) -> Step[Rescale | None]:
    """A return to the start in shorter units, if the function is far narrower there."""
    move, steps = state.iterate.z - start.z, state.stencil(start.z, first_radius(state))
    probes = yield from probe(state.region, start, steps, Purpose.GEOMETRY)  # They are known.
    responses = np.nan_to_num(np.abs([point.value - start.value for point in probes]))
    widest = largest(state.archive.values[state.archive.samples] - start.value)
    if not (widest and (yield from _is_steeper(state, start, steps, max(responses.sum(), widest)))):
        return None
    responses = np.maximum(responses, state.archive.progress / len(steps))
    shares = np.array((yield from together(map(partial(_share, state, start), steps, responses))))
    if shares.min() == 1:
        return None
    if largest(np.linalg.lstsq(steps.T * shares, move)[0]) <= 1:
        shares[:] = shares.min()  # Nothing has leapt, or speaks against the units' proportions.
    shorter, whole = (factors_for(state.frame, s) for s in (steps * shares[:, None], steps))
    return Rescale(Cause.RETURN, start, np.minimum(shorter / whole, 1.0))


def _is_steeper(state: State, start: Point, steps: Matrix, response: float) -> Step[bool]:
    """Whether the start is far steeper than this `response` to the `steps` explains."""
    for share in _SHARES:
        z = project(state.region, start.z + share * steps.sum(axis=0))
        point = yield from evaluate(z, Purpose.DIFFERENCE)
        if not 0.5 < (steepness := abs(point.value - start.value) / (share * response)) <= _STEEPER:
            return steepness > _STEEPER
    return False


def _share(state: State, start: Point, step: Vector, response: float) -> Step[float]:
    """Five times the share of `step` that makes a tenth of its response; 1 if that is large."""
    window = Window(response / 30, response / 3, real=np.inf)
    found = yield from span(state, start, _TOO_SHORT * step, window, 1 / _TOO_SHORT)
    share = 5 * norm(found) / norm(step)
    return share if 1e2 * _TOO_SHORT < share < 0.3 else 1.0
