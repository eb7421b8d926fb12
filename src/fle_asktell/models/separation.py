"""A plane between the points that succeeded and those that failed."""

import numpy as np

from fle_asktell.arrays import Matrix, Vector, norm, row_norms
from fle_asktell.geometry.qp import solve_qp
from fle_asktell.geometry.region import Region

_FREE_OFFSET = 1e-4  # The solver needs some curvature in the plane's offset too.


def widest_margin(inside: Matrix, outside: Matrix) -> tuple[Vector, float] | None:
    """A unit normal and an offset, with `inside @ normal < offset < outside @ normal`.

    It is the plane farthest from both sets (Cortes and Vapnik, 1995). None if there is none.
    """
    m = inside.shape[1]
    rows = np.block([[inside, -np.ones((len(inside), 1))], [-outside, np.ones((len(outside), 1))]])
    lengths, free = row_norms(rows), np.full(m + 1, np.inf)
    sides = Region(-free, free, rows / lengths[:, None], -1 / lengths, np.zeros(m + 1))
    plane = solve_qp(np.diag([1.0] * m + [_FREE_OFFSET]), np.zeros(m + 1), sides, size=1.0)
    if plane is None or not (rows @ plane < 0).all():
        return None
    return plane[:m] / norm(plane[:m]), float(plane[m]) / norm(plane[:m])
