"""What `check` says about the feasible region."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from fle_asktell.arrays import Mask, row_norms
from fle_asktell.geometry.hull import hull_of
from fle_asktell.problem.region import Problem

_TOLERANCE = 1e-9


def free_dimensions(problem: Problem) -> int:
    with np.errstate(all="ignore"):
        hull = hull_of(problem)
    return problem.n - int(hull.problem.pinned[: problem.n].sum()) - len(hull.equalities)


def redundant_rows(problem: Problem) -> list[int]:
    """Rows that can all go without changing the region. Of two equal ones, it is the later."""
    kept = np.ones(len(problem.matrix), dtype=bool)
    for row in reversed(range(len(kept))):
        kept[row] = False
        kept[row] = not _is_implied(problem, row, kept)
    return [int(row) for row in np.flatnonzero(~kept)]


def _is_implied(problem: Problem, row: int, others: Mask) -> bool:
    """Push the row towards each of its limits, as far as the others allow."""
    norms = row_norms(problem.matrix)
    matrix = problem.matrix / norms[:, None]
    low, high = problem.low[problem.n :] / norms, problem.high[problem.n :] / norms
    bounds = Bounds(problem.lower, problem.upper)
    rest = LinearConstraint(matrix[others], low[others], high[others])
    for direction, limit in ((matrix[row], low[row]), (-matrix[row], -high[row])):
        if np.isfinite(limit):
            # Unlike linprog, milp takes rows with two limits. No variable is an integer.
            least = milp(direction, bounds=bounds, constraints=rest)
            if not least.success:
                return False
            if least.fun < limit - _TOLERANCE * (np.abs(direction) @ np.abs(least.x)):
                return False
    return True
