"""Lengthen central differences until two in a row give the same standard errors.

They follow the principal directions of the last Jacobian, each to the same response, so that
roughness does not swamp what tells two similar variables apart.
"""

import numpy as np

from fle_asktell.arrays import Matrix, Vector, largest, row_norms
from fle_asktell.geometry.projection import project
from fle_asktell.geometry.region import Region
from fle_asktell.geometry.stencil import gradient_from
from fle_asktell.local.differences import probe, vector_changes
from fle_asktell.models.covariance import column_lengths, error_ratio, unit_root
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step
from fle_asktell.steps.state import State

_AGREEMENT = 0.12  # Their mean is then within half of that from each.
_RUNGS, _RUNG = 8, 2.0
_SIGNAL = 3.0  # The response of the first rung, over the roughness of the residuals.


def climb(state: State, center: Point, guess: Matrix, roughness: float) -> Step[Matrix | None]:
    """The Jacobian, from a `guess` of it. None if curvature sets in before roughness fades."""
    response, last = _SIGNAL * roughness, None
    for _ in range(_RUNGS):
        steps = response * _principal_steps(guess)
        shares = np.abs(steps / widths(state, center)).max(axis=1, keepdims=True)
        if (rung := (yield from _rung(state, center, steps / np.maximum(shares, 1.0)))) is None:
            return None
        if last is not None and rung.any(axis=0).all() and error_ratio(rung, last) < _AGREEMENT:
            return (rung + last) / 2
        if last is not None and shares.max() > 1:  # No step is wider than x is.
            return None
        guess, last, response = rung, rung, _RUNG * response
    return None


def widths(state: State, center: Point) -> Vector:
    """Along each axis, the size of x; but at least a unit."""
    return np.maximum(np.abs(center.z) + state.frame.offsets, 1.0)


def changes_from(center: Point, points: list[Point]) -> Matrix:
    """Of the residuals, a row for each point. That of one which failed is NaN."""
    assert center.reading is not None and center.reading.parts is not None
    return vector_changes(center, points)[:, : len(center.reading.parts)]


def _principal_steps(jacobian: Matrix) -> Matrix:
    """Each has a response of 1. One that seems to have none is as long as the weakest other."""
    lengths = column_lengths(jacobian)
    root, null = unit_root(jacobian, lengths)
    return np.vstack([root, (largest(row_norms(root * lengths)) or 1.0) * null / lengths])


def _rung(state: State, center: Point, steps: Matrix) -> Step[Matrix | None]:
    """The Jacobian by central differences over these `steps`."""
    ends = np.array([end for step in steps for end in _ends(state.region, center.z, step)])
    probes = yield from probe(state.region, center, ends, Purpose.DIFFERENCE, (0.9, 0.8))
    places, changes = np.array([each.z for each in probes]), changes_from(center, probes)
    if not np.isfinite(changes).all():
        return None
    return gradient_from(places[::2] - places[1::2], changes[::2] - changes[1::2]).T


def _ends(region: Region, z: Vector, step: Vector) -> list[Vector]:
    """The two ends of a difference, from `z`. It is one-sided where a face is in the way."""
    ends = np.array([step, -step])
    fits = region.reach(z, ends) >= 1
    if fits.any():
        return list(ends * fits[:, None])
    return [project(region.steps_from(z), end) for end in ends]
