"""Projection by a primal active-set method, for regions that defeat the QP solver.

That solver works with products of normals, so it cannot tell faces that meet at less than about
1e-7 from parallel ones. This method is slower, but it factors the normals themselves, and it
walks through feasible points only, so it has an answer wherever it stops.
"""

import numpy as np

from fle_asktell.arrays import EPS, Vector, norm
from fle_asktell.geometry.faces import HeldFaces, first_hit
from fle_asktell.geometry.region import Region


def walk_to_nearest(region: Region, point: Vector) -> Vector:
    """Walk from `region.inside` toward `point`, sliding along the faces that are in the way."""
    z, faces = region.inside, HeldFaces.of(region)
    for _ in range(100 + 10 * region.dimension):  # A degenerate vertex could make the walk cycle.
        step, slack = faces.along(point - z), np.maximum(region.slack(z), 0)
        length, face = first_hit(slack, faces.rates(step), 4 * EPS * norm(step))
        z = z + min(length, 1.0) * step
        if length < 1:
            faces.hold(face)
        elif not faces.release_one(point - z, 4 * EPS * norm(point - z)):
            break
    return z
