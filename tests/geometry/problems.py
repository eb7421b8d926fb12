"""Strategies for problems as a caller states them, built around a known feasible point."""

import numpy as np
from attrs import evolve, frozen
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from fle_asktell.arrays import Vector
from fle_asktell.problem.region import Problem, read_problem

from .exact import null_space
from .regions import rngs

INF = np.inf


@frozen(eq=False)
class Case:
    """`inside` is in the relative interior. `units` are the natural sizes of the variables."""

    problem: Problem
    inside: Vector
    units: Vector
    dimension: int
    width: float  # Of the thinnest slab, in those units.

    def starting_at(self, x0):
        return evolve(self.problem, x0=x0)


def problem_of(x0, rows, low, high, lower=-INF, upper=INF):
    return read_problem(x0, Bounds(lower, upper), LinearConstraint(rows, low, high))[0]


def assert_feasible(problem, x, flat=None, any_order=True):
    """The promise to the caller. A row that is `flat` has no room, and counts as an equality."""
    assert (problem.lower <= x).all() and (x <= problem.upper).all()
    matrix, low, high = problem.matrix, problem.low[problem.n :], problem.high[problem.n :]
    flat = low == high if flat is None else flat
    tolerance = 1e-12 * flat * (np.abs(matrix) @ np.abs(x))
    others = sparse.csr_array(matrix) @ x, np.cumsum((matrix * x)[:, ::-1], axis=1)[:, -1]
    for levels in (matrix @ x, *(others if any_order else ())):
        assert (low - levels <= tolerance).all() and (levels - high <= tolerance).all()


def integer_rows(rng, count, n):
    return rng.integers(-3, 4, (count, n)) * (rng.random((count, n)) < rng.choice([0.5, 1.0]))


@st.composite
def integer_cases(draw):
    rng, n = draw(rngs), draw(st.integers(1, 7))
    counts = st.sampled_from([0, 0, 1, 2])
    point = rng.integers(-3, 4, n).astype(float)
    if draw(st.booleans()):
        point = np.abs(point)
    # Each block is rows, and the room that they leave below and above the point.
    equalities = integer_rows(rng, draw(counts), n)
    mixtures = rng.integers(-2, 3, (draw(counts), len(equalities))) @ equalities
    blocks = [(equalities, 0, 0), (mixtures, rng.choice([0, 1, INF], len(mixtures)), 0)]
    # Rows that add up to zero, each at its upper limit, can only hold as equalities.
    hidden = integer_rows(rng, draw(counts), n)
    floors = np.eye(n)[rng.permutation(n)[: draw(counts)]]
    closing = floors.sum(axis=0) - hidden.sum(axis=0)
    blocks.append((np.vstack([hidden, closing]), INF, 0))
    fixed = np.eye(n)[rng.permutation(n)[: draw(counts)]]
    dimension = len(null_space(np.vstack([equalities, hidden, floors, fixed]), n))
    loose = integer_rows(rng, draw(st.integers(0, 8)), n)
    blocks.append((loose, *rng.choice([1, 2, INF], (2, len(loose)))))
    blocks.append((loose[: draw(counts)], INF, 1))
    cone = integer_rows(rng, 3 * draw(counts), n)
    cone = (cone * np.sign(cone @ point)[:, None])[cone @ point != 0]
    blocks.append((cone, cone @ point, INF))
    gap = 2.0 ** -draw(st.integers(0, 30))
    slabs = integer_rows(rng, draw(counts), n)
    blocks += [(slabs, gap, INF), (slabs, INF, gap)]
    rows = np.vstack([block for block, _, _ in blocks])
    low = np.concatenate([block @ point - below for block, below, _ in blocks])
    high = np.concatenate([block @ point + above for block, _, above in blocks])
    below, above = rng.choice([1, 3, gap, 1e30, INF, INF], (2, n))
    below = np.where((point > 0) & (rng.random(n) < 0.5), point, below)
    lower = point - np.where(floors.any(axis=0) | fixed.any(axis=0), 0, below)
    upper = point + np.where(fixed.any(axis=0), 0, above)
    order = rng.permutation(len(rows))
    problem = problem_of(point, rows[order], low[order], high[order], lower, upper)
    return Case(problem, point, np.ones(n), dimension, gap)


@st.composite
def cases(draw):
    """Integer cases in other units. Powers of 10 round the data, as a caller's decimals do."""
    case, rng = draw(integer_cases()), draw(rngs)
    problem, base = case.problem, draw(st.sampled_from([8.0, 10.0]))
    columns, rows = draw(st.sampled_from([0, 2, 6])), draw(st.sampled_from([0, 3, 12]))
    units = base ** rng.integers(-columns, columns + 1, problem.n)
    weights = base ** rng.integers(-rows, rows + 1, len(problem.matrix))
    factors = np.concatenate([units, weights])
    scaled = evolve(
        problem,
        x0=problem.x0 * units,
        matrix=weights[:, None] * problem.matrix / units,
        low=problem.low * factors,
        high=problem.high * factors,
    )
    return Case(scaled, scaled.x0, units, case.dimension, case.width)
