"""Euclidean projection onto a region, and the criticality measure that it defines."""

import numpy as np

from fle_asktell.arrays import EPS, Vector, largest, norm
from fle_asktell.geometry.active_set import walk_to_nearest
from fle_asktell.geometry.qp import solve_qp
from fle_asktell.geometry.region import Region

_REFINEMENTS = 3


def project(region: Region, point: Vector) -> Vector:
    """The nearest point of the region. It is feasible to rounding even if the QP solver fails."""
    clipped = np.clip(point, region.lower, region.upper)
    if _excess(region, clipped) <= 0:
        return clipped
    # Each solve is accurate relative to its own length, so a far point needs a second one.
    z, limit = point, np.inf
    for _ in range(_REFINEMENTS):
        correction = _correction(region, z)
        if correction is None or norm(correction) > limit:
            break
        z = np.clip(z + correction, region.lower, region.upper)
        # At a vertex in the origin, z is all error, and never small relative to itself.
        if _excess(region, z) <= EPS * _rounding(point):
            return z
        # A long correction shows a sharp wedge, in which the solver's tolerance misled it.
        limit = 1e-6 * norm(point - z) + 1e3 * _rounding(z)
    z = np.clip(walk_to_nearest(region, point), region.lower, region.upper)
    return z if _excess(region, z) <= 0 else region.toward(region.inside, z)


def criticality(region: Region, z: Vector, gradient: Vector) -> float:
    """The measure (2.2), which is zero exactly at a first-order stationary point."""
    return norm(project(region.steps_from(z), -gradient))


def _rounding(z: Vector) -> float:
    return 4 * EPS * norm(z)


def _excess(region: Region, z: Vector) -> float:
    """How far `z` is beyond a row, less what rounding explains."""
    return float((region.normals @ z - region.offsets).max(initial=0.0)) - _rounding(z)


def _correction(region: Region, z: Vector) -> Vector | None:
    slack = region.offsets - region.normals @ z
    size = largest(np.minimum(region.slack(z), 0))
    # Rounding in the slacks can make a thin region look empty; then it gets that much room.
    for room in (0.0, _rounding(z) / 2):
        steps = Region(
            region.lower - z, region.upper - z, region.normals, slack + room, region.inside - z
        )
        correction = solve_qp(np.eye(len(z)), np.zeros(len(z)), steps, size)
        if correction is not None:
            return correction
    return None
