"""Small problems and runs for the tests of the benchmark itself."""

import numpy as np

from .polyhedra import make_region
from .problem import Problem, Region, Rows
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


def run(values, violations=None, **fields) -> Run:
    violations = np.zeros(len(values)) if violations is None else np.array(violations, float)
    return Run(Ending.RETURNED, "", 100, np.array(values, float), violations, **fields)
