"""Gradients whose differences are tuned to the noise and the curvature."""

import numpy as np

from fle_asktell.arrays import EPS, Matrix, Vector, largest, row_norms, unit_rows
from fle_asktell.result import Purpose
from fle_asktell.steps.differences import forward_differences
from fle_asktell.steps.protocol import Point, Step, first_accepted, together
from fle_asktell.steps.state import Slope, State

_LONGEST = 0.1  # A longer difference would be no slope at the point, however flat it seems there.
_JITTER_DRAWS = 4
_LONGEST_JITTER = 2e-5  # A plane from much further away could not certify a minimum.


def tuned_slope(
    state: State, point: Point, hessian: Matrix | None, noise: float, jitter: bool
) -> Step[Slope | None]:
    """A gradient with each step as long as the noise and the curvature along it call for.

    Differences taken on a kink mix its sides into a slope that the function has nowhere. With
    `jitter` they are taken at a random point close by, which is on one side. A mixed slope can
    certify a false minimum, so a point that fails or is overdue is replaced by another.
    """
    noise = max(noise, EPS * abs(point.value))
    if jitter:
        length = _jitter_length(state, point.z, tuned_steps(state, hessian, point.z, noise))
        draws = (_jittered(state, point.z, length) for _ in range(_JITTER_DRAWS))
        nearby = yield from first_accepted(draws, Purpose.DIFFERENCE, lambda p: not p.failed, 1)
        point = nearby or point
        state.move_to(point)
    steps = tuned_steps(state, hessian, point.z, noise)
    slope = yield from forward_differences(state.region, point, steps)
    if slope is not None:
        state.report.note(slope)
    return slope


def accurate_slope(state: State, point: Point, hessian: Matrix, noise: float) -> Step[Slope | None]:
    """A gradient without the error from curvature, which in a narrow valley hides the slope.

    Two stencils cancel it. Then only third powers err, so the steps can be far longer.
    """
    steps = tuned_steps(state, hessian, point.z, max(noise, EPS * abs(point.value)), power=2 / 3)
    long, short = yield from together(
        forward_differences(state.region, point, share * steps) for share in (1.0, 0.5)
    )
    if long is None or short is None:
        return None
    state.report.note(Slope(point, 2 * short.gradient - long.gradient))
    return state.report.slope


def _least_length(state: State, z: Vector, direction: Vector) -> float:
    """Slopes are taken over the steps as rounded, so some tens of floats are enough."""
    wanted = state.options.difference_step * max(1.0, largest(z))
    return max(wanted, 8 * state.finest_step(z, direction))


def _jitter_length(state: State, z: Vector, steps: Matrix) -> float:
    """So many differences that a whole stencil seldom crosses back over the kink.

    Where floats are coarse it makes do with fewer, or it would hide the last digits of x.
    """
    wanted = 100 * state.options.difference_step * max(1.0, largest(z))
    tuned = min(100 * float(row_norms(steps).max()), _LONGEST_JITTER)
    return max(wanted, tuned, 10 * _least_length(state, z, np.ones_like(z)))


def tuned_steps(
    state: State,
    hessian: Matrix | None,
    z: Vector,
    noise: float,
    power: float = 1.0,
    longest: float = _LONGEST,
) -> Matrix:
    if hessian is None:
        hessian = state.archive.variation() * np.eye(len(z))
    least = _least_length(state, z, np.ones_like(z))
    steps = state.stencil(
        z, float(_difference_lengths(noise, hessian.diagonal(), least, longest).max() ** power)
    )
    directions = unit_rows(steps)
    leasts = np.array([_least_length(state, z, direction) for direction in directions])
    lengths = _difference_lengths(noise, _curvatures(hessian, directions), leasts, longest)
    return directions * np.minimum(lengths**power, row_norms(steps))[:, None]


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
