"""The assignments next to one, which must be tried before it is called a minimum."""

from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np

from fle_asktell.arrays import Vector
from fle_asktell.geometry.grid.branching import BranchAndBound, Slice, nearest_to
from fle_asktell.geometry.grid.lattice import Assignment, Lattice
from fle_asktell.geometry.region import Region

Move = tuple[int, int]  # An axis, and its new index.


def neighbours(lattice: Lattice, region: Region, z: Vector) -> list[Assignment]:
    """Each discrete variable one value up or down, where that is feasible.

    Where the constraints forbid it, a second variable moves too, as from one text of a choice to
    another. Where no pair will do, it is the nearest feasible point that makes the move.
    """
    center = lattice.assignment(z)
    steps = Slice.of(lattice, _with_room(region.steps_from(z)), z, np.eye(len(z)))
    moves = [(j, k) for j, axis in enumerate(lattice.axes) for k in axis.beside(center[j])]
    is_feasible = _feasibility(steps, z)
    blocked = {move for move in moves if not is_feasible(_after(center, move))}
    pairs = [
        pair
        for pair in combinations(moves, 2)
        if pair[0][0] != pair[1][0] and blocked & set(pair) and is_feasible(_after(center, *pair))
    ]
    found = [_after(center, move) for move in moves if move not in blocked]
    found += [_after(center, *pair) for pair in pairs]
    for move in sorted(blocked.difference(*pairs)):
        found += _repaired(steps, center, move)
    return list(dict.fromkeys(found))


def feasible_assignments(lattice: Lattice, region: Region, z: Vector) -> list[Assignment]:
    steps = Slice.of(lattice, _with_room(region.steps_from(z)), z, np.eye(len(z)))
    return list(filter(_feasibility(steps, z), lattice.assignments()))


def _feasibility(steps: Slice, z: Vector) -> Callable[[Assignment], bool]:
    """Whether the continuous variables can make an assignment feasible. It seldom takes a QP."""
    lattice, region = steps.lattice, steps.region
    free = np.eye(len(z)) - lattice.inverse @ lattice.rows
    rates = np.abs(np.vstack([free, free, region.normals @ free])).max(axis=1, initial=0.0)
    is_rigid = rates < 1e-9  # The faces that the continuous variables cannot move.

    def is_feasible(assignment: Assignment) -> bool:
        if (step := lattice.step_to(z, assignment)) is None:
            return False
        is_broken = region.slack(step) < 0
        if not is_broken.any() or (is_broken & is_rigid).any():
            return not is_broken.any()
        pinned = steps.pinned(assignment)
        return pinned is not None and nearest_to(step)(pinned) is not None

    return is_feasible


def _with_room(steps: Region) -> Region:
    """A grid point may lie on a face, which the region has moved in by its rounding margin."""
    return Region(
        steps.lower - 1e-9, steps.upper + 1e-9, steps.normals, steps.offsets + 1e-9, steps.inside
    )


def _after(center: Assignment, *moves: Move) -> Assignment:
    changed = dict(moves)
    return tuple(changed.get(axis, index) for axis, index in enumerate(center))


def _repaired(steps: Slice, center: Assignment, move: Move) -> Iterator[Assignment]:
    (axis, index), lattice = move, steps.lattice
    lower, upper = np.full((2, len(center)), [[-np.inf], [np.inf]])
    (lower if index > center[axis] else upper)[axis] = lattice.level(axis, index)
    if (region := steps.within(lower, upper)) is not None:
        moved = Slice(lattice, region, steps.origin, steps.rows)
        search = BranchAndBound(moved, nearest_to(np.zeros(region.dimension)))
        yield from (leaf.assignment for leaf in search(20 + 2 * len(center), 0.1)[:1])
