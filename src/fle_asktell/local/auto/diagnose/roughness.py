"""Tell a kink from smooth curvature."""

from functools import partial
from typing import TypeVar

import numpy as np
from attrs import evolve

from fle_asktell.arrays import Vector
from fle_asktell.geometry.stencil import widest_step
from fle_asktell.local.auto.trust_region.fit import KernelFit
from fle_asktell.local.confirm.inspection import Inspection
from fle_asktell.local.differences import vector_changes
from fle_asktell.models.roughness import is_kink, is_rough, tangent_crossing
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step, evaluate, evaluate_all, seen_as
from fle_asktell.steps.state import Slope, State

_Outcome = TypeVar("_Outcome")

_ACROSS = 4  # In radii: wide enough to cross a kink that the model has been shrinking away from.


def looks_rough(fit: KernelFit, radius: float, allowed: float) -> Step[bool]:
    """Whether values on a line scatter about a cubic by more than is `allowed`.

    The line follows the model's steepest curvature, which is where a kink would be.
    """
    state, center, wide = fit.state, fit.state.archive.best, fit.ellipsoid.resized(_ACROSS * radius)
    across = fit.model.quadratic.directions[:, -1]
    step = wide.axes @ widest_step(wide.feasible_steps(state.region, center.z), across, 1.0)
    positions = _line_positions(min(1.0, float(state.region.reach(center.z, -step[None])[0])))
    line = evaluate_all(center.z + np.outer(positions, step), Purpose.GEOMETRY)
    points = yield from without_known_kinks(line, center, fit)
    values = np.array([point.value for point in [center, *points]])
    return bool(np.isfinite(values @ values)) and is_rough(np.append(0, positions), values, allowed)


def _line_positions(room_behind: float) -> Vector:
    """Four points, dense near the centre, where a kink would be. On both sides if there is room."""
    if room_behind > 0.1:
        return np.array([1, -room_behind, -room_behind / 4, 0.25])
    return np.array([1, 0.1, 0.3, 0.6])


def kink_between(first: Slope, last: Slope) -> Step[tuple[bool, Point]]:
    """Whether there is one, and the point where the tangents meet. At a kink that is the lowest."""
    step = last.point.z - first.point.z
    slopes = float(first.gradient @ step), float(last.gradient @ step)
    crossing = tangent_crossing(last.point.value - first.point.value, *slopes)
    if crossing is None:
        return False, last.point
    middle = yield from evaluate(first.point.z + crossing * step, Purpose.LINE_SEARCH)
    return is_kink(crossing, middle.value - first.point.value, *slopes), middle


def is_differentiable(state: State, found: Inspection) -> Step[bool]:
    """Whether the slopes of an inspection predict two more values, far nearer and in between.

    A share s of each probe's step adds s^2 of its rise on a parabola, but s of it at a kink. If
    even that is below the noise, rounded values may not change at all, which refutes no kink.
    """
    center, rays = found.center, [line.forth for line in found.lines if line.has_slope]
    if not rays:
        return False
    shares = state.rng.uniform(0.2, 1, (2, len(rays))) * 1e-3 / len(rays)
    by_a_kink = np.mean(shares * np.abs([r.change for r in rays]))
    if state.report.was_rough and by_a_kink < found.tolerances.noise.level:
        return False
    trials = yield from evaluate_all(center.z + shares @ [r.step for r in rays], Purpose.DIFFERENCE)
    allowed, gradient = by_a_kink / 100, found.slope.gradient
    return all(abs(t.value - center.value - gradient @ (t.z - center.z)) < allowed for t in trials)


def without_known_kinks(
    step: Step[_Outcome], center: Point, fit: KernelFit | None
) -> Step[_Outcome]:
    """Run a diagnosis on the smooth side of the merit that the `fit` has at the `center`."""
    if fit is None or fit.model.merit.is_smooth:
        return step
    return seen_as(step, partial(_smoothed, fit.model.smooth_side, center))


def _smoothed(mix: Vector, center: Point, point: Point) -> Point:
    if center.reading is None or point.reading is None:
        return point
    return evolve(point, value=center.value + float(mix @ vector_changes(center, [point])[0]))
