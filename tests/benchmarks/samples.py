"""Small problems and runs that need no optional package."""

import numpy as np

from .polyhedra import make_region
from .problem import Array, Problem, Region, Rows
from .records import Ending, Run


def region(lower=(0, 0), upper=(1, 1), equal=(), below=()) -> Region:
    """Each row of `equal` and `below` is its coefficients followed by its limit."""
    tables = (np.array(rows, float).reshape(-1, len(lower) + 1) for rows in (equal, below))
    rows = (Rows(table[:, :-1], table[:, -1]) for table in tables)
    return make_region(np.array(lower, float), np.array(upper, float), *rows)


def bowl(name: str = "bowl") -> Problem:
    """Over a triangle, from 2 at the start down to 0.5 at (0.5, 0.5)."""
    triangle = region(below=[[1, 1, 1]])
    return Problem(name, "inequality", np.zeros(2), triangle, lambda x: (x - 1) @ (x - 1), 0.5)


def valley() -> Problem:
    """Rosenbrock's function on a plane, from a vertex where more faces meet than are needed."""
    wedge = region((0, 0, -2), (2, 2, 2), equal=[[1, 1, 1, 2]], below=[[-2, 1, 0, 0]])
    return Problem("valley", wedge.kind, np.array([0.0, 0.0, 2.0]), wedge, _rosenbrock, 0.12369036)


def box() -> Problem:
    """Rosenbrock's function, with a bound that cuts off its minimum."""
    strip = region((-2, -2), (0.8, np.inf))
    return Problem("boxed", strip.kind, np.array([-1.2, 1.0]), strip, _rosenbrock, 0.04)


def _rosenbrock(x: Array) -> float:
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))


def run(values, violations=None, **fields) -> Run:
    violations = np.zeros(len(values)) if violations is None else violations
    return Run.of(Ending.RETURNED, "", 100, values, violations, **fields)
