"""Check the units that the default method works in: by its first stencil, and by its path."""

import numpy as np

from fle_asktell.arrays import Vector, largest
from fle_asktell.methods.method import Rescale
from fle_asktell.result import Purpose
from fle_asktell.steps.differences import probe
from fle_asktell.steps.protocol import Proposal, Step
from fle_asktell.steps.state import State

_UNEVEN = 1e5  # Responses that differ by less, the ellipsoid's shape can make up for.
_MAX_CHANGE = 1e3  # Of a unit, on the evidence of one probe.
_WEAK_STRETCH = 1e2  # It makes up for most of `_UNEVEN` if the response is quadratic.


def survey(state: State, units: Vector) -> Step[tuple[float, Rescale | None]]:
    """Evaluate a wide stencil, for the typical response.

    Ask for other units if some axes respond far more than others.
    """
    start = state.iterate
    steps = state.stencil(start.z, state.options.first_step)
    probes = yield from probe(state.region, start, steps, Purpose.GEOMETRY)
    state.iterate = state.archive.best
    responses = np.abs([probe.value - start.value for probe in probes])
    known = np.isfinite(responses)
    if not known.any():
        return 0.0, None
    factors = np.ones(len(steps))
    factors[known] = _factors(responses[known], abs(start.value), units[known])
    is_axis = (np.count_nonzero(steps, axis=1) == 1) & (steps.diagonal() != 0)
    factors = np.minimum(factors, np.maximum(state.region.upper - state.region.lower, 1))
    factors[~is_axis | np.isnan(units)] = 1.0
    response = float(np.median(responses[known]))
    size = max(abs(start.value), response) or 1.0
    value = 1.0 if _is_moderate(size) else 2.0 ** np.floor(np.log2(size))
    return response, Rescale(factors, value) if (factors != 1).any() or value != 1 else None


def known_response(state: State, units: Vector) -> float:
    """The response that `survey` would measure, if the archive shows it and the units will do.

    Else 0. It takes points within twice the stencil's distance, that span a tenth of it each way.
    """
    archive, radius, m = state.archive, state.options.first_step, state.region.dimension
    steps = (archive.points[archive.samples] - archive.first.z) / radius
    near = np.abs(steps).max(axis=1, initial=0.0) <= 2
    steps, changes = steps[near], archive.values[archive.samples][near] - archive.first.value
    level = abs(archive.first.value)
    if not 0 < m <= len(steps) or not _is_moderate(max(level, largest(changes))):
        return 0.0
    slopes, _, _, spans = np.linalg.lstsq(steps, changes)
    if spans[-1] < 0.1 or (_factors(np.abs(slopes), level, units) != 1).any():
        return 0.0
    return float(np.median(np.abs(slopes)))


def survey_points(state: State, z: Vector) -> list[Proposal]:
    """What `survey` will ask for from `z`."""
    return [Proposal(z + state.stencil(z, state.options.first_step), Purpose.GEOMETRY)]


def review_units(state: State, units: Vector) -> Rescale | None:
    """Ask for other units if a real gain took a way far shorter than one unit, or far longer."""
    archive = state.archive
    travel = np.abs(state.iterate.z - archive.first.z)
    if _is_cramped(largest(travel), archive.progress, archive.first.value):
        return Rescale(np.full(len(travel), largest(travel)), 1.0)
    is_far = (travel > _MAX_CHANGE) & ~np.isnan(units)
    return Rescale(np.where(is_far, travel, 1.0), 1.0) if is_far.any() else None


def _is_cramped(travel: float, gain: float, first_value: float) -> bool:
    """Whether the third digit of the value changed within ten times the model's least radius."""
    return 0 < travel < 1e-4 and gain > 1e-3 * abs(first_value)


def _is_moderate(size: float) -> bool:
    """Squares of the values must stay in range."""
    return 1e-50 < size < 1e50


def _factors(responses: Vector, level: float, units: Vector) -> Vector:
    ranked = np.sort(responses)
    lower, upper = ranked[(len(ranked) - 1) // 2], ranked[len(ranked) // 2]
    # A unit below 1 was taken from a tiny start, which may only have been meant to avoid 0.
    timid = (units < 1) & (responses < max(level, upper) / _UNEVEN)
    if timid.any():
        stretches = np.where(responses > 0, _MAX_CHANGE, np.inf)
        return np.where(timid, np.minimum(stretches, 1 / units), 1.0)
    usual = max(level, lower)
    violent = (responses > _UNEVEN * usual) & (usual > 0)
    if violent.any():
        return np.where(violent, np.maximum(np.sqrt(usual / responses), 1 / _MAX_CHANGE), 1.0)
    return np.where((responses > 0) & (responses < upper / _UNEVEN), _WEAK_STRETCH, 1.0)
