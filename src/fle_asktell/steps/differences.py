"""Finite-difference gradients on a feasible stencil (5.1), and the criticality step."""

import numpy as np

from fle_asktell.arrays import EPS, Matrix, Vector, largest, row_norms, unit_rows
from fle_asktell.geometry.projection import criticality
from fle_asktell.geometry.region import Region
from fle_asktell.geometry.stencil import gradient_from, stencil
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Proposal, Step, evaluate, evaluate_all
from fle_asktell.steps.state import Slope, State

_RETRY_FACTORS = (-1.0, 0.6, -0.3)
_ACCURACY = 1.0  # The paper's u_g', for which it gives no value.
_OMEGA = 0.5


def estimate_slope(state: State, point: Point) -> Step[Slope | None]:
    """The gradient at `point`, or None if failed evaluations leave it unknown."""
    length = _plain_length(state, point.z)
    steps = stencil(state.region, point.z, length)
    slope = yield from forward_differences(state.region, point, steps)
    if slope is not None and state.options.criticality_step:
        slope = yield from criticality_step(state, slope, length)
    state.slope = slope or state.slope
    return slope


def gradient_points(state: State, z: Vector) -> list[Proposal]:
    """What `estimate_slope` will ask for at `z`."""
    return [Proposal(z + stencil(state.region, z, _plain_length(state, z)), Purpose.DIFFERENCE)]


def _plain_length(state: State, z: Vector) -> float:
    return max(state.options.difference_step, state.shortest_step(z))


def tuned_slope(
    state: State, point: Point, hessian: Matrix | None, jitter: bool
) -> Step[Slope | None]:
    """A gradient with each step as long as the noise and the curvature along it call for.

    Differences taken on a kink mix its sides into a slope that the function has nowhere. With
    `jitter` they are taken at a random point close by, which is on one side.
    """
    least = _least_length(state, point.z)
    if jitter:
        nearby = yield from evaluate(_jittered(state, point.z, 100 * least), Purpose.DIFFERENCE)
        point = point if nearby.failed else nearby
        state.move_to(point)
    steps = _tuned_steps(state, hessian, point, least)
    slope = yield from forward_differences(state.region, point, steps)
    state.slope = slope or state.slope
    return slope


def _least_length(state: State, z: Vector) -> float:
    return max(state.options.difference_step * max(1.0, largest(z)), state.shortest_step(z))


def _tuned_steps(state: State, hessian: Matrix | None, point: Point, least: float) -> Matrix:
    if hessian is None:
        hessian = state.archive.variation() * np.eye(len(point.z))
    noise = max(state.noise, EPS * abs(point.value))
    longest = float(_difference_lengths(noise, hessian.diagonal(), least).max())
    steps = stencil(state.region, point.z, longest)
    if longest <= least:
        return steps
    directions = unit_rows(steps)
    curvatures = np.einsum("ij,ij->i", directions @ hessian, directions)
    lengths = np.minimum(_difference_lengths(noise, curvatures, least), row_norms(steps))
    return directions * lengths[:, None]


def _difference_lengths(noise: float, curvatures: Vector, least: float) -> Vector:
    """The lengths that balance the error from noise against the error from curvature."""
    lengths: Vector = np.fmax(np.minimum(2 * np.sqrt(noise / curvatures), 0.1), least)
    return lengths


def _jittered(state: State, z: Vector, length: float) -> Vector:
    m, rng = len(z), state.rng
    steps = stencil(state.region, z, np.sqrt(m) * length)
    steps[(rng.random(m) < 0.5) & (state.region.reach(z, -steps) >= 1)] *= -1
    return z + rng.uniform(0.5, 1) * rng.dirichlet(np.full(m, 3.0)) @ steps


def forward_differences(region: Region, point: Point, steps: Matrix) -> Step[Slope | None]:
    probes = yield from probe(region, point, steps, Purpose.DIFFERENCE)
    changes = np.array([probe.value for probe in probes]) - point.value
    if not np.isfinite(changes).all():
        return None
    gradient = gradient_from(np.array([probe.z for probe in probes]) - point.z, changes)
    return Slope(point, gradient) if np.isfinite(gradient @ gradient) else None


def probe(region: Region, point: Point, steps: Matrix, purpose: Purpose) -> Step[list[Point]]:
    """Evaluate all steps at once. Try one that fails again, reversed if there is room."""
    probes = yield from evaluate_all(point.z + steps, purpose)
    for factor in _RETRY_FACTORS:
        failed = [index for index, probe in enumerate(probes) if probe.failed]
        if not failed:
            break
        retries = factor * steps[failed]
        retries[region.reach(point.z, retries) < 1] *= -0.8
        answers = yield from evaluate_all(point.z + retries, purpose)
        for index, answer in zip(failed, answers, strict=True):
            probes[index] = answer
    return probes


def criticality_step(state: State, slope: Slope, length: float) -> Step[Slope]:
    """Algorithm 4: shorten the differences until they are short beside the criticality.

    At a stationary point that would never end, so it also ends at the spacing of floats.
    """
    point = slope.point
    measure = next_length = _ACCURACY * criticality(state.region, point.z, slope.gradient)
    while length > measure:
        length = next_length = _OMEGA * next_length
        if length <= max(state.shortest_step(point.z), 1e-6 * state.options.difference_step):
            break
        steps = stencil(state.region, point.z, length)
        refined = yield from forward_differences(state.region, point, steps)
        if refined is None:
            break
        slope = refined
        measure = _ACCURACY * criticality(state.region, point.z, slope.gradient)
    return slope
