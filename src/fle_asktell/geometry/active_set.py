"""Projection by a primal active-set method, for regions that defeat the QP solver.

That solver works with products of normals, so it cannot tell faces that meet at less than about
1e-7 from parallel ones. This method is slower, but it factors the normals themselves, and it
walks through feasible points only, so it has an answer wherever it stops.
"""

import numpy as np
from scipy import linalg

from fle_asktell.arrays import EPS, Matrix, Vector, norm
from fle_asktell.geometry.region import Region


def walk_to_nearest(region: Region, point: Vector) -> Vector:
    """Walk from `region.inside` toward `point`, sliding along the faces that are in the way."""
    m, z = region.dimension, region.inside
    held: list[int] = []
    basis, triangle = np.eye(m), np.empty((m, 0))  # The QR factors of the held normals.
    for _ in range(100 + 10 * m):  # A degenerate vertex could make the walk cycle.
        along = basis[:, len(held) :]
        step = along @ ((point - z) @ along)
        face, length = _first_face(region, z, step, held)
        z = z + min(length, 1.0) * step
        if length < 1:
            normal = region.normal(face)
            basis, triangle = linalg.qr_insert(basis, triangle, normal, len(held), "col")
            held.append(face)
            continue
        released = _face_to_release(basis, triangle, point - z)
        if released is None:
            break
        basis, triangle = linalg.qr_delete(basis, triangle, released, which="col")
        del held[released]
    return z


def _first_face(region: Region, z: Vector, step: Vector, held: list[int]) -> tuple[int, float]:
    """The face that `step` runs into first, and the multiple of `step` that reaches it."""
    rates = np.concatenate([-step, step, region.normals @ step])
    rates[held] = 0
    blocking = rates > 4 * EPS * norm(step)
    lengths = np.full(len(rates), np.inf)
    np.divide(np.maximum(region.slack(z), 0), rates, out=lengths, where=blocking)
    face = int(lengths.argmin())
    return face, float(lengths[face])


def _face_to_release(basis: Matrix, triangle: Matrix, pull: Vector) -> int | None:
    """The held face with the most negative multiplier. Without one, the walk is at its end."""
    count = triangle.shape[1]
    if not count or not triangle.diagonal().all():
        return None
    multipliers = linalg.solve_triangular(triangle[:count], pull @ basis[:, :count])
    return int(multipliers.argmin()) if multipliers.min() < -4 * EPS * norm(pull) else None
