"""The reduction: from the caller's problem to a region with an interior, and safely back."""

from collections.abc import Callable, Iterator

import numpy as np
from attrs import frozen

from fle_asktell.arrays import EPS, Vector, largest
from fle_asktell.errors import InputError
from fle_asktell.geometry.frame import Faces, Frame, faces_of, frame_of
from fle_asktell.geometry.hull import Hull, hull_of, rounding_shares
from fle_asktell.geometry.projection import project
from fle_asktell.geometry.qp import solve_qp
from fle_asktell.geometry.region import Region, region_of
from fle_asktell.geometry.rounding import Checker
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

    def rescaled(self, scale: Vector) -> "Space":
        return _space(self.hull, self.checker, self.frame.origin, scale)

    def place(self, z: Vector) -> Vector:
        """A point that is feasible as the caller computes it, as near to `z` as rounding allows."""
        if z.any():
            for nearby in self._repairs(z):
                errors = 2 * EPS * self.frame.term_sizes(nearby)
                x = self.checker.polish(self.frame.to_x(nearby), errors)
                if x is not None:
                    return x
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


def reduce_problem(problem: Problem, scale_rule: ScaleRule) -> Space:
    """Start at `problem.x0` if that is feasible, and at its projection if not."""
    hull = hull_of(problem)
    checker = Checker.of(problem, hull.problem)
    start = problem.x0 if checker.admits(problem.x0) else _project_start(hull, checker)
    return _space(hull, checker, start, scale_rule(hull.problem, start))


def _project_start(hull: Hull, checker: Checker) -> Vector:
    problem = hull.problem
    if not len(problem.matrix):
        return hull.center
    center = _polish_center(hull, checker)
    space = _space(hull, checker, center, np.ones(problem.n))
    return space.place(project(space.region, space.frame.to_z(problem.x0)))


def _polish_center(hull: Hull, checker: Checker) -> Vector:
    # Solving for the equalities leaves errors relative to the largest variable in all the others.
    for share in (0.0, EPS, 1e3 * EPS):
        errors = np.full(hull.problem.n, share * max(largest(hull.center), 1e-6))
        center = checker.polish(hull.center, errors)
        if center is not None:
            return center
    raise InputError("constraints are too badly scaled to be satisfied in floating point")


def _space(hull: Hull, checker: Checker, origin: Vector, scale: Vector) -> Space:
    problem = hull.problem
    frame = frame_of(problem, hull.equalities, origin, scale)
    faces = faces_of(problem, frame)
    faces = faces.only(faces.rates > 0)
    normals, slack = faces.normals, faces.slack
    inside = frame.to_z(hull.center)
    # Faces move in by the rounding margin, so that a step onto one seldom needs a repair.
    margins = 4 * rounding_shares(problem) * problem.term_sizes(np.abs(origin) + scale)
    moves = margins[faces.levels] / faces.rates
    offsets = slack - np.clip((slack - normals @ inside) / 4, 0, moves)
    return Space(frame, region_of(normals, offsets, inside), checker, faces, hull)
