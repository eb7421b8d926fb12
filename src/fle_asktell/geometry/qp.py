"""The one place that calls the QP solver.

daqp has absolute tolerances, and reports success with a wrong answer for strided, non-finite or
badly scaled input. So it gets fresh contiguous arrays, scaled to be of order 1.
"""

import daqp
import numpy as np

from fle_asktell.arrays import Matrix, Vector, row_norms
from fle_asktell.geometry.box import minimize_in_box
from fle_asktell.geometry.region import Region

_OPTIMAL = 1  # Other positive exit flags mark inexact answers.
_INFINITY = 1e30
_TOLERANCES = (1e-12, 1e-9)  # The second is for degenerate vertices, where rounding cycles.
_LARGE = 200  # Above this dimension it pays to try the box alone first.


def solve_qp(hessian: Matrix, gradient: Vector, region: Region, size: float) -> Vector | None:
    """Minimise `gradient @ z + z @ hessian @ z / 2` over the region, or return None on failure.

    The Hessian must be positive definite. `size` is the rough length of the answer, which is
    feasible only to a small fraction of it.
    """
    solution = solve_with_multipliers(hessian, gradient, region, size)
    return None if solution is None else solution[0]


def solve_with_multipliers(
    hessian: Matrix, gradient: Vector, region: Region, size: float
) -> tuple[Vector, Vector] | None:
    """The same, with the multiplier of each of the region's rows."""
    curvature = hessian.diagonal()
    if not (0 < size < np.inf and (curvature > 0).all()):
        return None
    units = size * np.sqrt(curvature.min() / curvature)
    height = size * size * curvature.min()
    rows = region.normals * units
    lengths = row_norms(rows)
    terms = (
        np.ascontiguousarray(hessian * np.outer(units, units / height)),
        gradient * (units / height),
        np.ascontiguousarray(rows / lengths[:, None]),
    )
    high = np.concatenate([region.upper / units, region.offsets / lengths])
    low = np.concatenate([region.lower / units, np.full(len(rows), -_INFINITY)])
    limits = np.minimum(high, _INFINITY), np.maximum(low, -_INFINITY)
    if not (all(np.isfinite(term).all() for term in terms) and (limits[0] >= limits[1]).all()):
        return None
    if region.dimension > _LARGE:
        m = region.dimension
        guess = minimize_in_box(terms[0], terms[1], low[:m], high[:m])
        if guess is not None and (terms[2] @ guess <= high[m:]).all():
            return guess * units, np.zeros(len(rows))
    for tolerance in _TOLERANCES:
        answer, _, flag, facts = daqp.solve(
            *terms,
            *limits,
            primal_tol=tolerance,
            sing_tol=1e-14,
            zero_tol=1e-14,
            iter_limit=1000 + 10 * region.dimension,
        )
        if flag == _OPTIMAL and np.isfinite(answer).all():
            return answer * units, facts["lam"][region.dimension :] * height / lengths
    return None
