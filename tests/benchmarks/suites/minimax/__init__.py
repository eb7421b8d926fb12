"""Fourteen linearly constrained minimax problems.

They are the collection TEST22 of L. Lukšan and J. Vlček, *Test Problems for Nonsmooth
Unconstrained and Linearly Constrained Optimization*, report 798, Institute of Computer Science,
Academy of Sciences of the Czech Republic, 2000. Where the report and its subroutines differ, these
follow the subroutines.
"""

import functools
from collections.abc import Sequence

import numpy as np

from ...polyhedra import make_region, project
from ...problem import Array, Problem, Rows
from .definitions import DEFINITIONS, Row


@functools.cache
def load(name: str) -> Problem:
    definition = DEFINITIONS[name]
    n = len(definition.start)
    lower, upper = np.full(n, definition.lower, float), np.full(n, definition.upper, float)
    region = make_region(lower, upper, _rows(definition.equal, n), _rows(definition.below, n))
    start = project(region, np.array(definition.start, float))

    def objective(x: Array) -> float:
        with np.errstate(all="ignore"):  # some solvers leave the domain along with the region
            return float(definition.parts(x).max())

    return Problem(name, region.kind, start, region, objective, definition.optimum)


def _rows(rows: Sequence[Row], n: int) -> Rows:
    matrix = [[terms.get(index + 1, 0) for index in range(n)] for terms, _ in rows]
    limit = [limit for _, limit in rows]
    return Rows(np.array(matrix, float).reshape(-1, n), np.array(limit, float))
