"""The reduction: from the caller's problem to a region with an interior, and safely back."""

from collections.abc import Callable, Iterator

import numpy as np
from attrs import frozen

from fle_asktell.arrays import EPS, Mask, Matrix, Vector, largest
from fle_asktell.errors import InputError
from fle_asktell.geometry.frame import Faces, Frame, faces_of, frame_of
from fle_asktell.geometry.hull import Hull, hull_of, rounding_shares
from fle_asktell.geometry.projection import project
from fle_asktell.geometry.qp import solve_qp
from fle_asktell.geometry.region import Region, region_of
from fle_asktell.geometry.rounding import Checker
from fle_asktell.geometry.warp import Warp
from fle_asktell.problem.region import Problem

ScaleRule = Callable[[Problem, Vector], Vector]  # From the problem and a feasible start.


@frozen(eq=False)
class Space:
    """Coordinates z with the start at 0, and the region in them."""

    frame: Frame
    region: Region
    checker: Checker
    faces: Faces
    hull: Hull
    warp: Warp  # All the others are in its y.
    origin: Vector  # The point z = 0 in x, to the last bit.

    def rescaled(self, origin: Vector, scale: Vector) -> "Space":
        """The same region, about another feasible point and in other units."""
        return _space(self.hull, self.checker, self.warp, origin, scale)

    def to_y(self, x: Vector) -> Vector:
        return self.warp.to_y(x)

    def to_z(self, x: Vector) -> Vector:
        return self.frame.to_z(self.to_y(x))

    def slopes_in_x(self, slopes: Matrix, x: Vector) -> Matrix:
        """Rows of slopes in z, as slopes at `x`. Across the equalities they are taken to be 0."""
        frame = self.frame
        moves = np.zeros((len(slopes), len(x)))
        moves[:, frame.alone] = slopes[:, : len(frame.alone)]
        moves[:, frame.coupled] = slopes[:, len(frame.alone) :] @ frame.basis.T
        return moves / (frame.scale * np.where(self.warp.is_log, x, 1.0))

    def admits(self, x: Vector) -> bool:
        return self.warp.admits(x) and self.checker.admits(self.warp.to_y(x))

    def place(self, z: Vector) -> Vector:
        """A point that is feasible as the caller computes it, as near to `z` as rounding allows."""
        return self.warp.to_x(self._place(z)) if z.any() else self.origin

    def _place(self, z: Vector) -> Vector:
        for nearby in self._repairs(z):
            errors = 2 * EPS * self.frame.term_sizes(nearby)
            y = self.checker.polish(self.frame.to_x(nearby), errors)
            if y is not None:
                return y
        return self.frame.origin

    def _repairs(self, z: Vector) -> Iterator[Vector]:
        """`z` itself, and then points ever further from the faces near it."""
        yield z
        z = project(self.region, z)
        blurs = self._blurs(z)
        for factor in (2, 16, 128):
            step = _step_clear(self.faces, z, factor * blurs)
            if step is not None:
                yield z + step
        margin = EPS * largest(self.frame.term_sizes(z) / self.frame.scale)
        for power in range(16):
            yield project(self.region.shrunk(margin * 8.0**power), z)

    def _blurs(self, z: Vector) -> Vector:
        """How far rounding can move each face, as seen from `z`."""
        problem = self.checker.problem
        errors = EPS * problem.term_sizes(self.frame.term_sizes(z))
        errors += rounding_shares(problem) * problem.term_sizes(self.frame.to_x(z))
        return errors[self.faces.levels] / self.faces.rates


def _step_clear(faces: Faces, z: Vector, margins: Vector) -> Vector | None:
    """The shortest step that leaves each face its own margin, if there is room for one."""
    spare = faces.slack - faces.normals @ z - margins
    size = largest(np.minimum(spare, 0))
    near = spare <= 1e6 * size
    zero = np.zeros_like(z)
    return solve_qp(np.eye(len(z)), zero, region_of(faces.normals[near], spare[near], zero), size)


def reduce_problem(problem: Problem, scale_rule: ScaleRule, is_log: Mask | None = None) -> Space:
    """Start at `problem.x0` if that is feasible, and at its projection if not.

    The `scale_rule` works in the logarithms of the variables that `is_log` marks.
    """
    warp = Warp(problem, np.zeros(problem.n, dtype=bool) if is_log is None else is_log)
    warped = warp.warped()
    hull = hull_of(warped)
    checker = Checker.of(warped, hull.problem)
    start = warped.x0 if checker.admits(warped.x0) else _project_start(hull, checker)
    return _space(hull, checker, warp, warp.to_x(start), scale_rule(hull.problem, start))


def _project_start(hull: Hull, checker: Checker) -> Vector:
    problem = hull.problem
    if not len(problem.matrix):
        return hull.center
    center, in_rows = _polish_center(hull, checker), problem.matrix.any(axis=0)
    # The others need only be clipped, and must not drown tiny variables in their rounding.
    wanted = np.where(in_rows, problem.x0, np.clip(problem.x0, problem.lower, problem.upper))
    center = np.where(in_rows, center, wanted)
    # One unit for all keeps distances as they are. Faces keep a margin of some floats of it.
    sizes = np.maximum(np.abs(center), np.abs(wanted))[in_rows]
    unit = 2.0 ** np.floor(np.log2(min(1.0, np.min(sizes[sizes > 0], initial=1.0))))
    unit = max(unit, min(1.0, 1e-20 * largest(sizes)))
    plain = Warp(problem, np.zeros(problem.n, dtype=bool))
    space = _space(hull, checker, plain, center, np.full(problem.n, unit))
    return space.place(project(space.region, space.to_z(wanted)))


def _polish_center(hull: Hull, checker: Checker) -> Vector:
    # Solving for the equalities leaves errors relative to the largest variable in all the others.
    for share in (0.0, EPS, 1e3 * EPS):
        errors = np.full(hull.problem.n, share * max(largest(hull.center), 1e-6))
        center = checker.polish(hull.center, errors)
        if center is not None:
            return center
    raise InputError("constraints are too badly scaled to be satisfied in floating point")


def _space(hull: Hull, checker: Checker, warp: Warp, x: Vector, scale: Vector) -> Space:
    problem, origin = hull.problem, warp.to_y(x)
    frame = frame_of(problem, hull.equalities, origin, scale)
    faces = faces_of(problem, frame)
    faces = faces.only(faces.rates > 0)
    normals, slack = faces.normals, faces.slack
    inside = frame.to_z(hull.center)
    # Faces move in by the rounding margin, so that a step onto one seldom needs a repair.
    margins = 2 * rounding_shares(problem) * problem.term_sizes(np.abs(origin) + scale)
    moves = margins[faces.levels] / faces.rates
    offsets = slack - np.clip((slack - normals @ inside) / 4, 0, moves)
    return Space(frame, region_of(normals, offsets, inside), checker, faces, hull, warp, x)
