"""Brute-force linear algebra in exact fractions, as an oracle for small integer matrices."""

from fractions import Fraction
from itertools import combinations

import numpy as np


def null_space(rows, dimension):
    """A basis of the vectors orthogonal to all rows, as arrays of fractions."""
    basis = [np.array([Fraction(int(x)) for x in axis]) for axis in np.eye(dimension)]
    for row in rows:
        row = np.array([Fraction(x) for x in row.tolist()])
        pivot = next((i for i, vector in enumerate(basis) if row @ vector != 0), None)
        if pivot is not None:
            lost = basis.pop(pivot)
            basis = [vector - lost * ((row @ vector) / (row @ lost)) for vector in basis]
    return basis


def cone_generators(rows):
    """A basis of the lineality space of `rows @ d <= 0`, and the unit edges orthogonal to it."""
    dimension = rows.shape[1]
    lineality = null_space(rows, dimension)
    edges = set()
    for faces in combinations(rows, max(dimension - len(lineality) - 1, 0)):
        line = null_space([*faces, *lineality], dimension)
        for edge in (line[0], -line[0]) if len(line) == 1 else ():
            if (rows.astype(object) @ edge <= 0).all():
                edges.add(tuple(edge / max(abs(edge))))
    lineality, edges = (
        np.array(list(vectors), dtype=float).reshape(-1, dimension)
        for vectors in (lineality, edges)
    )
    return lineality, edges / np.linalg.norm(edges, axis=1, keepdims=True)
