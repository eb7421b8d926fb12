"""The reduction: from the caller's problem to a region with an interior, and safely back."""

from collections.abc import Callable

import numpy as np
from attrs import frozen

from fle_asktell.arrays import EPS, Vector, largest
from fle_asktell.errors import InputError
from fle_asktell.geometry.frame import Frame, faces_of, frame_of
from fle_asktell.geometry.hull import Hull, hull_of, rounding_shares
from fle_asktell.geometry.projection import project
from fle_asktell.geometry.region import Region, region_of
from fle_asktell.geometry.rounding import Checker
from fle_asktell.problem import Problem

ScaleRule = Callable[[Problem, Vector], Vector]  # From the problem and a feasible start.


@frozen(eq=False)
class Space:
    """Coordinates z with the start at 0, and the region in them."""

    frame: Frame
    region: Region
    checker: Checker

    def place(self, z: Vector) -> Vector:
        """A point that is feasible as the caller computes it, as near to `z` as rounding allows."""
        if not z.any():
            return self.frame.origin
        x = self._polish(z)
        margin = EPS * largest(self.frame.term_sizes(z) / self.frame.scale)
        for _ in range(16):
            if x is not None:
                return x
            x = self._polish(project(self.region.shrunk(margin), z))
            margin *= 8
        return self.frame.origin

    def _polish(self, z: Vector) -> Vector | None:
        return self.checker.polish(self.frame.to_x(z), 2 * EPS * self.frame.term_sizes(z))


def reduce_problem(problem: Problem, scale_rule: ScaleRule) -> Space:
    """Start at `problem.x0` if that is feasible, and at its projection if not."""
    hull = hull_of(problem)
    checker = Checker.of(hull.problem)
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
    varying = faces.rates > 0
    normals, slack = faces.normals[varying], faces.slack[varying]
    inside = frame.to_z(hull.center)
    # Faces move in by the rounding margin, so that a step onto one seldom needs a repair.
    margins = 4 * rounding_shares(problem) * problem.term_sizes(np.abs(origin) + scale)
    moves = margins[faces.levels[varying]] / faces.rates[varying]
    offsets = slack - np.clip((slack - normals @ inside) / 4, 0, moves)
    return Space(frame, region_of(normals, offsets, inside), checker)
