"""Units for the variables in which ranks and angles can be trusted, whatever the caller's are."""

import numpy as np

from fle_asktell.arrays import Indices, Matrix, Vector, largest, row_norms
from fle_asktell.problem.region import Problem

_MAX_SWEEPS = 200
_MAX_PULL = 2.0  # In logarithms. A stray entry such as cos(pi / 2) pulls no harder than this.
_SETTLED = 0.02
_MAX_LOG = 30.0


def balancing_scale(problem: Problem) -> Vector:
    """Units in which the entries of a row are alike, and a typical limit is not far below 1."""
    scale = _column_factors(problem.matrix)
    lengths = np.concatenate([scale, row_norms(problem.matrix * scale)])
    limits = np.abs([problem.low, problem.high])[:, lengths > 0] / lengths[lengths > 0]
    limits = limits[(limits > 0) & np.isfinite(limits)]
    return scale * min(1.0, float(np.quantile(limits, 0.25))) if len(limits) else scale


def _column_factors(matrix: Matrix) -> Vector:
    """Bring the logarithms of the entries near 0 (Curtis and Reid, 1972), with a Huber loss."""
    rows, columns = np.nonzero(matrix)
    logs = np.log(np.abs(matrix[rows, columns]))
    logs -= _means(logs, rows, len(matrix))[rows]
    shifts = np.zeros(matrix.shape[1])
    for _ in range(_MAX_SWEEPS):
        logs -= _means(logs.clip(-_MAX_PULL, _MAX_PULL), rows, len(matrix))[rows]
        moves = _means(logs.clip(-_MAX_PULL, _MAX_PULL), columns, len(shifts))
        logs -= moves[columns]
        shifts -= moves
        if largest(moves) < _SETTLED:
            break
    factors: Vector = np.exp(shifts.clip(-_MAX_LOG, _MAX_LOG))
    return factors


def _means(values: Vector, groups: Indices, count: int) -> Vector:
    return np.bincount(groups, values, count) / np.maximum(np.bincount(groups, None, count), 1)
