"""Smooth problems of any size, with objectives that cost next to nothing."""

import attrs
import numpy as np
from scipy import optimize

from ..problem import Array, Objective


@attrs.frozen(eq=False)
class Case:
    objective: Objective
    start: Array
    bounds: optimize.Bounds
    constraints: tuple[optimize.LinearConstraint, ...] = ()


def chain(n: int) -> Case:
    """Quartic wells joined by springs. About half of the wells lie outside the box."""
    rng = np.random.default_rng(0)
    wells, weights = rng.uniform(-2, 2, n), 10 ** rng.uniform(0, 2, n)

    def objective(x: Array) -> float:
        squares, stretches = (x - wells) ** 2, np.diff(x)
        return float(weights @ (squares + squares**2) + stretches @ stretches)

    return Case(objective, np.zeros(n), optimize.Bounds(-np.ones(n), np.ones(n)))


def balanced_chain(n: int) -> Case:
    """The chain with a sum of zero, which ties every variable to all the others."""
    return attrs.evolve(chain(n), constraints=(optimize.LinearConstraint(np.ones((1, n)), 0, 0),))


def caged_chain(rows: int, n: int = 10) -> Case:
    """The chain inside random planes that touch the unit ball, so that no row is redundant."""
    normals = np.random.default_rng(1).standard_normal((rows, n))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return attrs.evolve(chain(n), constraints=(optimize.LinearConstraint(normals, -np.inf, 1),))


def valley(n: int) -> Case:
    """Rosenbrock's function, which keeps a solver busy for long."""
    bounds = optimize.Bounds(np.full(n, -2.0), np.full(n, 2.0))
    return Case(optimize.rosen, np.full(n, -1.0), bounds)
