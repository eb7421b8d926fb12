"""Measure the noise, and tell it from the function's own shape in too large a unit."""

import math
from functools import partial

import numpy as np

from fle_asktell.arrays import Vector, norm
from fle_asktell.geometry.stencil import widest_step
from fle_asktell.local.auto.diagnose.roughness import without_known_kinks
from fle_asktell.local.auto.scaling.units import is_wall
from fle_asktell.local.auto.trust_region.fit import KernelFit
from fle_asktell.local.confirm.inspection import Guess, Inspection, inspect
from fle_asktell.local.rays import End, Window, walk
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.models.roughness import scatter
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Proposal, Step, evaluate, evaluate_all
from fle_asktell.steps.state import State

_NOISE_POSITIONS = (0.43, 0.71, 0.19, 0.87)  # Uneven, so that rounding errors do not line up.
_NOISE_LENGTH = 1e-8  # Curvature over it is below the rounding of a float.
_SPACINGS = 1e3  # Floats, or values of a grid, on a line. The shorter lines need some too.
_STRETCHES = (1, 1e2, 1e4, 1e6)  # Of the line. The last two are long enough to curve.
_LINES = 5  # All else is judged against the end of the line, so one that fails is drawn again.
_SHORTER = (0.01, 0.02, 0.03, 0.015, 0.025, 0.012, 0.018, 0.022)  # Three are for failures.
_AGREEING = 5  # Three noisy values agree by chance once in 250 times, and that ruins the units.
_VAST = 1e-2  # Of the progress. A whole peak or pole may lie on a line that scatters so much.
_STRAIGHT = 3e-3  # Of the scatter. Noise leaves four values so straight once in 100,000 times.
_FINEST = 1e-24  # In units, for a variable that is 0.


def measure_noise(tolerances: Tolerances, fit: KernelFit | None) -> Step[bool]:
    """Set the tolerances' noise, unless it is known. False if the scale is too large to tell."""
    if tolerances.noise.is_known:
        return True
    center = tolerances.state.iterate
    slope = norm(fit.model.smooth_side @ fit.jacobian(center.z)) if fit else 0.0
    noise = yield from without_known_kinks(_noise_level(tolerances, slope), center, fit)
    tolerances.noise.level, tolerances.noise.is_probed = noise or 0.0, True
    return noise is not None


def inspect_through_rounding(tolerances: Tolerances, guess: Guess) -> Step[Inspection]:
    """Inspect the iterate; and again with more noise, if it is on a stair of rounded values.

    The edge of a term that has died out is no stair, and such noise would hide its plateau.
    """
    found = yield from inspect(tolerances, guess)
    if not (found.better or found.dead) and 0 < found.quantum < 1e-2 * tolerances.shown:
        tolerances.noise.level = found.quantum / 12**0.5  # That of a uniform error.
        return (yield from inspect(tolerances, guess))
    return found


def _noise_level(tolerances: Tolerances, slope: float) -> Step[float | None]:
    """The scatter of the values along a line too short to curve (after Moré and Wild, 2011).

    Rounded output does not change at all over such a line, so it is lengthened until it does.
    None means that the values do scatter, but only since the line was not short enough.
    """
    state, center = tolerances.state, tolerances.state.iterate
    for _ in range(_LINES):
        direction = state.rng.standard_normal(len(center.z))
        stretch, step, end = yield from _first_change(state, direction)
        if not end.failed:
            break
    if end.value == center.value:
        return 0.0
    if stretch > 1:
        return (yield from _rounding_noise(center, end, step, is_curved=stretch > 1e2))
    # Rounding x moves a point off the line, and so its value by the `slope` times that.
    rounding = norm(state.spacings(center.z, 4, 4) * direction) / norm(direction)
    negligible = max(tolerances.resolution, slope * rounding)
    level = yield from _scatter_between(center, end, step, 1, negligible)
    if level < negligible:
        return min(level, tolerances.resolution)
    persists = yield from _persists(center, end, step, level)
    if persists and state.lattice:  # Its line is long, and after a far start may span the basin.
        near = yield from evaluate(center.z + (short := _SHORTER[2] * step), Purpose.NOISE)
        persists = (yield from _scatter_between(center, near, short, 1, level / 100)) > level / 100
    if not persists:
        share = 0.1 if state.lattice else 1e-5  # One step then bends by 1e-6 of the size.
        is_harmless = level <= share * tolerances.size or is_wall(level / norm(step), tolerances)
        return 0.0 if is_harmless else None
    is_vast = level > _VAST * state.archive.progress
    if is_vast and (yield from _is_smooth_up_close(state, step, level)):
        return None
    return 0.0 if (yield from _is_just_off_a_kink(center, end, step, level)) else level


def _is_just_off_a_kink(center: Point, end: Point, step: Vector, level: float) -> Step[bool]:
    """Whether the line's other values, which are known already, are straight and pass below it.

    All the scatter is then the centre's own. Those beyond a jump would pass above it.
    """
    points = yield from evaluate_all(center.z + np.outer(_NOISE_POSITIONS, step), Purpose.NOISE)
    positions, values = _along(step, center, [*points, end])
    if len(values) < 4 or scatter(positions, values, 1) > _STRAIGHT * level:
        return False
    return bool(np.polyfit(positions, values, 1)[1] < 0)


def _first_change(state: State, direction: Vector) -> Step[tuple[float, Vector, Point]]:
    """The stretch, the step and the end of the shortest line over which the value changes."""
    center = state.iterate
    # Each variable moves by many of its own floats, which are coarse if it is far from 0.
    least = np.maximum(_NOISE_LENGTH, state.spacings(center.z, _SPACINGS, _SPACINGS))
    base = direction / norm(direction) * least
    for stretch in _STRETCHES:
        length = stretch * norm(base)
        step = widest_step(state.region.steps_from(center.z, length), base / norm(base), length)
        between = Proposal(center.z + np.outer(_NOISE_POSITIONS, step), Purpose.NOISE)
        end = yield from evaluate(center.z + step, Purpose.NOISE, partial(_just, between))
        if end.value != center.value:
            break
    return stretch, step, end


def _rounding_noise(center: Point, end: Point, step: Vector, is_curved: bool) -> Step[float]:
    """Rounded output is level around the far `end` as well. The slope beyond a plateau is not."""
    beside = yield from evaluate(center.z + (1 - 1e-6) * step, Purpose.NOISE)
    if 0 < abs(beside.value - end.value) < 1e-3 * abs(end.value - center.value):
        return 0.0
    return (yield from _scatter_between(center, end, step, 1 + is_curved, negligible=0.0))


def _persists(center: Point, end: Point, step: Vector, level: float) -> Step[bool]:
    """Noise keeps its size on a far shorter line, and rounded output stays level there.

    Curvature and kinks, which in too large a unit pass for noise, shrink with the line.
    """
    agreeing = 0
    for share in _SHORTER:
        point = yield from evaluate(center.z + share * step, Purpose.NOISE)
        change, position = point.value - center.value, (point.z - center.z) @ step / (step @ step)
        if not change or abs(change - position * (end.value - center.value)) > 0.3 * level:
            return True
        if (agreeing := agreeing + (not point.failed)) == _AGREEING:
            break
    return False


def _is_smooth_up_close(state: State, step: Vector, level: float) -> Step[bool]:
    """Whether the scatter vanishes on some shorter line, down to the spacing of floats.

    Noise is as small as that once in a hundred values, so it takes a second one to be sure.
    """
    center, window = state.iterate, Window(0.0, 0.01 * level, math.inf)
    finest = max(state.shortest_steps(center.z).min() / 100, _FINEST)
    ray = yield from walk(state, center, step * (finest / norm(step)), window, finest=finest)
    if ray.end is not End.CHANGED or abs(ray.change) > window.high:
        return False
    second = yield from evaluate(center.z + 2 * ray.step, Purpose.NOISE)
    return abs(second.value - center.value) < 5 * window.high


def _scatter_between(
    center: Point, end: Point, step: Vector, degree: int, negligible: float
) -> Step[float]:
    """Take no more points than are needed to show that the scatter is `negligible`."""
    if abs(end.value - center.value) < negligible:
        return abs(end.value - center.value)
    points = [center, end]
    for position in _NOISE_POSITIONS:
        points.append((yield from evaluate(center.z + position * step, Purpose.NOISE)))
        level = _scatter_along(step, points, degree)
        if level is not None and level < negligible:
            break
    return level or 0.0


def _just(proposal: Proposal, z: Vector) -> list[Proposal]:
    return [proposal]


def _scatter_along(step: Vector, points: list[Point], degree: int) -> float | None:
    positions, values = _along(step, points[0], points)
    return scatter(positions, values, degree) if len(values) > degree + 1 else None


def _along(step: Vector, center: Point, points: list[Point]) -> tuple[Vector, Vector]:
    """The place on the line, and the change in value, of each of the points that has a value."""
    positions = np.array([(point.z - center.z) @ step / (step @ step) for point in points])
    values = np.array([point.value - center.value for point in points])
    known = np.isfinite(values * values + positions)
    return positions[known], values[known]
