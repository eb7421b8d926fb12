"""The covariance of a least-squares fit, and the directions that its data leave open."""

import numpy as np

from fle_asktell.arrays import Matrix, Vector, largest, row_norms

# Of the largest singular value. Forward differences cannot tell a smaller one from 0.
_SINGULAR = 3e-7


def column_lengths(jacobian: Matrix) -> Vector:
    """None counts as tiny beside the longest, or a column of rounding errors would add rank."""
    lengths = row_norms(jacobian.T)
    return np.maximum(lengths, 1e-3 * largest(lengths))


def unit_covariance(jacobian: Matrix, lengths: Vector) -> tuple[Matrix, Matrix]:
    """The pseudo-inverse of J'J; and orthonormal rows that span the null space of J / `lengths`.

    With the `lengths` of the columns divided out, the rank does not depend on any unit.
    """
    lengths, (count, m) = np.where(lengths > 0, lengths, 1.0), jacobian.shape
    padded = np.vstack([jacobian / lengths, np.zeros((max(m - count, 0), m))])
    _, values, directions = np.linalg.svd(padded, full_matrices=False)
    is_kept = values > _SINGULAR * values[0]
    root = directions[is_kept] / values[is_kept, None] / lengths
    return root.T @ root, directions[~is_kept]
