"""The paper's gradients: differences of a fixed length, or shortened by Algorithm 4."""

from fle_asktell.arrays import Vector
from fle_asktell.geometry.projection import criticality
from fle_asktell.local.differences import forward_differences
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Proposal, Step
from fle_asktell.steps.state import Slope, State

_ACCURACY = 1.0  # The paper's u_g', for which it gives no value.
_OMEGA = 0.5
_SHORTEST = 1e-6  # Of `difference_step`, for where x is 0 and floats have no spacing to speak of.


def estimate_slope(state: State, point: Point) -> Step[Slope | None]:
    """The gradient at `point`, or None if failed evaluations leave it unknown."""
    length = _plain_length(state, point.z)
    slope = yield from forward_differences(state.region, point, state.stencil(point.z, length))
    if slope is not None and state.options.criticality_step:
        slope = yield from criticality_step(state, slope, length)
    if slope is not None:
        state.report.note(slope)
    return slope


def gradient_points(state: State, z: Vector) -> list[Proposal]:
    """What `estimate_slope` will ask for at `z`."""
    return [Proposal(z + state.stencil(z, _plain_length(state, z)), Purpose.DIFFERENCE)]


def _plain_length(state: State, z: Vector) -> float:
    return max(state.options.difference_step, state.shortest_step(z))


def criticality_step(state: State, slope: Slope, length: float) -> Step[Slope]:
    """Algorithm 4: shorten the differences until they are short beside the criticality.

    At a stationary point that would never end, so it also ends at the spacing of floats.
    """
    point = slope.point
    measure = next_length = _ACCURACY * criticality(state.region, point.z, slope.gradient)
    while length > measure:
        length = next_length = _OMEGA * next_length
        if length <= max(state.shortest_step(point.z), _SHORTEST * state.options.difference_step):
            break
        steps = state.stencil(point.z, length)
        refined = yield from forward_differences(state.region, point, steps)
        if refined is None:
            break
        slope = refined
        measure = _ACCURACY * criticality(state.region, point.z, slope.gradient)
    return slope
