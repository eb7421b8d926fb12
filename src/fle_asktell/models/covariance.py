"""The covariance of a least-squares fit, and the directions that its data leave open."""

import numpy as np

from fle_asktell.arrays import Matrix, Vector, largest, norm, row_norms, unit_rows

# Of the largest singular value. Differences cannot tell a smaller one from 0.
_SINGULAR = 3e-7
INVOLVED = 1e-3  # A variable's least share in a direction that the data leave open.


def column_lengths(jacobian: Matrix, coupled: int = 0) -> Vector:
    """The last columns, which equalities have `coupled`, have one unit and so share a length."""
    lengths, first = row_norms(jacobian.T), jacobian.shape[1] - coupled
    lengths[first:] = largest(lengths[first:])
    return np.where(lengths > 0, lengths, 1.0)


def unit_root(jacobian: Matrix, lengths: Vector) -> tuple[Matrix, Matrix]:
    """Rows R with R'R the pseudo-inverse of J'J; and orthonormal N with J (N / `lengths`)' = 0.

    Each row of R is a step that changes the residuals by a length of 1, the weakest direction last.
    With the `lengths` of the columns divided out, the rank does not depend on any unit.
    """
    count, m = jacobian.shape
    padded = np.vstack([jacobian / lengths, np.zeros((max(m - count, 0), m))])
    _, values, directions = np.linalg.svd(padded, full_matrices=False)
    is_kept = values > _SINGULAR * values[0]
    return directions[is_kept] / values[is_kept, None] / lengths, directions[~is_kept]


def rank_of(jacobian: Matrix) -> int:
    return len(unit_root(jacobian, column_lengths(jacobian))[0])


def disagreement(jacobian: Matrix, other: Matrix) -> float:
    """The most by which another Jacobian differs along any step, over this one's response to it.

    It bounds the relative difference of their standard errors, however ill-conditioned they are.
    """
    root = unit_root(jacobian, column_lengths(jacobian))[0]
    return float(np.linalg.norm((other - jacobian) @ root.T, 2)) if len(root) else 0.0


def error_ratio(jacobian: Matrix, other: Matrix) -> float:
    """The largest share by which their standard errors differ, along any step.

    Scatter in a Jacobian hardly changes the errors, since it is nearly orthogonal to its columns.
    """
    root = unit_root(jacobian, column_lengths(jacobian))[0]
    return largest(np.linalg.svd(other @ root.T, compute_uv=False) - 1)


def bend_share(changes: Matrix, lengths: Vector) -> float:
    """How far two `changes` of the residuals, over signed `lengths`, are from one straight line."""
    first, second = changes / lengths[:, None]
    return norm(first - second) / (norm(first + second) or np.inf) if changes.any() else 0.0


def serial_correlation(residuals: Vector) -> float:
    """That of each residual with the next. It is near 0 for scatter, and near 1 for a misfit."""
    (unit,) = unit_rows(residuals[None])
    return float(unit[1:] @ unit[:-1])
