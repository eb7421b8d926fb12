"""The assignments next to one, which must be tried before it is called a minimum."""

from collections.abc import Iterator
from functools import cached_property
from itertools import compress

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Mask, Matrix, Vector
from fle_asktell.geometry.grid.branching import BranchAndBound, Slice, nearest_to
from fle_asktell.geometry.grid.lattice import Assignment, Lattice
from fle_asktell.geometry.region import Region

Move = tuple[int, int]  # An axis, and its new index.


def neighbours(lattice: Lattice, region: Region, z: Vector) -> list[Assignment]:
    """Each discrete variable one value up or down, where that is feasible.

    Where the constraints forbid it, a second variable moves too, as from one text of a choice to
    another. Where no pair will do, it is the nearest feasible point that makes the move.
    """
    near = _Surroundings.of(lattice, region, z)
    found = [_after(near.center, *moves) for moves in near.simple_moves]
    for move in sorted(set(near.moves).difference(*near.simple_moves)):
        found += _repaired(near.steps, near.center, move)
    return list(dict.fromkeys(found))


def short_steps(lattice: Lattice, region: Region, z: Vector) -> Matrix:
    """The steps to those neighbours that differ in one or two variables."""
    near = _Surroundings.of(lattice, region, z)
    alone = dict(zip(near.moves, lattice.steps_by(near.changes)[0], strict=True))
    return np.reshape(
        [sum(map(alone.__getitem__, each)) for each in near.simple_moves], (-1, len(z))
    )


def feasible_assignments(lattice: Lattice, region: Region, z: Vector) -> list[Assignment]:
    every = list(lattice.assignments())
    levels = np.array(list(map(lattice.levels, every)))
    return list(compress(every, _Surroundings.of(lattice, region, z).are_feasible(levels)))


@frozen(eq=False)
class _Surroundings:
    """The feasible steps from a point of the grid. There are many pairs, so it judges in bulk."""

    steps: Slice
    center: Assignment

    @classmethod
    def of(cls, lattice: Lattice, region: Region, z: Vector) -> "_Surroundings":
        steps = Slice.of(lattice, _with_room(region.steps_from(z)), z, np.eye(len(z)))
        return cls(steps, lattice.assignment(z))

    @cached_property
    def moves(self) -> list[Move]:
        axes = self.steps.lattice.axes
        return [(j, k) for j, axis in enumerate(axes) for k in axis.beside(self.center[j])]

    @cached_property
    def changes(self) -> Matrix:
        """Of the levels, for each move."""
        lattice, changes = self.steps.lattice, np.zeros((len(self.moves), len(self.center)))
        for change, (j, k) in zip(changes, self.moves, strict=True):
            change[j] = lattice.level(j, k) - lattice.level(j, self.center[j])
        return changes

    @cached_property
    def simple_moves(self) -> list[tuple[Move, ...]]:
        """The feasible single moves, and then the feasible pairs in which one is blocked."""
        moves, axes = self.moves, np.array([axis for axis, _ in self.moves])
        levels = self.steps.lattice.levels(self.center) + self.changes
        is_free = self.are_feasible(levels)
        found: list[tuple[Move, ...]] = [(move,) for move in compress(moves, is_free)]
        for first, move in enumerate(moves):
            others = np.flatnonzero((axes > axes[first]) & ~(is_free & is_free[first]))
            fits = self.are_feasible(levels[first] + self.changes[others])
            found += [(move, moves[second]) for second in others[fits].tolist()]
        return found

    def are_feasible(self, levels: Matrix) -> Mask:
        """Whether the continuous variables can make each row feasible. It seldom takes a QP."""
        region = self.steps.region
        steps, fits = self.steps.lattice.steps_by(levels - self.steps.origin)
        rows, steps = np.flatnonzero(fits), steps[fits]
        is_broken = np.hstack(
            [steps < region.lower, steps > region.upper, steps @ region.normals.T > region.offsets]
        )
        fits[rows] = ~is_broken.any(axis=1)
        is_open = ~fits[rows] & ~is_broken[:, self._is_rigid].any(axis=1)
        for row, step in zip(rows[is_open], steps[is_open], strict=True):
            pinned = self.steps.within(levels[row], levels[row])
            fits[row] = pinned is not None and nearest_to(step)(pinned) is not None
        return fits

    @cached_property
    def _is_rigid(self) -> Mask:
        """The faces that the continuous variables cannot move."""
        lattice, region = self.steps.lattice, self.steps.region
        free = np.eye(region.dimension) - lattice.inverse @ lattice.slopes
        rates = np.abs(np.vstack([free, free, region.normals @ free])).max(axis=1, initial=0.0)
        is_rigid: Mask = rates < 1e-9
        return is_rigid


def _with_room(steps: Region) -> Region:
    """A grid point may lie on a face, which the region has moved in by its rounding margin."""
    return Region(
        steps.lower - 1e-9, steps.upper + 1e-9, steps.normals, steps.offsets + 1e-9, steps.inside
    )


def _after(center: Assignment, *moves: Move) -> Assignment:
    indices = list(center)
    for axis, index in moves:
        indices[axis] = index
    return tuple(indices)


def _repaired(steps: Slice, center: Assignment, move: Move) -> Iterator[Assignment]:
    (axis, index), lattice = move, steps.lattice
    lower, upper = np.full((2, len(center)), [[-np.inf], [np.inf]])
    (lower if index > center[axis] else upper)[axis] = lattice.level(axis, index)
    if (region := steps.within(lower, upper)) is not None:
        moved = Slice(lattice, region, steps.origin, steps.slopes)
        search = BranchAndBound(moved, nearest_to(np.zeros(region.dimension)))
        yield from (leaf.assignment for leaf in search.quickly(nodes=20, share=0.1)[:1])
