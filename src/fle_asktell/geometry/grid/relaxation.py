"""The two continuous problems behind a grid: its relaxation, and that of one assignment.

In the relaxation each choice among k texts is k more variables between 0 and 1 that sum to 1.
"""

import contextlib
from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from fle_asktell.arrays import Mask, Vector
from fle_asktell.errors import InputError
from fle_asktell.geometry.grid.lattice import Lattice
from fle_asktell.geometry.space import Space, reduce_problem
from fle_asktell.problem.axes import Axis, Listed
from fle_asktell.problem.region import Problem

_BINARY = Listed(0, 1, (0.0, 1.0))


@frozen(eq=False)
class Grid:
    """The caller's `problem`, and the values of its discrete variables."""

    problem: Problem
    is_log: Mask
    axes: Mapping[int, Axis]
    choices: tuple[int, ...]  # The variables among those whose values have no order.

    @cached_property
    def _counts(self) -> tuple[int, ...]:
        """How many texts each choice has."""
        return tuple(int(self.axes[index].last) + 1 for index in self.choices)

    @cached_property
    def _texts(self) -> tuple[list[int], Vector]:
        """For each added variable, the choice that it belongs to and the value it stands for."""
        counts = zip(self.choices, self._counts, strict=True)
        pairs = [(i, self.axes[i].at(k)) for i, count in counts for k in range(count)]
        return [index for index, _ in pairs], np.array([value for _, value in pairs])

    def relaxed(self) -> tuple[Problem, Mask]:
        """The relaxation, in which the variable of a choice is fixed at 0; and its logarithms."""
        problem, n, (owners, _) = self.problem, self.problem.n, self._texts
        sums, rows = np.equal.outer(self.choices, owners), len(problem.matrix)
        is_choice = np.isin(np.arange(n), self.choices)

        def side(given: Vector, of_binaries: float) -> Vector:
            own, added = np.where(is_choice, 0.0, given[:n]), np.full(len(owners), of_binaries)
            return np.concatenate([own, added, given[n:], np.ones(len(sums))])

        matrix = np.zeros((rows + len(sums), n + len(owners)))
        matrix[:rows, :n], matrix[rows:, n:] = problem.matrix, sums
        low, high = side(problem.low, 0.0), side(problem.high, 1.0)
        relaxed = evolve(problem, x0=self.embedded(problem.x0), matrix=matrix, low=low, high=high)
        return relaxed, np.append(self.is_log, np.zeros(len(owners), dtype=bool))

    def pinned(self, x: Vector, scale: Vector) -> Space | None:
        """The space of the continuous variables, about `x` and with the others as in it.

        None if they cannot make it feasible.
        """
        problem = self.holding(x, self.axes).problem
        with contextlib.suppress(InputError):
            return reduce_problem(problem, lambda *_: scale[: len(x)], self.is_log)
        return None

    def holding(self, x: Vector, held: Collection[int]) -> "Grid":
        """The grid that is left when these variables, with every choice, are fixed as in `x`."""
        low, high, columns = self.problem.low.copy(), self.problem.high.copy(), list(held)
        low[columns] = high[columns] = x[columns]
        axes = {index: axis for index, axis in self.axes.items() if index not in held}
        return Grid(evolve(self.problem, x0=x, low=low, high=high), self.is_log, axes, ())

    def lattice(self, space: Space) -> Lattice:
        """The grid in the coordinates of a `space` of the relaxation."""
        n, added = self.problem.n, len(self._texts[0])
        axes = {i: axis for i, axis in self.axes.items() if i not in self.choices}
        axes |= dict.fromkeys(range(n, n + added), _BINARY)
        columns = np.array(list(axes), dtype=np.intp)
        is_log = space.warp.is_log[columns]
        return Lattice(tuple(axes.values()), columns, is_log, space.frame, self._counts)

    def embedded(self, x: Vector) -> Vector:
        """The caller's point as one of the relaxation."""
        (owners, values), chosen = self._texts, self.rounded(x) if self.choices else x
        embedded = np.append(x, chosen[owners] == values)
        embedded[owners] = 0
        return embedded

    def from_embedded(self, embedded: Vector) -> Vector:
        x, (owners, values) = embedded[: self.problem.n].copy(), self._texts
        np.add.at(x, owners, values * embedded[self.problem.n :])
        return x

    def rounded(self, x: Vector) -> Vector:
        rounded = x.copy()
        for index, axis in self.axes.items():
            rounded[index] = axis.at(axis.nearest(float(x[index])))
        return rounded
