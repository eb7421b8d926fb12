"""Tell when the units do not suit the function, and measure better ones from it.

A good unit is a length over which the value changes by about its size near the iterate.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from fle_asktell.arrays import EPS, Matrix, Vector, largest, norm
from fle_asktell.geometry.frame import Frame
from fle_asktell.local.confirm.inspection import Inspection
from fle_asktell.local.rays import End, Ray, Window, walk
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.steps.protocol import Point, Step, together
from fle_asktell.steps.state import State

_FIRST_LENGTH = 1e-4  # Of a walk, when units are known to be wrong but not which way.
_AT_A_KINK = 1e9  # The floats in a unit. With fewer, the errors of a wall's slope hide the floor.


def is_far(state: State) -> bool:
    """Whether the iterate is over 1,000 units from the start, where the scale was measured."""
    return largest(state.iterate.z) > 1e3


def are_outgrown(tolerances: Tolerances) -> bool:
    """Whether the run has come far more than one unit, or the values have left their range."""
    return for_values(tolerances.size) != 1 or is_far(tolerances.state)


def is_too_steep(slope: float, tolerances: Tolerances) -> bool:
    """Whether all that the run has seen would fit within the model's least radius."""
    return slope > 1e5 * tolerances.shown > 0 and not is_wall(slope, tolerances)


def is_wall(slope: float, tolerances: Tolerances) -> bool:
    """Whether a slope held over the survey's whole unit, and is far steeper than the descent.

    So it is on the wall of a kink. Units that were fitted to that would hide the gentle floor.
    """
    response, progress = tolerances.response, tolerances.state.archive.progress
    return response > 10 * progress and response / 1e3 < slope < 100 * response


def are_too_short(found: Inspection) -> bool:
    """Whether an inspection's probes show a length of over 1e4 units.

    A difference's change then drowns in rounding, and a model sees no gain within its radius.
    """
    return max(_lengths(found), default=0.0) > 1e4


def are_unsuited(found: Inspection) -> bool:
    """Whether its lengths are short or uneven, once a gain has shown that something is amiss.

    That does not count if the gain lay far beyond them all, as along the floor of a kink.
    """
    if not (found.refutes and (lengths := _lengths(found))):
        return False
    distance = norm((found.better or found.center).z - found.center.z)
    return distance < 1e2 * max(lengths) and max(1.0, *lengths) > 1e4 * min(lengths)


def _lengths(found: Inspection) -> list[float]:
    """Over which a parabola through each probe would rise by the size, or well above the noise."""
    tolerances, rays = found.tolerances, [r for r in found.rays if r.end in (End.CHANGED, End.FELL)]
    size = max(tolerances.size, 100 * tolerances.noise.level)
    lengths = [norm(ray.step) * math.sqrt(size / abs(ray.change)) for ray in rays]
    return [] if tolerances.is_blank else lengths


def for_values(size: float) -> float:
    """A unit for values of this size. It is 1 unless their squares could leave the float range."""
    return 1.0 if not size or 1e-50 < size < 1e50 else float(2.0 ** np.floor(np.log2(size)))


def measure_factors(tolerances: Tolerances, steps: Sequence[Vector]) -> Step[Vector]:
    """A factor on each variable's unit, by walks from the iterate that begin with `steps`.

    They aim a decade below the size, since a radius grows faster than it shrinks; but well above
    noise and rounding.
    """
    state = tolerances.state
    wanted = max(tolerances.size / 10, 100 * tolerances.noise.level, 1e3 * tolerances.rounding)
    window = Window(wanted / 10, 10 * wanted, tolerances.real_gain)
    steps = [step for step in steps if step.any()]
    if len(steps) < state.region.dimension:
        steps = [step for step in state.stencil(state.iterate.z, _FIRST_LENGTH) if step.any()]
    steps += [np.median([norm(step) for step in steps]) * each for each in exchanges(state.frame)]
    spans = yield from together(span(state, state.iterate, step, window) for step in steps)
    # After a long way there may be as much again to go.
    factors = factors_for(state.frame, [*spans, state.iterate.z / 10 * is_far(state)])
    floats = EPS * np.abs(state.frame.to_x(state.iterate.z)) / state.frame.scale
    least = np.minimum(_AT_A_KINK * floats, 1.0)
    return np.asarray(np.maximum(factors, least)) if state.report.was_rough else factors


def factors_for(frame: Frame, spans: Iterable[Vector]) -> Vector:
    """A variable's unit is the farthest that any of these steps moves it."""
    farthest = np.zeros(len(frame.scale))
    for step in spans:
        farthest = np.maximum(farthest, np.abs(frame.moves(step)))
    return np.where(farthest > 0, farthest, 1.0)


def span(
    state: State, center: Point, step: Vector, window: Window, farthest: float = np.inf
) -> Step[Vector]:
    """A step along or against `step` that changes the value as wanted. Zero if none changes it.

    One way is enough, unless a face or a wall cuts it short. One that runs out on a plateau can
    be any amount too long, so it gives way to a greater change on the other side.
    """
    rays: list[Ray] = []
    for signed in (step, -step):
        room = state.region.reach(center.z, signed[None])[0] * norm(signed)
        is_found = any(ray.end is End.CHANGED for ray in rays)
        if room > state.finest_step(center.z, signed) and not is_found:
            rays.append((yield from walk(state, center, signed, window, farthest)))
    most = max((abs(ray.change) for ray in rays), default=0.0)
    rays = [ray for ray in rays if ray.end is not End.LEVEL or abs(ray.change) == most]
    return max(
        [ray.step for ray in rays if ray.change or ray.end is End.JUMP], key=norm, default=0 * step
    )


def exchanges(frame: Frame) -> Matrix:
    """Directions that each move one variable of the equalities, and as few others as must follow.

    A variable with a tiny unit holds back every direction that moves it. So there are two sets, in
    which different variables follow, and one of them leaves the others free of it.
    """
    coupled = np.eye(frame.dimension)[len(frame.alone) :]
    if len(coupled) < 2:
        return coupled[:0]
    first, leaders = frame.exchanges(coupled)
    return np.vstack([first, frame.exchanges(coupled, avoid=leaders)[0]])
