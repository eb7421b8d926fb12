"""The grid, as seen from the coordinates z of the region in which it is relaxed."""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import TypeAlias

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Indices, Mask, Matrix, Vector, largest, row_norms
from fle_asktell.geometry.frame import Frame
from fle_asktell.problem.axes import Axis

Assignment: TypeAlias = tuple[int, ...]  # An index on each axis.

CORE = 20  # Axes. Branching on more takes a node for each of them to reach a single leaf.
_VERY_FINE = 1e-5  # In units. At a smooth minimum, the gain of such a step is negligible.


@frozen(eq=False)
class Lattice:
    """Axis j is the frame's variable `columns[j]`. Its *level* is its value, or the logarithm."""

    axes: tuple[Axis, ...]
    columns: Indices
    is_log: Mask
    frame: Frame
    choices: tuple[int, ...]  # How many texts each has. A text is an axis with the values 0 and 1.

    @cached_property
    def slopes(self) -> Matrix:
        """The slopes of the levels in z. One that the equalities settle has none."""
        slopes = self.frame.slopes[self.columns]
        return slopes * (row_norms(slopes) > 1e-11 * self.frame.scale[self.columns])[:, None]

    @property
    def scaled_slopes(self) -> Matrix:
        """The same, with each level in its variable's unit."""
        return self.slopes / self.frame.scale[self.columns, None]

    @cached_property
    def inverse(self) -> Matrix:
        """From changes of the levels to the shortest step in z that makes them."""
        return np.linalg.pinv(self.scaled_slopes, 1e-9) / self.frame.scale[self.columns]

    @cached_property
    def is_pure(self) -> bool:
        """Whether an assignment leaves nothing to vary."""
        rank = np.linalg.matrix_rank(self.scaled_slopes, tol=1e-9) if self.slopes.size else 0
        return bool(rank == self.frame.dimension)

    @property
    def size(self) -> float:
        """The number of assignments within the bounds."""
        return math.prod(float(axis.last - axis.first + 1) for axis in self.axes)

    @property
    def proper_size(self) -> float:
        """The number of those in which each choice has one text."""
        return self.size * math.prod(count / 2**count for count in self.choices)

    @property
    def is_large(self) -> bool:
        """Whether a search that is made for each of the axes must keep to a core of them."""
        return len(self.axes) > CORE

    @cached_property
    def is_very_fine(self) -> bool:
        """Whether its variables are as good as continuous ones, of which each request is rounded.

        That cannot be done well in an equality. A list or a count of digits may be fine only at the
        start, so it is judged a unit to either side too.
        """
        if not np.isin(self.columns, self.frame.alone).all():
            return False
        ends = np.outer([0, -1, 1], np.ones(self.frame.dimension))
        return all(largest(self.spacings(z)) < _VERY_FINE for z in ends)

    def only(self, chosen: Mask) -> "Lattice":
        axes = tuple(itertools.compress(self.axes, chosen))
        return Lattice(axes, self.columns[chosen], self.is_log[chosen], self.frame, self.choices)

    def level(self, axis: int, index: int) -> float:
        value = self.axes[axis].at(index)
        return math.log(value) if self.is_log[axis] else value

    def values(self, assignment: Assignment) -> list[float]:
        return [axis.at(index) for axis, index in zip(self.axes, assignment, strict=True)]

    def levels(self, assignment: Assignment) -> Vector:
        return np.array(list(itertools.starmap(self.level, enumerate(assignment))))

    def levels_at(self, z: Vector) -> Vector:
        return self.frame.origin[self.columns] + self.slopes @ z

    def nearest(self, levels: Vector) -> Assignment:
        values = np.where(self.is_log, np.exp(np.minimum(levels * self.is_log, 700)), levels)
        return tuple(axis.nearest(v) for axis, v in zip(self.axes, values.tolist(), strict=True))

    def assignment(self, z: Vector) -> Assignment:
        return self.nearest(self.levels_at(z))

    def step_to(self, z: Vector, assignment: Assignment) -> Vector | None:
        """The shortest step from `z` to an assignment, unless the equalities forbid that."""
        (step,), (is_possible,) = self.steps_by(self.levels(assignment)[None] - self.levels_at(z))
        return step if is_possible else None

    def steps_by(self, changes: Matrix) -> tuple[Matrix, Mask]:
        """The shortest step for each change of the levels; and which the equalities allow."""
        steps, scale = changes @ self.inverse.T, self.frame.scale[self.columns]
        misses = np.abs((steps @ self.slopes.T - changes) / scale).max(axis=1, initial=0.0)
        return steps, misses <= 1e-6 * np.abs(changes / scale).max(axis=1, initial=0.0) + 1e-9

    def gaps(self, assignment: Assignment) -> Vector:
        """The distance to the farther of each level's next ones; 0 if it has none."""
        here = self.levels(assignment)
        return np.array(
            [
                max((abs(self.level(j, k) - here[j]) for k in axis.beside(index)), default=0.0)
                for j, (axis, index) in enumerate(zip(self.axes, assignment, strict=True))
            ]
        )

    def spacings(self, z: Vector) -> Vector:
        """The same in z, and 0 for a variable that the equalities settle."""
        rates = row_norms(self.slopes)
        return np.where(rates > 0, self.gaps(self.assignment(z)) / np.maximum(rates, 1e-300), 0.0)

    def gaps_in_z(self, z: Vector) -> Vector:
        """How far a move of every discrete variable to its next value goes along each axis of z."""
        return np.abs(self.inverse) @ self.gaps(self.assignment(z))

    def reach(self, z: Vector) -> float:
        """How far in z the continuous variables may have to follow a move to a neighbour."""
        return min(3 * largest(self.spacings(z)), 0.3) or 0.3

    def assignments(self) -> Iterator[Assignment]:
        return itertools.product(*(range(int(a.first), int(a.last) + 1) for a in self.axes))
