"""The trust region on a grid, and new grid points within it.

It is a box, and never narrower in a discrete variable than the distance to its next value.
"""

from functools import cached_property

import numpy as np
from attrs import define, field, frozen
from scipy import linalg

from fle_asktell.arrays import EPS, Matrix, Vector, norm, row_norms, unit_rows
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.geometry.grid.branching import BranchAndBound, Slice, nearest_to
from fle_asktell.geometry.grid.lattice import Assignment, Lattice
from fle_asktell.geometry.grid.neighbours import short_steps
from fle_asktell.geometry.region import Region
from fle_asktell.geometry.stencil import stencil, widest_step
from fle_asktell.steps.archive import Archive

_LAST_RESORT = 1e-3  # The weight of an axis beside the step to a neighbour.


@define(eq=False)
class Visits:
    """The assignments that are in the archive, or have been asked for."""

    archive: Archive
    lattice: Lattice
    _asked: set[Assignment] = field(factory=set)
    _archived: list[Assignment] = field(factory=list)

    def note(self, z: Vector) -> None:
        self._asked.add(self.lattice.assignment(z))

    def archived(self) -> list[Assignment]:
        """The assignment of each point in the archive."""
        new = list(map(self.lattice.assignment, self.archive.points[len(self._archived) :]))
        self._archived += new
        self._asked.update(new)
        return self._archived

    def is_new(self, assignment: Assignment) -> bool:
        self.archived()
        return assignment not in self._asked

    def is_open(self, assignment: Assignment) -> bool:
        """Whether it has any point left to ask for."""
        return not self.lattice.is_pure or self.is_new(assignment)

    def has_any(self, must_be_new: bool = False) -> bool:
        """Whether an open assignment, or a new one, may be left. Branching is slow to show it."""
        self.archived()
        is_used_up = len(self._asked) >= self.lattice.proper_size
        return not (is_used_up and (must_be_new or self.lattice.is_pure))


def widened(lattice: Lattice, z: Vector, ellipsoid: Ellipsoid) -> Ellipsoid:
    """The ellipsoid, stretched until it reaches the next value of each discrete variable.

    It is stretched in the direction in which it already takes that variable farthest.
    """
    square = ellipsoid.shape @ ellipsoid.shape.T
    for slope, gap in zip(lattice.slopes, lattice.gaps(lattice.assignment(z)), strict=True):
        longest, wanted = square @ slope, (gap / ellipsoid.radius) ** 2
        if 0 < (reach := slope @ longest) < wanted:
            square = square + (wanted - reach) * np.outer(longest / reach, longest / reach)
    squares, directions = np.linalg.eigh(square)
    lengths = np.sqrt(np.maximum(squares, EPS * squares.max()))
    shape, inverse = (directions * lengths) @ directions.T, (directions / lengths) @ directions.T
    return Ellipsoid(ellipsoid.radius, shape, inverse)


def slice_of(
    lattice: Lattice, region: Region, z: Vector, ellipsoid: Ellipsoid, width: float
) -> Slice:
    """The feasible steps from `z` that are at most `width` radii long in any coordinate."""
    axes, box = ellipsoid.axes, np.full(len(z), width)
    normals = np.concatenate([-axes, axes, region.normals @ axes])
    distances = np.maximum(region.slack(z), 0) / row_norms(normals) + 1e-9
    near = np.isfinite(distances) & (distances < width * np.abs(unit_rows(normals)).sum(axis=1))
    steps = Region(-box, box, unit_rows(normals[near]), distances[near], 0 * z)
    return Slice.of(lattice, steps, z, axes)


@frozen(eq=False)
class GridSampler:
    """New grid points near `z`, as steps in the radii of an `ellipsoid`."""

    visits: Visits
    region: Region
    z: Vector
    ellipsoid: Ellipsoid

    def along(self, move: Vector) -> Vector | None:
        """To the one that is nearest to a `move`, or to its opposite."""
        if not self.visits.has_any():
            return None
        target = widest_step(self._steps.region, move / norm(move), norm(move))
        if self.visits.lattice.is_large and (rounded := self._rounded(target)) is not None:
            return rounded
        search = BranchAndBound(self._steps, nearest_to(target), self.visits.is_open)
        leaves = search.quickly(nodes=10, share=0.3)
        return leaves[0].step if leaves else None

    def spanning_moves(self) -> Matrix:
        """A basis of moves that are about a radius long.

        On a large lattice they lead towards neighbours as far as those span, so that rounding is
        enough. The stencil of the relaxation would take many QPs for each.
        """
        lattice, z, ellipsoid = self.visits.lattice, self.z, self.ellipsoid
        if not lattice.is_large:
            return stencil(slice_of(lattice, self.region, z, ellipsoid, 2.0).region, 0 * z, 1.0)
        short = short_steps(lattice, self.region, z) @ ellipsoid.inverse.T
        moves = np.vstack([short, np.eye(len(z))])
        weighted = np.vstack([unit_rows(short), _LAST_RESORT * np.eye(len(z))])
        chosen = moves[np.sort(linalg.qr(weighted.T, mode="r", pivoting=True)[1][: len(z)])]
        long_enough: Matrix = chosen / np.minimum(row_norms(chosen), 1.0)[:, None]
        return long_enough

    @cached_property
    def _steps(self) -> Slice:
        return slice_of(self.visits.lattice, self.region, self.z, self.ellipsoid, 3.0)

    def _rounded(self, target: Vector) -> Vector | None:
        """With each discrete variable at its nearest value, if that is feasible and new."""
        lattice, point = self.visits.lattice, self.z + self.ellipsoid.axes @ target
        step = lattice.step_to(point, assignment := lattice.assignment(point))
        if step is None or not self.visits.is_open(assignment):
            return None
        rounded = target + self.ellipsoid.inverse @ step
        return rounded if (self._steps.region.slack(rounded) >= 0).all() else None
