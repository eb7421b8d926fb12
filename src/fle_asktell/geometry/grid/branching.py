"""Minimise a convex function over the points of a region that lie on the grid.

It is branch and bound that dives from the open node with the lowest bound. It is limited by nodes
and not by time, so that a run repeats itself. On a large lattice, a quick search first rounds all
but a core of the axes.
"""

import heapq
import itertools
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
from attrs import define, evolve, field, frozen

from fle_asktell.arrays import EPS, Matrix, Vector, row_norms
from fle_asktell.geometry.grid.lattice import CORE, Assignment, Lattice
from fle_asktell.geometry.qp import solve_qp
from fle_asktell.geometry.region import Region

# It gives the minimiser over a region, and the value there.
Relaxation: TypeAlias = Callable[[Region], tuple[Vector, float] | None]
Box: TypeAlias = tuple[Vector, Vector]  # The lowest and the highest level of each axis.

_ON_THE_GRID = 1e-7  # In the coordinates u.
_WIDTH = 1e-10  # A pinned level keeps this much room, or rounding would make the region empty.


@frozen(eq=False)
class Slice:
    """Steps u in `region`, which take the levels of the `lattice` to `origin + slopes @ u`."""

    lattice: Lattice
    region: Region
    origin: Vector
    slopes: Matrix

    @classmethod
    def of(cls, lattice: Lattice, region: Region, z: Vector, axes: Matrix) -> "Slice":
        """For the points `z + axes @ u`."""
        return cls(lattice, region, lattice.levels_at(z), lattice.slopes @ axes)

    def within(self, lower: Vector, upper: Vector) -> Region | None:
        """The steps that keep the levels between these. None if one is outside and cannot move."""
        rates = np.tile(row_norms(self.slopes), 2)
        room = np.concatenate([self.origin - lower, upper - self.origin])
        room += 8 * EPS * np.tile(np.abs(self.origin), 2)
        if (room[rates == 0] < -1e-9).any():
            return None
        chosen = np.isfinite(room) & (rates > 0)
        normals = np.vstack([-self.slopes, self.slopes])[chosen] / rates[chosen, None]
        return evolve(
            self.region,
            normals=np.vstack([self.region.normals, normals]),
            offsets=np.append(self.region.offsets, room[chosen] / rates[chosen] + _WIDTH),
        )

    def pinned(self, assignment: Assignment) -> Region | None:
        return self.within(*[self.lattice.levels(assignment)] * 2)

    @property
    def whole(self) -> Box:
        infinite = np.full(len(self.origin), np.inf)
        return -infinite, infinite


@frozen(eq=False)
class Node:
    """The solution of a relaxation, and the assignment that is nearest to it."""

    value: float
    step: Vector
    assignment: Assignment
    levels: Vector  # Those of the assignment.
    misses: Vector  # From those to the solution's.
    distances: Vector  # The same in the coordinates u, less rounding.

    @property
    def is_leaf(self) -> bool:
        return not self.distances.max() > _ON_THE_GRID


@define(eq=False)
class BranchAndBound:
    """Call it for the leaves that it finds, the best first."""

    steps: Slice
    relaxation: Relaxation
    is_wanted: Callable[[Assignment], bool] = lambda _: True
    is_exhausted: bool = False  # Whether the last call left no node unexplored.
    _leaves: list[Node] = field(factory=list)
    _open: list[tuple[float, int, Box]] = field(factory=list)
    _count: Iterator[int] = field(factory=itertools.count)

    def __call__(self, nodes: int, share: float = 0.0, box: Box | None = None) -> list[Node]:
        """Branch, but not on a node that promises less than this `share` of the best leaf's value.

        The count of `nodes` may be exceeded threefold while there is no leaf.
        """
        box = box or self.steps.whole
        for solved in range(3 * nodes):
            best = min((leaf.value for leaf in self._leaves), default=np.inf)
            cutoff = best - share * abs(best) if self._leaves else np.inf
            if box is None and self._open and self._open[0][0] < cutoff:
                box = heapq.heappop(self._open)[2]
            self.is_exhausted = box is None
            if box is None or (solved >= nodes and self._leaves):
                break
            box = self._visit(box, cutoff)
        return sorted(self._leaves, key=lambda leaf: leaf.value)

    def quickly(self, nodes: int, share: float) -> list[Node]:
        """The same with two more `nodes` for each axis, and on a large lattice only within a core.

        A root that lies on the grid suggests no core, so it is then the only candidate.
        """
        if not self.steps.lattice.is_large:
            return self(nodes + 2 * len(self.steps.origin), share)
        if (root := self._solve(self.steps.whole)) and not root.is_leaf:
            return self(nodes + 2 * CORE, share, self._core(root))
        return [root] if root and self.is_wanted(root.assignment) else []

    def _core(self, node: Node) -> Box:
        """Pin the half of the axes that is nearest to the grid, and so on, while there is room."""
        box, free = self.steps.whole, np.arange(len(self.steps.origin))
        while len(free) > CORE and not node.is_leaf:
            order = free[np.argsort(-node.distances[free], kind="stable")]
            free, pinned = np.split(order, [max(len(free) // 2, CORE)])
            lower, upper = box[0].copy(), box[1].copy()
            lower[pinned] = upper[pinned] = node.levels[pinned]
            if (inner := self._solve((lower, upper))) is None:
                break
            node, box = inner, (lower, upper)
        return box

    def _solve(self, box: Box, cutoff: float = np.inf) -> Node | None:
        region = self.steps.within(*box)
        if region is None or not (solved := self.relaxation(region)) or solved[1] >= cutoff:
            return None
        (step, value), lattice = solved, self.steps.lattice
        levels = np.clip(self.steps.origin + self.steps.slopes @ step, *box)
        assignment = lattice.nearest(levels)
        misses = levels - (nearest := lattice.levels(assignment))
        distances = (np.abs(misses) - 8 * EPS * np.abs(levels)) / np.maximum(
            row_norms(self.steps.slopes), 1e-2 * _ON_THE_GRID * np.abs(levels) + 1e-300
        )
        return Node(value, step, assignment, nearest, misses, distances)

    def _visit(self, box: Box, cutoff: float) -> Box | None:
        """Solve a node, open its children, and return the one to dive into."""
        if (node := self._solve(box, cutoff)) is None:
            return None
        if not node.is_leaf:
            children = self._split(box, node)
        elif self.is_wanted(node.assignment):
            self._leaves.append(node)
            return None
        else:
            children = self._around(box, node.assignment, node.levels)
        for child in children[1:]:
            heapq.heappush(self._open, (node.value, -next(self._count), child))
        return children[0] if children else None

    def _split(self, box: Box, node: Node) -> list[Box]:
        """The side that has the nearest level, and then the other one."""
        axis = int(node.distances.argmax())
        index, level, is_above = node.assignment[axis], node.levels[axis], node.misses[axis] > 0
        near = _limited(box, axis, *((-np.inf, level) if is_above else (level, np.inf)))
        return [near, *self._beyond(box, axis, index, 1 if is_above else -1)]

    def _around(self, box: Box, assignment: Assignment, levels: Vector) -> list[Box]:
        """Boxes that hold all of this one but the assignment."""
        children = []
        for axis, index in enumerate(assignment):
            children += [*self._beyond(box, axis, index, 1), *self._beyond(box, axis, index, -1)]
            box = _limited(box, axis, levels[axis], levels[axis])
        return children

    def _beyond(self, box: Box, axis: int, index: int, sign: int) -> list[Box]:
        """The part of the box beyond an index, if it has any."""
        lattice = self.steps.lattice
        if index + sign not in lattice.axes[axis].beside(index):
            return []
        level = lattice.level(axis, index + sign)
        part = _limited(box, axis, *((level, np.inf) if sign > 0 else (-np.inf, level)))
        return [part] if part[0][axis] <= part[1][axis] else []


def _limited(box: Box, axis: int, low: float, high: float) -> Box:
    lower, upper = box[0].copy(), box[1].copy()
    lower[axis], upper[axis] = max(lower[axis], low), min(upper[axis], high)
    return lower, upper


def nearest_to(target: Vector) -> Relaxation:
    """For the point that is nearest to this one."""

    def solve(region: Region) -> tuple[Vector, float] | None:
        step = solve_qp(np.eye(len(target)), -target, region, 1.0)
        return None if step is None else (step, float(np.square(step - target).sum()))

    return solve
