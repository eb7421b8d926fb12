"""Find the dimension that a region really has, and a point well inside it.

The paper assumes independent equalities and an interior. Real problems have fixed variables,
repeated rows, and inequalities that can only hold as equalities. Those are found here.
"""

import contextlib

import numpy as np
from attrs import evolve, frozen
from scipy import linalg

from fle_asktell.arrays import EPS, Indices, Mask, Vector, largest, row_norms, unit_rows
from fle_asktell.errors import InfeasibleError, InputError
from fle_asktell.geometry.balance import balancing_scale
from fle_asktell.geometry.frame import Faces, faces_of, frame_of, level_rows
from fle_asktell.geometry.lp import ACCURACY, always_active, find_ball
from fle_asktell.problem.region import Problem
from fle_asktell.wording.messages import Message, listed

_DEPENDENT = 2e-13  # A unit row this close to the span of the others adds nothing.
_NO_ROOM = 1e-13  # A gap of this share of a row's terms is rounding, not an interior.
_BROKEN = 10  # A level that misses its limit by this many times its room is in conflict.
_MET = 1e-11
_MAX_ZOOMS = 40
_MAX_NAMES = 12


@frozen(eq=False)
class Hull:
    """A problem in which every equality is stated as one.

    `equalities` are independent rows of the matrix that imply the other equalities. `center`
    satisfies them, and satisfies every inequality with room for rounding.
    """

    problem: Problem
    equalities: Indices
    center: Vector


def hull_of(problem: Problem) -> Hull:
    """Raise `InfeasibleError` if the region is empty.

    Units that balance the rows can make a variable's whole range look like rounding. So a refusal
    stands only if no point is found in the units of the ranges either.
    """
    start = np.clip(problem.x0, problem.lower, problem.upper)
    if not len(problem.matrix):
        return Hull(problem, np.empty(0, dtype=np.intp), start)
    scale = balancing_scale(problem)
    refusal = None
    try:
        if _is_met(problem, (hull := _hull_in(problem, start, scale)).center):
            return hull
    except InputError as error:
        refusal = error
    ranges = problem.upper - problem.lower
    with contextlib.suppress(InputError):
        own = _hull_in(problem, start, np.where((ranges > 0) & (ranges < np.inf), ranges, scale))
        if _is_met(problem, own.center):
            return own
    if refusal is not None:
        raise refusal
    return hull


def _is_met(problem: Problem, x: Vector) -> bool:
    """To the rounding of each level's own terms, which no choice of units changes."""
    levels, slack = problem.levels(x), _MET * problem.term_sizes(x)
    return bool(((problem.low - slack <= levels) & (levels <= problem.high + slack)).all())


def _hull_in(problem: Problem, start: Vector, scale: Vector) -> Hull:
    hull = Hull(problem, _independent_equalities(problem, scale), start)
    while True:
        center, tight = _find_interior(hull, scale)
        if tight is None:
            return evolve(hull, center=center)
        hull = Hull(tight, _independent_equalities(tight, scale), center)


def rounding_shares(problem: Problem) -> Vector:
    """By what share of its terms each level can differ between two orders of summation."""
    counts = np.count_nonzero(problem.matrix, axis=1)
    return np.concatenate([np.zeros(problem.n), EPS * (counts + 1.0)])


def _independent_equalities(problem: Problem, scale: Vector) -> Indices:
    stated = np.flatnonzero(problem.pinned[problem.n :])
    rows = unit_rows(problem.matrix[stated] * scale * ~problem.pinned[: problem.n])
    triangle, order = linalg.qr(rows.T, mode="r", pivoting=True)
    rank = np.count_nonzero(np.abs(triangle.diagonal()) > _DEPENDENT)
    return np.sort(stated[order[:rank]])


def _find_interior(hull: Hull, scale: Vector) -> tuple[Vector, Problem | None]:
    """An interior point; or a point, and the problem with more of its equalities stated.

    An LP solver is far less accurate than a float. When it cannot tell a thin region from a flat
    or an empty one, it is asked again about a magnified neighbourhood of its answer.
    """
    problem, x, unit = hull.problem, hull.center, 1.0
    for _ in range(_MAX_ZOOMS):
        x, blur = _onto_equalities(hull, x, scale)
        level_room = _room(problem, x, scale) + problem.term_sizes(blur)
        _check_dependent(hull, x, level_room, scale)
        frame = frame_of(problem, hull.equalities, x, scale)
        faces = faces_of(problem, frame)
        varying = faces.rates > 0
        room = level_room[faces.levels] / _rates(faces)
        cramped = faces.slack <= room
        if not cramped.any():
            return x, None
        if not cramped[varying].any():
            return x, _pin_constant(hull, faces, cramped, room, scale)
        spare = (faces.slack - 2 * room)[varying]
        unit = max(unit, -spare.min())
        ball = find_ball(faces.normals[varying], spare / unit)
        weights = np.zeros(len(varying))
        weights[varying] = ball.weights
        # The faces that hold the ball are `gap` apart, and `doubt` of that may be rounding.
        gap, doubt = float(weights @ faces.slack), 4 * float(weights @ room)
        if gap < -max(ACCURACY * unit, doubt):
            raise _conflict(hull, faces.levels, weights * faces.sides / _rates(faces), scale)
        if doubt >= max(ACCURACY * unit, gap):
            active = varying & (faces.slack <= 4 * room)
            active[active] = always_active(faces.normals[active])
            return x, _pin(problem, faces, active | (weights > ACCURACY))
        x = frame.to_x(unit * ball.deep_point)
        if ball.radius <= ACCURACY:
            unit *= 10 * ACCURACY
    raise InputError("constraints are too badly scaled to find a point that satisfies them")


def _rates(faces: Faces) -> Vector:
    return np.where(faces.rates > 0, faces.rates, 1.0)


def _room(problem: Problem, x: Vector, scale: Vector) -> Vector:
    """The least slack of each level that counts as room. It does not vanish at x = 0."""
    shares = np.maximum(_NO_ROOM, 2 * rounding_shares(problem))
    shares[: problem.n] = 4 * EPS
    return shares * problem.term_sizes(np.abs(x) + 1e-6 * scale)


def _onto_equalities(hull: Hull, x: Vector, scale: Vector) -> tuple[Vector, Vector]:
    """The nearest point that meets the equalities, and how far their rounding can move it."""
    problem = hull.problem
    fixed = problem.pinned[: problem.n]
    x = np.where(fixed, problem.lower, x)
    rows, sides = problem.matrix[hull.equalities], problem.low[problem.n + hull.equalities]
    scaled = rows * scale * ~fixed
    inverse = (scale * ~fixed)[:, None] * np.linalg.pinv(unit_rows(scaled), rtol=0)
    inverse /= row_norms(scaled)
    for _ in range(3):
        x = x + inverse @ (sides - rows @ x)
    return x, np.abs(inverse) @ (2 * EPS * np.abs(rows) @ np.abs(x))


def _check_dependent(hull: Hull, x: Vector, room: Vector, scale: Vector) -> None:
    """The equalities that were left out must hold wherever the independent ones do."""
    problem = hull.problem
    dependent = problem.pinned
    dependent[problem.n + hull.equalities] = False
    errors = np.abs(problem.levels(x) - problem.low)
    broken = np.flatnonzero(dependent & (errors > _BROKEN * room))
    if len(broken):
        raise _conflict(hull, broken[:1], np.ones(1), scale)


def _pin_constant(hull: Hull, faces: Faces, cramped: Mask, room: Vector, scale: Vector) -> Problem:
    """A level that the equalities settle on its limit is an equality; beyond it, a conflict."""
    broken = np.flatnonzero(faces.slack < -_BROKEN * room)
    if len(broken):
        raise _conflict(hull, faces.levels[broken[:1]], np.ones(1), scale)
    return _pin(hull.problem, faces, cramped)


def _pin(problem: Problem, faces: Faces, chosen: Mask) -> Problem:
    low, high = problem.low.copy(), problem.high.copy()
    levels = faces.levels[chosen]
    low[levels] = high[levels] = np.where(faces.sides[chosen] > 0, high[levels], low[levels])
    return evolve(problem, low=low, high=high)


def _conflict(hull: Hull, levels: Indices, weights: Vector, scale: Vector) -> InfeasibleError:
    """Name the levels of a contradictory combination, and the equalities that cancel it."""
    problem = hull.problem
    levels, weights = levels[weights != 0], weights[weights != 0]
    terms = weights[:, None] * level_rows(problem, levels) * scale
    fixed = np.flatnonzero(problem.pinned[: problem.n])
    equalities = np.concatenate([fixed, problem.n + hull.equalities])
    rows = unit_rows(level_rows(problem, equalities) * scale)
    multipliers = np.linalg.lstsq(rows.T, terms.sum(axis=0))[0]
    involved = np.union1d(levels, equalities[np.abs(multipliers) > 1e-9 * largest(terms)])
    named = listed(map(problem.term, involved.tolist()), _MAX_NAMES)
    template = "No point satisfies the bounds and constraints. In conflict: {levels}."
    return InfeasibleError(Message.of(template, levels=named))
