"""Feasible difference stencils, which stand in for the axes of (5.1) near the boundary."""

import numpy as np

from fle_asktell.arrays import Matrix, Vector, norm, read_only, row_norms
from fle_asktell.geometry.cones import simplex_edges, split_space
from fle_asktell.geometry.projection import project
from fle_asktell.geometry.region import Region

_WELL_SPREAD = 1e-2  # The least singular value of normals whose edges make a usable stencil.
_LARGE = 50  # Above this dimension, a fair stencil is better than the time that the best one takes.


def stencil(region: Region, z: Vector, radius: float) -> Matrix:
    """A basis of steps, none longer than `radius`, each of which keeps `z` in the region."""
    steps = region.steps_from(z, radius)
    lengths = _axis_lengths(steps)
    enough = (0.1 if region.dimension > _LARGE else 1.0) * np.maximum(steps.upper, -steps.lower)
    if (np.abs(lengths) >= enough).all():
        return np.diag(lengths)
    return _along_faces(region, z, radius)


def edge_stencil(region: Region, z: Vector, radius: float) -> Matrix:
    """A stencil whose steps run along the near faces, but for one step off each of them."""
    is_in_a_box = not (region.offsets - region.normals @ z <= radius).any()
    return (stencil if is_in_a_box else _along_faces)(region, z, radius)


def _along_faces(region: Region, z: Vector, radius: float) -> Matrix:
    normals = region.near_normals(z, radius)
    span, lineality = split_space(normals)
    if len(span) == len(normals) and np.linalg.norm(normals @ span.T, -2) >= _WELL_SPREAD:
        across = radius * simplex_edges(normals @ span.T) @ span
    elif region.dimension > _LARGE and (leaning := _leaning_steps(region, z, radius)) is not None:
        return leaning
    else:
        across = _spanning_steps(region.steps_from(z, radius), span, radius)
    return np.vstack([radius * lineality, across])


class Stencils:
    """`stencil` for one region, which remembers its last answer.

    A stencil can take many QPs, and is often wanted twice: for idle workers, and then for its step.
    """

    def __init__(self, region: Region) -> None:
        self._region = region
        self._last: tuple[tuple[bytes, float], Matrix] | None = None

    def __call__(self, z: Vector, radius: float) -> Matrix:
        key = z.tobytes(), radius
        if self._last is None or self._last[0] != key:
            self._last = key, read_only(stencil(self._region, z, radius))
        return self._last[1]


def widest_step(steps: Region, direction: Vector, radius: float) -> Vector:
    """A step in `steps`, no longer than `radius`, that goes far along or against a unit vector."""
    candidates = []
    for sign in (1.0, -1.0):
        step = project(steps, sign * radius * direction)
        if abs(step @ direction) >= 0.7 * radius:
            return step
        # The projection of a far point acts as an LP, and slides along a face that is in the way.
        slide = _stretched(steps, project(steps, 1e3 * sign * radius * direction), radius)
        candidates += [step, slide]
        if abs(slide @ direction) < 1e-6 * radius:
            # In a wedge this sharp, only the slide's length is above rounding. Cross it from there.
            across = project(steps, slide + sign * radius * direction)
            candidates.append(_stretched(steps, across, radius))
    return max(candidates, key=lambda step: abs(float(step @ direction)))


def gradient_from(steps: Matrix, changes: Vector) -> Vector:
    """The gradient of the linear function that changes by `changes` over `steps`.

    A direction that the steps do not span, because rounding merged them, gets a zero slope.
    With a column of `changes` for each of several functions, there is a column of slopes for each.
    """
    lengths = row_norms(steps)
    lengths[lengths == 0] = np.inf
    directions, slopes = steps / lengths[:, None], (changes.T / lengths).T
    try:
        return np.asarray(np.linalg.solve(directions, slopes), dtype=np.float64)
    except np.linalg.LinAlgError:
        return np.asarray(np.linalg.lstsq(directions, slopes)[0], dtype=np.float64)


def _stretched(steps: Region, step: Vector, radius: float) -> Vector:
    """The longest feasible multiple of a feasible step, up to the length `radius`."""
    length = norm(step)
    if length == 0:
        return step
    reach = float(steps.reach(np.zeros_like(step), step[None])[0])
    return step * min(max(reach, 1.0), radius / length)


def _axis_lengths(steps: Region) -> Vector:
    """The signed length of the longer feasible step along each axis, forward if both fit."""
    forward, backward = steps.upper, -steps.lower
    if len(steps.offsets):
        rates = np.abs(steps.normals)
        room = np.full(rates.shape, np.inf)
        np.divide(steps.offsets[:, None], rates, out=room, where=rates > 1e-12)
        forward = np.minimum(forward, np.where(steps.normals > 0, room, np.inf).min(axis=0))
        backward = np.minimum(backward, np.where(steps.normals < 0, room, np.inf).min(axis=0))
    return np.where(forward >= backward, forward, -backward)


def _leaning_steps(region: Region, z: Vector, radius: float) -> Matrix | None:
    """One step towards the inside, plus each axis in turn. None if the region is too thin for it.

    This needs no QP. Each axis takes the sign of the inward step, which keeps them independent.
    """
    way = region.inside - z
    inward = way * (radius / 2 / max(norm(way), radius / 2))
    axes = np.diag(np.where(inward < 0, -1.0, 1.0))
    lengths = np.minimum(region.reach(z + inward, axes), radius / 2)
    return inward + axes * lengths if lengths.min() >= 1e-3 * radius else None


def _spanning_steps(steps: Region, span: Matrix, radius: float) -> Matrix:
    """Span a subspace greedily: each step goes as far as it can from the span of those before.

    This needs no generators, so it serves degenerate vertices and regions thinner than `radius`.
    """
    chosen = []
    missing = span
    while len(missing):
        step = widest_step(steps, missing[0], radius)
        chosen.append(step)
        missing = _without(missing, missing @ step)
    return np.array(chosen)


def _without(basis: Matrix, coordinates: Vector) -> Matrix:
    """Drop the direction `coordinates @ basis` from an orthonormal basis, by one reflection."""
    length = norm(coordinates)
    if length == 0:
        return basis[1:]
    mirror = coordinates / length
    mirror[0] += np.copysign(1.0, mirror[0])
    return (basis - np.outer(mirror, mirror @ basis) * (2 / (mirror @ mirror)))[1:]
