"""Gradients whose differences are tuned to the noise and the curvature."""

from functools import partial
from itertools import compress

import numpy as np

from fle_asktell.arrays import EPS, Matrix, Vector, largest, norm, row_norms, unit_rows
from fle_asktell.local.differences import forward_differences, probe
from fle_asktell.local.rays import SECOND_TRIES
from fle_asktell.local.tolerances import BEYOND_NOISE, Tolerances
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Proposal, Step, evaluate, together
from fle_asktell.steps.state import Slope, State

LONGEST = 0.1  # A longer difference would be no slope at the point, however flat it seems there.
_JITTER = 30  # In differences: so many that a whole stencil seldom crosses back over a kink.
_JITTER_DRAWS = 4
_NEAR_JITTER = 2e-5  # Beyond this it makes do with a third, since far planes certify less.
_PURE = 1e-3  # The most by which a plane may miss a change within its own stencil, as a share.
_RADIUS = 1e-2  # In units. The slope of a smooth piece hardly changes over less.


def tuned_slope(
    state: State, point: Point, hessian: Matrix | None, noise: float, jitter: bool
) -> Step[Slope | None]:
    """A gradient with each step as long as the noise and the curvature along it call for.

    Differences taken on a kink mix its sides into a slope that the function has nowhere. With
    `jitter` they are taken at a random point close by, which is on one side. A mixed slope can
    certify a false minimum, so a point that fails or is overdue is replaced by another.
    """
    noise = max(noise, EPS * abs(point.value))
    stencil = partial(tuned_steps, state, hessian, noise=noise)
    for _ in range(_JITTER_DRAWS * jitter):
        z = _jittered(state, point.z, _jitter_length(state, point.z, stencil(point.z)))
        nearby = yield from evaluate(
            z, Purpose.DIFFERENCE, lambda at: [Proposal(at + stencil(at), Purpose.DIFFERENCE)]
        )
        if not nearby.failed:
            point = nearby
            break
    return (yield from forward_differences(state.region, point, stencil(point.z)))


def false_slopes(tolerances: Tolerances, active: list[Slope], center: Point) -> Step[list[Slope]]:
    """Those `active` slopes that may not certify a minimum, since they could block a kink's floor.

    Differences from before the walls were known are too short for their rounding. And jittered ones
    sometimes cross a kink. Such a plane misses the value at the `center`, if it is the only one; or
    else one within its own stencil, which costs an evaluation.
    """
    if len(active) == 1:
        reach = norm(active[0].gradient) * norm(center.z - active[0].point.z)
        return active if _error(active[0], center) > reach / 10 + tolerances.real_gain else []
    if short := [slope for slope in active if slope.spacing < active[-1].spacing / 10]:
        return short
    answers = yield from together(_is_mixed(tolerances, slope) for slope in active)
    return list(compress(active, answers))


def _is_mixed(tolerances: Tolerances, slope: Slope) -> Step[bool]:
    """Across a steep wall, a thousandth of one difference is enough to level the floor."""
    state, point, spacing = tolerances.state, slope.point, slope.spacing
    centroid = state.stencil(point.z, spacing).sum(axis=0, keepdims=True) / (len(point.z) + 1)
    (within,) = yield from probe(state.region, point, centroid, Purpose.DIFFERENCE, SECOND_TRIES)
    by_curvature = min(_PURE, spacing / _RADIUS) * norm(slope.gradient) * spacing
    return (
        not _error(slope, within)
        <= BEYOND_NOISE * tolerances.noise.level + tolerances.rounding + by_curvature
    )


def _error(slope: Slope, point: Point) -> float:
    return abs(point.value - slope.point.value - float(slope.gradient @ (point.z - slope.point.z)))


def _least_length(state: State, z: Vector, direction: Vector) -> float:
    """Slopes are taken over the steps as rounded, so some tens of floats are enough."""
    wanted = state.options.difference_step * max(1.0, largest(z))
    return max(wanted, 8 * state.finest_step(z, direction))


def _jitter_length(state: State, z: Vector, steps: Matrix) -> float:
    """Where floats are coarse it makes do with less, or it would hide the last digits of x."""
    wanted = _JITTER * state.options.difference_step * max(1.0, largest(z))
    whole = _JITTER * float(row_norms(steps).max())
    tuned = max(min(whole, _NEAR_JITTER), whole / 3)
    return max(wanted, tuned, 10 * _least_length(state, z, np.ones_like(z)))


def tuned_steps(
    state: State,
    hessian: Matrix | None,
    z: Vector,
    noise: float,
    longest: float = LONGEST,
) -> Matrix:
    if hessian is None:
        hessian = state.archive.variation() * np.eye(len(z))
    least = _least_length(state, z, np.ones_like(z))
    steps = state.stencil(
        z, float(_difference_lengths(noise, hessian.diagonal(), least, longest).max())
    )
    directions = unit_rows(steps)
    leasts = np.array([_least_length(state, z, direction) for direction in directions])
    lengths = _difference_lengths(noise, _curvatures(hessian, directions), leasts, longest)
    return directions * np.minimum(lengths, row_norms(steps))[:, None]


def _curvatures(hessian: Matrix, steps: Matrix) -> Vector:
    if np.count_nonzero(steps) == np.count_nonzero(steps.diagonal()):  # It spares O(m^3).
        return hessian.diagonal() * steps.diagonal() ** 2
    curvatures: Vector = np.einsum("ij,ij->i", steps @ hessian, steps)
    return curvatures


def _difference_lengths(
    noise: float, curvatures: Vector, least: Vector | float, longest: float
) -> Vector:
    """The lengths h that minimise the error of a slope, 2 noise / h + curvature h / 2."""
    lengths: Vector = np.fmax(np.minimum(2 * np.sqrt(noise / curvatures), longest), least)
    return lengths


def _jittered(state: State, z: Vector, length: float) -> Vector:
    """A random mix of a stencil's steps, which is feasible. Its weights keep well away from 0.

    Steps off a face go one way only, so together they would always push to one side of a kink, and
    the other side's plane would never be seen. They count for a tenth of the others.
    """
    m, rng = len(z), state.rng
    steps = state.stencil(z, np.sqrt(m) * length).copy()
    if (is_one_way := state.region.reach(z, -steps) < 1).any() and not is_one_way.all():
        steps = state.stencil(z, 3 * np.sqrt(m) * length).copy()
        is_one_way = state.region.reach(z, -steps) < 1
        steps[is_one_way] /= 10
    steps[(rng.random(m) < 0.5) & ~is_one_way] *= -1
    return z + rng.uniform(0.5, 1) * rng.dirichlet(np.full(m, 3.0)) @ steps
