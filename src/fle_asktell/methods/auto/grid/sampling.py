"""The trust region on a grid, and new grid points within it.

It is a box, and never narrower in a discrete variable than the way to its next value.
"""

import numpy as np
from attrs import define, field

from fle_asktell.arrays import EPS, Vector, norm, row_norms, unit_rows
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.geometry.grid.branching import BranchAndBound, Slice, nearest_to
from fle_asktell.geometry.grid.lattice import Assignment, Lattice
from fle_asktell.geometry.region import Region
from fle_asktell.geometry.stencil import widest_step
from fle_asktell.steps.archive import Archive


@define(eq=False)
class Visits:
    """The assignments that are in the archive, or have been asked for."""

    archive: Archive
    lattice: Lattice
    _asked: set[Assignment] = field(factory=set)
    _of_rows: list[Assignment] = field(factory=list)

    def note(self, z: Vector) -> None:
        self._asked.add(self.lattice.assignment(z))

    def of_rows(self) -> list[Assignment]:
        """That of each row of the archive."""
        new = list(map(self.lattice.assignment, self.archive.points[len(self._of_rows) :]))
        self._of_rows += new
        self._asked.update(new)
        return self._of_rows

    def is_new(self, assignment: Assignment) -> bool:
        self.of_rows()
        return assignment not in self._asked

    def is_open(self, assignment: Assignment) -> bool:
        """Whether it has any point left to ask for."""
        return not self.lattice.is_pure or self.is_new(assignment)


def widened(lattice: Lattice, z: Vector, ellipsoid: Ellipsoid) -> Ellipsoid:
    """The ellipsoid, stretched until it reaches the next value of each discrete variable.

    It is stretched in the direction in which it already takes that variable farthest.
    """
    square = ellipsoid.shape @ ellipsoid.shape.T
    for row, gap in zip(lattice.rows, lattice.gaps(lattice.assignment(z)), strict=True):
        way, wanted = square @ row, (gap / ellipsoid.radius) ** 2
        if 0 < (reach := row @ way) < wanted:
            square = square + (wanted - reach) * np.outer(way / reach, way / reach)
    squares, directions = np.linalg.eigh(square)
    lengths = np.sqrt(np.maximum(squares, EPS * squares.max()))
    shape, inverse = (directions * lengths) @ directions.T, (directions / lengths) @ directions.T
    return Ellipsoid(ellipsoid.radius, shape, inverse)


def slice_of(
    lattice: Lattice, region: Region, z: Vector, ellipsoid: Ellipsoid, width: float
) -> Slice:
    """The feasible steps from `z` that are at most `width` radii long in any coordinate."""
    axes, box = ellipsoid.axes, np.full(len(z), width)
    rows = np.concatenate([-axes, axes, region.normals @ axes])
    distances = np.maximum(region.slack(z), 0) / row_norms(rows) + 1e-9
    near = np.isfinite(distances) & (distances < width * np.abs(unit_rows(rows)).sum(axis=1))
    steps = Region(-box, box, unit_rows(rows[near]), distances[near], 0 * z)
    return Slice.of(lattice, steps, z, axes)


def sample_along(
    visits: Visits, region: Region, z: Vector, ellipsoid: Ellipsoid, move: Vector
) -> Vector | None:
    """The step in radii to the new grid point that is nearest to a `move`, or to its opposite."""
    steps = slice_of(visits.lattice, region, z, ellipsoid, 3.0)
    target = widest_step(steps.region, move / norm(move), norm(move))
    search = BranchAndBound(steps, nearest_to(target), visits.is_open)
    leaves = search(nodes=10 + 2 * len(steps.origin), share=0.3)
    return leaves[0].step if leaves else None
