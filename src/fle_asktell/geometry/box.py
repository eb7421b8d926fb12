"""Minimise a convex quadratic over a box, by changing many bounds at a time.

This is the primal-dual active-set method (Hintermüller, Ito and Kunisch, 2002). It takes a few
Cholesky factorisations where the QP solver takes a pass for each active bound, but it can cycle.
"""

import numpy as np
from scipy import linalg

from fle_asktell.arrays import Mask, Matrix, Vector

_MAX_ROUNDS = 20


def minimize_in_box(
    hessian: Matrix, gradient: Vector, lower: Vector, upper: Vector
) -> Vector | None:
    """The minimiser, or None if the Hessian is singular or the active bounds do not settle."""
    at_lower, at_upper = (lower >= 0) & (gradient > 0), (upper <= 0) & (gradient < 0)
    for _ in range(_MAX_ROUNDS):
        free = ~(at_lower | at_upper)
        held = np.select([at_lower, at_upper], [lower, upper])
        z = _minimize_over(free, hessian, gradient, held)
        if z is None:
            return None
        slopes = gradient + hessian @ z
        next_lower = (z < lower) | (at_lower & (slopes >= 0))
        next_upper = (z > upper) | (at_upper & (slopes <= 0))
        if (next_lower == at_lower).all() and (next_upper == at_upper).all():
            return z
        at_lower, at_upper = next_lower, next_upper
    return None


def _minimize_over(free: Mask, hessian: Matrix, gradient: Vector, held: Vector) -> Vector | None:
    """`held` has the values of the other variables, and zeros for the free ones."""
    try:
        factor = linalg.cho_factor(hessian[np.ix_(free, free)], check_finite=False)
    except linalg.LinAlgError:
        return None
    z = held.copy()
    z[free] = -linalg.cho_solve(factor, (gradient + hessian @ held)[free], check_finite=False)
    return z if np.isfinite(z).all() else None
