"""The two linear programs that find the interior of `normals @ z <= slack`, or its absence."""

import numpy as np
from attrs import frozen
from scipy import sparse
from scipy.optimize import linprog, minimize

from fle_asktell.arrays import Mask, Matrix, Vector
from fle_asktell.errors import InputError
from fle_asktell.geometry.qp import solve_qp
from fle_asktell.geometry.region import region_of

ACCURACY = 1e-6  # What the LP solver's answers can be trusted to, with room to spare.
_FAR = 1e12
_MANY_VARIABLES = 100  # From here on a dense LP takes seconds.
_SHALLOW = 1e-4


@frozen(eq=False)
class Ball:
    """A ball in the region. A negative radius is how far the faces are from having a point.

    `weights` are the dual solution. They add up to 1 and mark the faces that hold the ball.
    """

    radius: float
    weights: Vector
    deep_point: Vector


def find_ball(normals: Matrix, slack: Vector) -> Ball:
    """A ball that shows an interior, or else the largest one."""
    if normals.shape[1] >= _MANY_VARIABLES:
        center = _descend_inside(normals, slack - _SHALLOW)
        radius = float((slack - normals @ center).min())
        if radius >= _SHALLOW / 2:
            return Ball(radius, np.zeros(len(slack)), center)
    return _largest_ball(normals, slack)


def _descend_inside(normals: Matrix, slack: Vector) -> Vector:
    """Reduce the squared violations. In a roomy region, a few cheap steps remove them."""

    def violation(z: Vector) -> tuple[float, Vector]:
        excess = np.maximum(normals @ z - slack, 0)
        return float(excess @ excess) / 2, excess @ normals

    options = {"maxfun": 200, "ftol": 0, "gtol": _SHALLOW * 1e-3}
    start = np.zeros(normals.shape[1])
    answer = minimize(violation, start, jac=True, method="L-BFGS-B", options=options)
    return np.asarray(answer.x, dtype=np.float64)


def _largest_ball(normals: Matrix, slack: Vector) -> Ball:
    """The largest ball up to radius 1, and a point near 0 that is at least half as deep."""
    near = slack < _FAR
    m = normals.shape[1]
    for presolve in (True, False):
        answer = linprog(
            np.append(np.zeros(m), -1.0),
            A_ub=sparse.csr_array(np.column_stack([normals[near], np.ones(near.sum())])),
            b_ub=slack[near],
            bounds=[(None, None)] * m + [(None, 1.0)],
            options={"presolve": presolve},
        )
        if answer.success and answer.x is not None:
            center, radius = answer.x[:m], float(answer.x[m])
            weights = np.zeros(len(slack))
            weights[near] = -answer["ineqlin"].marginals
            # The solver's centre is a vertex, which may be absurdly far away.
            depth = radius - max(radius / 2, ACCURACY / 10)
            deep = region_of(normals, slack - depth, center)
            nearby = solve_qp(np.eye(m), np.zeros(m), deep, size=1.0)
            return Ball(radius, weights, center if nearby is None else nearby)
    raise InputError(f"constraints are too badly scaled to analyse: {answer.message}")


def always_active(normals: Matrix) -> Mask:
    """The faces that every direction of the cone `normals @ d <= 0` runs along."""
    count, m = normals.shape
    # Directions add up, so one of them gets a depth of 1 below each face that any can leave.
    answer = linprog(
        np.append(np.zeros(m), -np.ones(count)),
        A_ub=sparse.hstack([sparse.csr_array(normals), sparse.eye_array(count)]),
        b_ub=np.zeros(count),
        bounds=[(None, None)] * m + [(0.0, 1.0)] * count,
    )
    if not answer.success or answer.x is None:
        return np.zeros(count, dtype=bool)
    return np.asarray(answer.x[m:] < 0.5, dtype=bool)
