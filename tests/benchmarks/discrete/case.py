"""A problem with discrete variables, and how a point is judged."""

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from fle_asktell.problem.comparisons import parse_constraint

from ..problem import Array

TOLERANCE = 1e-3  # Of the optimum's size, but at least 1e-8.


@attrs.frozen(eq=False)
class Case:
    """`fun` takes the variables one by one, a choice as its index. Its outputs must be at most 0.

    The rows are texts in x0, x1 and so on, or `LinearConstraint`s.
    """

    fun: Callable[..., Any]
    bounds: Sequence[tuple[float, float]]
    discrete: Sequence[Any]
    best: float
    rows: Sequence[str | LinearConstraint] = ()

    @property
    def budget(self) -> int:
        return 100 * (len(self.bounds) + 1)

    @property
    def linear(self) -> LinearConstraint:
        columns, found = {f"x{index}": index for index in range(len(self.bounds))}, []
        for row in self.rows:
            if isinstance(row, str):
                found += [
                    (r.coefficients, r.lower, r.upper) for r in parse_constraint(row, columns)
                ]
            else:
                found += zip(row.A, row.lb, row.ub, strict=True)
        matrix, lower, upper = zip(*found or [(np.zeros(len(columns)), -np.inf, 1.0)], strict=True)
        return LinearConstraint(np.array(matrix), lower, upper)

    def values(self, index: int) -> Array | None:
        """All that a variable can take, or None if it is continuous."""
        level, (lower, upper) = self.discrete[index], self.bounds[index]
        if level is None:
            return None
        if isinstance(level, list):
            return (
                np.arange(len(level), dtype=float)
                if isinstance(level[0], str)
                else np.array(level, float)
            )
        return np.round(np.arange(np.ceil(lower / level - 1e-9), upper / level + 1e-9) * level, 12)

    def evaluate(self, x: Array) -> tuple[float, Array]:
        with np.errstate(all="ignore"):
            told = self.fun(*x)
        value, outputs = told if isinstance(told, tuple) else (told, [])
        return float(value), np.array(outputs, dtype=float)

    def is_inside(self, x: Array) -> bool:
        """On the grid, and within the bounds and the rows."""
        rows, (lower, upper) = self.linear, np.transpose(self.bounds)
        slack, grids = 1e-9 * (1 + np.abs(rows.A) @ np.abs(x)), map(self.values, range(len(x)))
        is_on_grid = all(grid is None or v in grid for v, grid in zip(x, grids, strict=True))
        in_rows = (rows.lb - slack <= rows.A @ x) & (rows.A @ x <= rows.ub + slack)
        return bool(is_on_grid and in_rows.all() and ((lower <= x) & (x <= upper)).all())

    def is_solved_by(self, value: float, outputs: Array) -> bool:
        return (
            value <= self.best + max(TOLERANCE * abs(self.best), 1e-8) and (outputs <= 1e-6).all()
        )

    def start(self, rng: np.random.Generator) -> Array:
        """A random point of the grid; or the feasible one nearest to it, by a mixed-integer LP."""
        lower, upper = np.transpose(self.bounds)
        for _ in range(300):
            grids = list(map(self.values, range(len(lower))))
            x = np.array(
                [
                    rng.uniform(*b) if g is None else rng.choice(g)
                    for b, g in zip(self.bounds, grids, strict=True)
                ]
            )
            if self.is_inside(x):
                return x
        n, rows, eye = len(x), self.linear, np.diag(1 / (upper - lower))
        assert all(level in (None, 1) for level in self.discrete)
        found = milp(
            np.append(np.zeros(n), rng.uniform(0.5, 1, n)),
            integrality=[level is not None for level in self.discrete] + [False] * n,
            bounds=Bounds(np.append(lower, np.zeros(n)), np.append(upper, np.ones(n))),
            constraints=[
                LinearConstraint(np.hstack([rows.A, 0 * rows.A]), rows.lb, rows.ub),
                LinearConstraint(
                    np.block([[eye, -np.eye(n)], [-eye, -np.eye(n)]]),
                    ub=np.append(eye @ x, -eye @ x),
                ),
            ],
        ).x[:n]
        return (
            np.clip(np.where([g is None for g in grids], found, found.round()), lower, upper) + 0.0
        )
