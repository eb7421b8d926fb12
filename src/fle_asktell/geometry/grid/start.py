"""Find the feasible grid point that is nearest to the start, or say why there is none."""

import math

import numpy as np

from fle_asktell.errors import InfeasibleError, InputError
from fle_asktell.geometry.grid.relaxation import Grid
from fle_asktell.geometry.grid.space import GridSpace
from fle_asktell.geometry.space import ScaleRule, reduce_problem
from fle_asktell.problem.axes import Multiples, as_fraction
from fle_asktell.wording.messages import Message, Term, listed

_NODES = 1_000
_NONE = (
    "No point on the grid of {variables} satisfies the bounds and constraints. In conflict: {rows}."
)
_NOT_FOUND = (
    "No point on the grid of {variables} was found that satisfies {rows}, though there may be one. "
    "Give one as the start."
)


def reduce_on_grid(grid: Grid, scale_rule: ScaleRule) -> GridSpace:
    problem, is_log = grid.relaxed()
    relaxed = reduce_problem(problem, scale_rule, is_log)
    x0, scale = grid.problem.x0, relaxed.frame.scale
    space = GridSpace.of(grid, relaxed, x0)
    if space.admits(x0):
        return space.rescaled(x0, scale)
    _check_divisibility(grid)
    z = np.zeros(relaxed.region.dimension)
    start = space.exactly(z, space.lattice.assignment(z))
    if start is None or len(grid.problem.matrix):
        found, is_complete = space.nearest(z, _NODES if start is None else _NODES // 20)
        if (start := start if found is None else found) is None:
            rows = np.flatnonzero(grid.problem.matrix[:, list(grid.axes)].any(axis=1)).tolist()
            raise _refusal(grid, rows, is_complete)
    return space.rescaled(start, scale_rule(relaxed.hull.problem, space.to_y(start)))


def _check_divisibility(grid: Grid) -> None:
    """Branching would take for ever to show that 2 a + 2 b is never 7."""
    problem = grid.problem
    for row in np.flatnonzero(problem.pinned[problem.n :]).tolist():
        terms = [(c, grid.axes.get(i)) for i, c in enumerate(problem.matrix[row].tolist()) if c]
        steps = [as_fraction(c) * axis.step for c, axis in terms if isinstance(axis, Multiples)]
        if steps and len(steps) == len(terms):
            common = math.lcm(*(step.denominator for step in steps))
            divisor = math.gcd(*(int(step * common) for step in steps))
            count = problem.low[problem.n + row] * common / divisor
            if abs(count - round(count)) > 1e-6 + 1e-12 * abs(count):
                raise _refusal(grid, [row], is_proved=True)


def _refusal(grid: Grid, rows: list[int], is_proved: bool) -> InputError:
    problem = grid.problem
    involved = [index for index in grid.axes if problem.matrix[rows, index].any()]
    message = Message.of(
        _NONE if is_proved else _NOT_FOUND,
        variables=listed(map(Term.variable, involved)),
        rows=listed(problem.term(problem.n + row) for row in rows),
    )
    return InfeasibleError(message)
