"""Gradients whose differences are tuned to the noise and the curvature."""

import numpy as np

from fle_asktell.arrays import EPS, Matrix, Vector, largest, row_norms, unit_rows
from fle_asktell.result import Purpose
from fle_asktell.steps.differences import forward_differences
from fle_asktell.steps.protocol import Point, Step, evaluate
from fle_asktell.steps.state import Slope, State

_LONGEST = 0.1  # A longer difference would be no slope at the point, however flat it seems there.
_JITTER = 100  # In differences, so that a whole stencil seldom crosses back over the kink.


def tuned_slope(
    state: State, point: Point, hessian: Matrix | None, noise: float, jitter: bool
) -> Step[Slope | None]:
    """A gradient with each step as long as the noise and the curvature along it call for.

    Differences taken on a kink mix its sides into a slope that the function has nowhere. With
    `jitter` they are taken at a random point close by, which is on one side.
    """
    least = _least_length(state, point.z)
    if jitter:
        nearby = yield from evaluate(_jittered(state, point.z, _JITTER * least), Purpose.DIFFERENCE)
        point = point if nearby.failed else nearby
        state.move_to(point)
    steps = _tuned_steps(state, hessian, point, max(noise, EPS * abs(point.value)), least)
    slope = yield from forward_differences(state.region, point, steps)
    if slope is not None:
        state.report.slope = slope
    return slope


def _least_length(state: State, z: Vector) -> float:
    return max(state.options.difference_step * max(1.0, largest(z)), state.shortest_step(z))


def _tuned_steps(
    state: State, hessian: Matrix | None, point: Point, noise: float, least: float
) -> Matrix:
    if hessian is None:
        hessian = state.archive.variation() * np.eye(len(point.z))
    longest = float(_difference_lengths(noise, hessian.diagonal(), least).max())
    steps = state.stencil(point.z, longest)
    if longest <= least:
        return steps
    directions = unit_rows(steps)
    curvatures = np.einsum("ij,ij->i", directions @ hessian, directions)
    lengths = np.minimum(_difference_lengths(noise, curvatures, least), row_norms(steps))
    return directions * lengths[:, None]


def _difference_lengths(noise: float, curvatures: Vector, least: float) -> Vector:
    """The lengths h that minimise the error of a slope, 2 noise / h + curvature h / 2."""
    lengths: Vector = np.fmax(np.minimum(2 * np.sqrt(noise / curvatures), _LONGEST), least)
    return lengths


def _jittered(state: State, z: Vector, length: float) -> Vector:
    """A random mix of a stencil's steps, which is feasible. Its weights keep well away from 0."""
    m, rng = len(z), state.rng
    steps = state.stencil(z, np.sqrt(m) * length).copy()
    steps[(rng.random(m) < 0.5) & (state.region.reach(z, -steps) >= 1)] *= -1
    return z + rng.uniform(0.5, 1) * rng.dirichlet(np.full(m, 3.0)) @ steps
