"""Spend a few evaluations to learn what kind of function this is, so the user need not say."""

from functools import partial

import numpy as np

from fle_asktell.arrays import Vector, norm
from fle_asktell.geometry.stencil import widest_step
from fle_asktell.methods.auto.samples import Sampler
from fle_asktell.methods.auto.trust_region import TrustRegion
from fle_asktell.models.roughness import is_kink, is_rough, scatter, tangent_crossing
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Proposal, Step, evaluate, evaluate_all
from fle_asktell.steps.state import Slope, State

_ACROSS = 4  # In radii: wide enough to cross a kink that the model has been shrinking away from.

_NOISE_POSITIONS = (0.43, 0.71, 0.19, 0.87)  # Uneven, so that rounding errors do not line up.
_NOISE_LENGTH = 1e-8  # Curvature over it is below the rounding of a float.
# By how much the line is lengthened, and the degree of the polynomial that it then follows.
_STRETCHES = ((1, 1), (1e2, 1), (1e4, 2), (1e6, 2))
_NO_NOISE = 1e-12  # Of the values' variation: two decades below noise that would matter.


def looks_rough(model: TrustRegion) -> Step[bool]:
    """Sample a line along the model's steepest curvature, which is where a kink would be."""
    state, center = model.state, model.state.iterate
    wide = model.ellipsoid.resized(_ACROSS * model.ellipsoid.radius)
    across = np.linalg.eigh(wide.axes.T @ model.hessian @ wide.axes)[1][:, -1]
    step = wide.axes @ Sampler.around(center.z, wide, state.region).step(across, 1.0)
    positions = _line_positions(min(1.0, float(state.region.reach(center.z, -step[None])[0])))
    points = yield from evaluate_all(center.z + np.outer(positions, step), Purpose.GEOMETRY)
    for point in points:
        state.move_to(point)
    values = np.array([point.value for point in [center, *points]])
    return bool(np.isfinite(values @ values)) and is_rough(np.append(0, positions), values)


def _line_positions(room_behind: float) -> Vector:
    """Four points, dense near the centre, where a kink would be. On both sides if there is room."""
    if room_behind > 0.1:
        return np.array([1, -room_behind, -room_behind / 4, 0.25])
    return np.array([1, 0.1, 0.3, 0.6])


def measure_noise(state: State) -> Step[float]:
    """The scatter of the values along a line too short to curve (after Moré and Wild, 2011).

    Rounded output does not change at all over such a line, so it is lengthened until it does.
    """
    center, negligible = state.iterate, _NO_NOISE * state.archive.variation()
    direction = state.rng.standard_normal(len(center.z))
    for stretch, degree in _STRETCHES:
        length = stretch * max(_NOISE_LENGTH, state.shortest_step(center.z))
        steps = state.region.steps_from(center.z, length)
        step = widest_step(steps, direction / norm(direction), length)
        between = Proposal(center.z + np.outer(_NOISE_POSITIONS, step), Purpose.NOISE)
        end = yield from evaluate(center.z + step, Purpose.NOISE, partial(_just, between))
        if end.value != center.value:
            enough = negligible if stretch == 1 else 0.0
            return (yield from _scatter_between(center, end, step, degree, enough))
    return 0.0


def _scatter_between(
    center: Point, end: Point, step: Vector, degree: int, negligible: float
) -> Step[float]:
    """Take no more points than are needed to show that the scatter is `negligible`."""
    if abs(end.value - center.value) < negligible:
        return 0.0
    points = [center, end]
    for position in _NOISE_POSITIONS:
        points.append((yield from evaluate(center.z + position * step, Purpose.NOISE)))
        level = _scatter_along(step, points, degree)
        if level is not None and level < negligible:
            break
    return level or 0.0


def kink_between(state: State, first: Slope, last: Slope) -> Step[bool]:
    """Evaluate where the two tangents meet. At a kink, that is also the best point between."""
    step = last.point.z - first.point.z
    slopes = float(first.gradient @ step), float(last.gradient @ step)
    crossing = tangent_crossing(last.point.value - first.point.value, *slopes)
    if crossing is None:
        return False
    middle = yield from evaluate(first.point.z + crossing * step, Purpose.LINE_SEARCH)
    state.move_to(middle)
    return is_kink(crossing, middle.value - first.point.value, *slopes)


def _just(proposal: Proposal, z: Vector) -> list[Proposal]:
    return [proposal]


def _scatter_along(step: Vector, points: list[Point], degree: int) -> float | None:
    center = points[0]
    positions = np.array([(point.z - center.z) @ step / (step @ step) for point in points])
    values = np.array([point.value - center.value for point in points])
    known = np.isfinite(values * values + positions)
    return scatter(positions[known], values[known], degree) if known.sum() > degree + 1 else None
