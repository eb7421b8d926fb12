"""Look for negative curvature between directions that each rise.

A descent slides off a saddle unless symmetry holds it there. It has then not moved in some
directions, or has moved alike in some that are alike. Only those are tried in pairs, so most runs
pay nothing.
"""

from itertools import combinations, compress

import numpy as np

from fle_asktell.arrays import Mask, Matrix, Vector, norm, row_norms, unit_rows
from fle_asktell.geometry.projection import project
from fle_asktell.local.rays import End, Line, Window, extrapolate, walk
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step, evaluate_all
from fle_asktell.steps.state import State

_STILL = 1e-3  # In units.
_ALIKE = 0.02  # The share by which the curvatures of twins may differ.
_SEPARABLE = 0.02  # In rises. It takes a cross term of 2 to turn two directions downwards.
MOST_PAIRED = 12  # Directions. All their pairs cost as much as the Lanczos steps.
_LANCZOS_STEPS = 6


def are_symmetric(state: State, directions: Matrix, curvatures: Vector) -> Mask:
    """Whether the descent has not moved along each, or just as far as along another as stiff."""
    distances = np.abs(unit_rows(directions) @ (state.iterate.z - state.archive.first.z))
    still = max(_STILL, 3 * state.tol**0.5)
    is_twin = np.isclose(curvatures[:, None], curvatures, rtol=_ALIKE, atol=0.0)
    is_twin &= np.abs(distances[:, None] - distances) < still
    return np.asarray((distances < still) | (is_twin.sum(axis=1) > 1))


def negative_curvature_step(
    state: State, center: Point, lines: list[Line], window: Window
) -> Step[list[Point]]:
    """A point far down the direction of least curvature, if that is negative; else none."""
    lines = [line for line in lines if line.forth.end is End.CHANGED and line.forth.change > 0]
    steps = np.reshape([line.forth.step for line in lines], (-1, len(center.z)))
    bends = np.array([line.bend(center) if line.is_valley else np.nan for line in lines])
    lines = list(compress(lines, are_symmetric(state, steps, bends / row_norms(steps) ** 2)))
    if len(lines) < 2 or (yield from _is_separable(state, center, lines)):
        return []
    is_few = len(lines) <= MOST_PAIRED
    step = yield from (_by_pairs if is_few else _by_lanczos)(state, center, lines)
    for direction in () if step is None else (step, -step):
        feasible = project(state.region.steps_from(center.z), direction)
        ray = (yield from walk(state, center, feasible, window)) if feasible.any() else None
        if ray and ray.end is End.FELL:
            return [(yield from extrapolate(state, center, ray.step))]
    return []


def _is_separable(state: State, center: Point, lines: list[Line]) -> Step[bool]:
    """Whether the changes of the lines add up, in two random mixes of them."""
    is_valley = [line.is_valley for line in lines]
    draws = state.rng.uniform(0.5, 1, (2, len(lines))) * state.rng.choice([-1, 1], (2, len(lines)))
    mixes = np.where(is_valley, draws, 1.0)
    found = yield from changes_over(state, center, mixes @ [line.forth.step for line in lines])
    expected = [
        sum(line.change_at(center, s) for line, s in zip(lines, mix, strict=True)) for mix in mixes
    ]
    return bool(
        (np.abs(found - expected) < _SEPARABLE * min(line.forth.change for line in lines)).all()
    )


def measured_form(state: State, center: Point, lines: list[Line]) -> Step[tuple[Matrix, Matrix]]:
    """By all pairs: the quadratic form of the rise, in multiples of steps that rise by 1."""
    steps, rises = _table(lines)
    first, second = np.array(list(combinations(range(len(lines)), 2))).T
    both = yield from changes_over(state, center, steps[first] + steps[second])
    form = np.diag([line.bend(center) for line in lines])
    crosses = np.nan_to_num(both - rises[first] - rises[second])
    form[first, second] = form[second, first] = crosses / 2
    return form / np.sqrt(np.outer(rises, rises)), steps / np.sqrt(rises)[:, None]


def _by_pairs(state: State, center: Point, lines: list[Line]) -> Step[Vector | None]:
    form, steps = yield from measured_form(state, center, lines)
    return _downwards(form, steps * max(line.forth.change for line in lines) ** 0.5)


def _by_lanczos(state: State, center: Point, lines: list[Line]) -> Step[Vector | None]:
    """Each product with the Hessian is the change of a gradient, from a base clear of the faces."""
    steps, rises = _table(lines)
    scales, unit = np.sqrt(np.median(rises) / rises), 2 * np.median(rises)
    base = (scales * [line.back is None for line in lines]) @ steps
    at_base = yield from _gradient(state, center, base, steps)
    basis, images, direction = np.empty((0, len(lines))), [], state.rng.standard_normal(len(lines))
    while len(basis) < _LANCZOS_STEPS and norm(direction) > _SEPARABLE:
        basis = np.vstack([basis, direction / norm(direction)])
        there = yield from _gradient(state, center, base + (basis[-1] * scales) @ steps, steps)
        images.append(np.nan_to_num(there - at_base) * scales / unit)
        direction = images[-1] - basis.T @ (basis @ images[-1])
    return _downwards(basis @ np.transpose(images), (basis * scales) @ steps)


def _gradient(state: State, center: Point, shift: Vector, steps: Matrix) -> Step[Vector]:
    """The change over each step, from the centre plus the `shift`."""
    changes = yield from changes_over(state, center, np.vstack([shift, shift + steps]))
    return np.asarray(changes[1:] - changes[0])


def _table(lines: list[Line]) -> tuple[Matrix, Vector]:
    rays = [line.forth for line in lines]
    return np.array([ray.step for ray in rays]), np.array([ray.change for ray in rays])


def _downwards(form: Matrix, steps: Matrix) -> Vector | None:
    """The mix of `steps` with the least curvature in this quadratic `form`, if that is negative."""
    curvatures, mixes = np.linalg.eigh(form + form.T)
    return mixes[:, 0] @ steps if curvatures[0] < 0 else None


def changes_over(state: State, center: Point, steps: Matrix) -> Step[Vector]:
    """NaN for a step that leaves the region."""
    changes, fits = np.full(len(steps), np.nan), ~(state.region.reach(center.z, steps) < 1)
    if fits.any():
        points = yield from evaluate_all(center.z + steps[fits], Purpose.POLL)
        changes[fits] = [point.value - center.value for point in points]
    return changes
