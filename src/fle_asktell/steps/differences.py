"""Finite-difference gradients on a feasible stencil (5.1), and the criticality step."""

import numpy as np

from fle_asktell.arrays import Matrix
from fle_asktell.geometry.projection import criticality
from fle_asktell.geometry.region import Region
from fle_asktell.geometry.stencil import gradient_from, stencil
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step, evaluate_all
from fle_asktell.steps.state import Slope, State

_RETRY_FACTORS = (-1.0, 0.6, -0.3)
_ACCURACY = 1.0  # The paper's u_g', for which it gives no value.
_OMEGA = 0.5


def estimate_slope(state: State, point: Point) -> Step[Slope | None]:
    """The gradient at `point`, or None if failed evaluations leave it unknown."""
    length = max(state.options.difference_step, state.shortest_step(point.z))
    slope = yield from forward_differences(state.region, point, length)
    if slope is not None and state.options.criticality_step:
        slope = yield from criticality_step(state, slope, length)
    state.slope = slope or state.slope
    return slope


def forward_differences(region: Region, point: Point, length: float) -> Step[Slope | None]:
    steps = stencil(region, point.z, length)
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
        refined = yield from forward_differences(state.region, point, length)
        if refined is None:
            break
        slope = refined
        measure = _ACCURACY * criticality(state.region, point.z, slope.gradient)
    return slope
