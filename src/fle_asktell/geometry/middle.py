"""The middle of the region, as a start for the variables that have none."""

import contextlib

import numpy as np
from attrs import evolve

from fle_asktell.arrays import Mask, Vector
from fle_asktell.errors import InfeasibleError, InputError
from fle_asktell.geometry.balance import balancing_scale
from fle_asktell.geometry.centre import centre_of
from fle_asktell.geometry.frame import faces_of, frame_of
from fle_asktell.geometry.hull import hull_of
from fle_asktell.geometry.scaling import NO_LIMIT
from fle_asktell.problem.region import Problem
from fle_asktell.wording.messages import Message, Term

_NO_MIDDLE = (
    "{variable} has no start, and no middle, since its range is infinite{scale}. Give it a start, "
    "or bound it on both sides"
)


def with_start(problem: Problem, is_log: Mask) -> Problem:
    """Put the middle in place of each NaN in `x0`.

    That is halfway between the bounds, in the logarithm where that is searched. For variables in
    rows it is the analytic centre, which does not depend on their units. The given starts stay put,
    unless that leaves no feasible point.
    """
    if not (is_open := np.isnan(problem.x0)).any():
        return problem
    low = np.where(problem.low < -NO_LIMIT, -np.inf, problem.low)
    high = np.where(problem.high > NO_LIMIT, np.inf, problem.high)
    lower, upper = low[: problem.n], high[: problem.n]
    halfway = np.where(is_log, np.sqrt(np.where(lower > 0, lower, np.nan)) * np.sqrt(upper), 0.0)
    halfway = np.clip(np.where(is_log, halfway, lower / 2 + upper / 2), lower, upper)
    start = np.where(is_open, halfway, problem.x0)
    region = _without_idle_rows(evolve(problem, x0=start, low=low, high=high))
    if (in_rows := is_open & region.matrix.any(axis=0)).any():
        start[in_rows] = _centre_in_rows(region, in_rows)[in_rows]
    for index in np.flatnonzero(~np.isfinite(start))[:1].tolist():
        raise _no_middle(index, is_log[index])
    return evolve(problem, x0=start)


def _no_middle(index: int, is_log: bool = False) -> InputError:
    variable, scale = Term.variable(index), " in the logarithm" * int(is_log)
    return InputError(Message.of(_NO_MIDDLE, variable=variable, scale=scale))


def _without_idle_rows(problem: Problem) -> Problem:
    """A row that the bounds already imply must not push the centre aside. It becomes 0 <= 1."""
    ends = np.nan_to_num(
        [problem.matrix * problem.lower, problem.matrix * problem.upper],
        posinf=np.inf,
        neginf=-np.inf,
    )
    least, most = ends.min(axis=0).sum(axis=1), ends.max(axis=0).sum(axis=1)
    low, high = problem.low.copy(), problem.high.copy()
    is_idle = (low[problem.n :] <= least) & (most <= high[problem.n :])
    low[problem.n :][is_idle], high[problem.n :][is_idle] = -np.inf, 1.0
    return evolve(problem, matrix=problem.matrix * ~is_idle[:, None], low=low, high=high)


def _centre_in_rows(problem: Problem, is_free: Mask) -> Vector:
    guess = np.clip(np.nan_to_num(problem.x0, posinf=0, neginf=0), problem.lower, problem.upper)
    problem = evolve(problem, x0=guess)
    with contextlib.suppress(InfeasibleError):
        return _centre(_pinned(problem, ~is_free))
    return _centre(_pinned(problem, np.count_nonzero(problem.matrix, axis=0) == 0))


def _pinned(problem: Problem, chosen: Mask) -> Problem:
    low, high = problem.low.copy(), problem.high.copy()
    low[: problem.n][chosen] = high[: problem.n][chosen] = problem.x0[chosen]
    return evolve(problem, low=low, high=high)


def _centre(problem: Problem) -> Vector:
    hull = hull_of(problem)
    frame = frame_of(hull.problem, hull.equalities, hull.center, balancing_scale(problem))
    faces = faces_of(hull.problem, frame)
    z, is_bounded = centre_of(hull, frame, faces.only(faces.rates > 0))
    if not is_bounded:
        is_endless = np.isinf(problem.upper - problem.lower)
        raise _no_middle(int(np.abs(frame.moves(z) * is_endless).argmax()))
    return np.clip(frame.to_x(z), problem.lower, problem.upper)
