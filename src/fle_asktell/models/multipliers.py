"""Lagrange multipliers from slopes at one point."""

import numpy as np

from fle_asktell.arrays import Mask, Matrix, Vector

_DEPENDENT = 1e-5  # The normals of limits come from differences, and are no more exact than this.


def multipliers(normals: Matrix, gradient: Vector) -> tuple[Vector, Mask]:
    """The factors on unit `normals` whose sum best cancels the gradient, and which are unique."""
    if (np.count_nonzero(normals, axis=0) <= 1).all():  # As for bounds alone. It spares O(m^3).
        return -normals @ gradient, np.ones(len(normals), dtype=bool)
    mixes, values, directions = np.linalg.svd(normals, full_matrices=False)
    is_kept = values > _DEPENDENT
    mixes, along = mixes[:, is_kept], directions[is_kept] @ gradient
    return -mixes @ (along / values[is_kept]), (mixes**2).sum(axis=1) > 1 - _DEPENDENT
