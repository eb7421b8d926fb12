"""A quadratic that is fitted to widely spread values, and so sees through ripples and stairs."""

import numpy as np

from fle_asktell.arrays import Indices, Matrix, Vector, row_norms
from fle_asktell.geometry.ball import Quadratic

_MOST_MIXED = 20  # Dimensions. Above that, the mixed terms would take too long to fit.
_RIDGE = 0.01


def sample_count(m: int) -> int:
    """How many values a trend in `m` dimensions is fitted to."""
    return 5 * (len(_terms(m)[0]) + m + 1) // 2 + 4


def fitted_trend(points: Matrix, values: Vector) -> Quadratic | None:
    """By least squares, in which low values and points near 0 count most. None if all are equal.

    A ridge keeps its Hessian round while the points are few. Its scale is arbitrary.
    """
    if not len(values) or not (rises := values - values.min()).any():
        return None
    rises, squares = rises / (np.median(rises) or rises.max()), row_norms(points) ** 2
    weights, (i, j) = 1 / ((0.3 + rises) * (1 + 0.3 * squares)), _terms(m := points.shape[1])
    design = np.column_stack([np.ones(len(points)), points, squares, points[:, i] * points[:, j]])
    ridge = np.diag(np.append(np.zeros(m + 2), _RIDGE * np.where(i == j, 0.1, 1.0)))
    matrix, side = np.vstack([design * weights[:, None], ridge]), rises * weights
    if not np.isfinite(matrix.sum() + side.sum()):
        return None
    solution = np.linalg.lstsq(matrix, np.append(side, np.zeros(len(ridge))))[0]
    half = solution[m + 1] * np.eye(m)
    half[i, j] += solution[m + 2 :]
    return Quadratic.of(solution[1 : m + 1], half + half.T)


def _terms(m: int) -> tuple[Indices, Indices]:
    """The two variables of each term of the second degree."""
    i, j = np.triu_indices(m) if m <= _MOST_MIXED else np.diag_indices(m)
    return i, j
