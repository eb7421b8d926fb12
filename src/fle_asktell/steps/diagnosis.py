"""Spend a few evaluations to learn what kind of function this is, so the user need not say."""

from functools import partial

import numpy as np

from fle_asktell.arrays import Vector, norm
from fle_asktell.geometry.stencil import widest_step
from fle_asktell.models.roughness import is_kink, is_rough, scatter, tangent_crossing
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Proposal, Step, evaluate, evaluate_all
from fle_asktell.steps.state import Slope, State
from fle_asktell.steps.trust_region import TrustRegion

_NOISE_POSITIONS = (0.43, 0.71, 0.19, 0.87)  # Uneven, so that rounding errors do not line up.


def looks_rough(model: TrustRegion) -> Step[bool]:
    """Sample a line along the model's steepest curvature, which is where a kink would be."""
    state, center = model.state, model.state.iterate
    wide = model.ellipsoid.resized(4 * model.ellipsoid.radius)
    across = np.linalg.eigh(wide.axes.T @ model.hessian @ wide.axes)[1][:, -1]
    step = wide.axes @ widest_step(wide.feasible_steps(state.region, center.z), across, 1.0)
    back = min(1.0, float(state.region.reach(center.z, -step[None])[0]))
    positions = np.array([1, -back, -back / 4, 0.25] if back > 0.1 else [1, 0.1, 0.3, 0.6])
    points = yield from evaluate_all(center.z + np.outer(positions, step), Purpose.GEOMETRY)
    for point in points:
        state.move_to(point)
    values = np.array([point.value for point in [center, *points]])
    return bool(np.isfinite(values @ values)) and is_rough(np.append(0, positions), values)


def measure_noise(state: State) -> Step[float]:
    """The scatter of the values along a line too short to curve (after Moré and Wild, 2011).

    Rounded output does not change at all over such a line, so it is lengthened until it does.
    """
    center, negligible = state.iterate, 1e-12 * state.archive.variation()
    direction = state.rng.standard_normal(len(center.z))
    for stretch in (1, 1e2, 1e4, 1e6):
        length = stretch * max(1e-8, state.shortest_step(center.z))
        steps = state.region.steps_from(center.z, length)
        step = widest_step(steps, direction / norm(direction), length)
        between = Proposal(center.z + np.outer(_NOISE_POSITIONS, step), Purpose.NOISE)
        end = yield from evaluate(center.z + step, Purpose.NOISE, partial(_just, between))
        if end.value != center.value:
            break
    else:
        return 0.0
    if stretch == 1 and abs(end.value - center.value) < negligible:
        return 0.0
    points, degree = [center, end], 1 if stretch < 1e4 else 2
    for position in _NOISE_POSITIONS:
        points.append((yield from evaluate(center.z + position * step, Purpose.NOISE)))
        level = _scatter_along(step, points, degree)
        if stretch == 1 and level is not None and level < negligible:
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
