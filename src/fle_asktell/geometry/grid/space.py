"""The coordinates of a relaxation, and the way back from them to a feasible grid point."""

from functools import cached_property

import numpy as np
from attrs import asdict, evolve, field, frozen

from fle_asktell.arrays import Mask, Matrix, Vector
from fle_asktell.geometry.grid.branching import BranchAndBound, Slice, nearest_to
from fle_asktell.geometry.grid.lattice import Assignment, Lattice
from fle_asktell.geometry.grid.relaxation import Grid
from fle_asktell.geometry.space import Space

_FINE = 1e-3  # In units. A descent on the grid places continuous variables no better.


@frozen(eq=False)
class GridSpace(Space):
    """The space of the relaxation, whose `origin` and `place` are the caller's grid points."""

    grid: Grid
    lattice: Lattice
    _verdicts: dict[bytes, bool] = field(factory=dict, init=False)

    @classmethod
    def of(cls, grid: Grid, relaxed: Space, origin: Vector) -> "GridSpace":
        fields = asdict(evolve(relaxed, origin=origin), recurse=False)
        return cls(**fields, grid=grid, lattice=grid.lattice(relaxed))

    def rescaled(self, origin: Vector, scale: Vector) -> "GridSpace":
        """No unit is shorter than the distance to its variable's next value."""
        lattice, columns, scale = self.lattice, self.lattice.columns, scale.copy()
        gaps = lattice.gaps(lattice.nearest(self.to_y(origin)[columns]))
        scale[columns] = np.maximum(scale[columns], gaps)
        relaxed = Space.rescaled(self, self.grid.embedded(origin), scale)
        return GridSpace.of(self.grid, relaxed, origin)

    @cached_property
    def coarse(self) -> Lattice:
        """The grid that steps keep to. Beside coarse variables, very fine ones count as continuous.

        Their trust region would else shrink to the finest step. `place` rounds them, which it could
        not do well in an equality.
        """
        lattice, spacings = self.lattice, self.lattice.spacings(np.zeros(self.region.dimension))
        is_fine = _is_fine(spacings) & np.isin(lattice.columns, self.frame.alone)
        return lattice.only(~is_fine) if is_fine.any() and (spacings >= _FINE).any() else lattice

    def held(self, z: Vector | None = None) -> list[int]:
        """The discrete variables of the `coarse` grid, but for any that are very fine near `z`."""
        free = set(self.lattice.columns) - set(self.coarse.columns)
        if z is not None:
            free.update(self.lattice.columns[_is_fine(self.lattice.spacings(z))])
        return [index for index in self.grid.axes if index not in free]

    def to_y(self, x: Vector) -> Vector:
        return self.warp.to_y(self.grid.embedded(x))

    def slopes_in_x(self, slopes: Matrix, x: Vector) -> Matrix:
        return Space.slopes_in_x(self, slopes, self.grid.embedded(x))[:, : len(x)]

    def admits(self, x: Vector) -> bool:
        if not np.array_equal(self.grid.rounded(x), x):
            return False
        if Space.admits(self, embedded := self.grid.embedded(x)):
            return True
        return self.checker.admits(
            self.warp.to_y(embedded), is_lenient=True
        ) and self._meets_pinned(x)

    def _meets_pinned(self, x: Vector) -> bool:
        """Whether the rows that `x` misses by rounding are equalities, given its assignment.

        That takes LPs, and each result asks again, so the answer is kept.
        """
        if (key := x.tobytes()) not in self._verdicts:
            pinned = self.grid.pinned(x, self.frame.scale)
            self._verdicts[key] = pinned is not None and pinned.admits(x)
        return self._verdicts[key]

    def place(self, z: Vector) -> Vector:
        """Steps propose grid points. For any other z, it is the nearest that is quickly found."""
        if not z.any():
            return self.origin
        if (x := self.exactly(z, self.lattice.assignment(z))) is None:
            x = self.nearest(z, nodes=50 + 5 * len(self.lattice.axes))[0]
        return self.origin if x is None else x

    def nearest(self, z: Vector, nodes: int) -> tuple[Vector | None, bool]:
        """The nearest feasible grid point, if one is found; and whether the search was complete."""
        if not len(z):
            return None, True
        steps = Slice.of(self.lattice, self.region, 0 * z, np.eye(len(z)))
        search = BranchAndBound(steps, nearest_to(z), lambda at: self.exactly(z, at) is not None)
        leaves = search(nodes, share=0.01)
        best = self.exactly(leaves[0].step, leaves[0].assignment) if leaves else None
        return best, search.is_exhausted

    def exactly(self, z: Vector, assignment: Assignment) -> Vector | None:
        """The feasible point with this assignment that is nearest to `z`, if there is one."""
        lattice, relaxed, y = self.lattice, self.hull.problem, self.frame.to_x(z)
        near = 1e-9 * np.minimum(self.frame.scale, np.abs(y - self.frame.origin))  # A QP's error.
        y = np.where(y - relaxed.lower <= near, relaxed.lower, y)
        embedded = self.warp.to_x(np.where(relaxed.upper - y <= near, relaxed.upper, y))
        embedded[lattice.columns] = lattice.values(assignment)
        if (relaxed.matrix[len(self.grid.problem.matrix) :] @ embedded != 1).any():
            return None  # A choice has no text, or two.
        x = self.grid.from_embedded(embedded)
        if Space.admits(self, embedded):
            return x
        pinned = self.grid.pinned(x, self.frame.scale)
        return None if pinned is None else pinned.origin


def _is_fine(spacings: Vector) -> Mask:
    return (spacings > 0) & (spacings < _FINE)
