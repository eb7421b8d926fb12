"""The first stencil, and what it shows of the units that were guessed for the start."""

from functools import partial

import numpy as np
from attrs import evolve

from fle_asktell.arrays import EPS, Mask, Matrix, Vector, largest
from fle_asktell.geometry.frame import Frame
from fle_asktell.local.auto.penalty.weights import first_weights
from fle_asktell.local.auto.scaling.units import exchanges, factors_for, for_values, span
from fle_asktell.local.differences import probe
from fle_asktell.local.rays import Window
from fle_asktell.models.merit import Merit
from fle_asktell.result import Purpose
from fle_asktell.steps.method import Brief, Cause, Rescale
from fle_asktell.steps.protocol import Point, Proposal, Step, seen_as, together
from fle_asktell.steps.state import State

_UNEVEN = 1e5  # Responses that differ by less, the ellipsoid's shape can make up for.
_CONFINED = 1e-3  # A variable that the region lets move less than this has too large a unit.
_MAX_SURVEYS = 5


def first_radius(state: State) -> float:
    """A model of the parts gains more from good slopes than from width; one of squares most."""
    share = 0.1 if state.archive.merit.combine == "squares" else 0.3 if state.has_parts else 1.0
    return share * state.options.first_step


def survey(state: State, brief: Brief) -> Step[tuple[float, Rescale | None]]:
    """Evaluate a wide stencil, for the typical response. Ask for other units if it is uneven."""
    if brief.is_warm and (response := _known_response(state)):
        return response, None
    start = state.iterate
    steps = state.stencil(start.z, first_radius(state))
    probes = yield from probe(state.region, start, steps, Purpose.GEOMETRY)
    if state.archive.merit.has_limits and not state.archive.merit.weights.any():
        state.archive.reweigh(first_weights(state.archive.merit, start, probes))
        start, *probes = map(state.archive.rated, [start, *probes])
    changes = np.array([probe.value - start.value for probe in probes])
    known = np.abs(changes[np.isfinite(changes)])
    response = float(np.median(known)) if len(known) else 0.0
    factors = np.ones(len(state.frame.scale))
    if brief.is_opening and len(brief.causes) < _MAX_SURVEYS:
        factors = yield from _corrections(state, start, steps, probes)
    value = for_values(max(abs(start.value), response if (factors == 1).all() else 0.0))
    is_changed = (factors != 1).any() or value != 1
    return response, Rescale(Cause.SURVEY, start, factors, value) if is_changed else None


def _known_response(state: State) -> float:
    """The response that `survey` would measure, if the archive shows it and the units will do.

    Else 0. It takes points within twice the stencil's distance, that span a tenth of it each way.
    """
    archive, radius, m = state.archive, first_radius(state), state.region.dimension
    steps = (archive.points[archive.samples] - archive.first.z) / radius
    near = np.abs(steps).max(axis=1, initial=0.0) <= 2
    steps, changes = steps[near], archive.values[archive.samples][near] - archive.first.value
    level = abs(archive.first.value)
    if not 0 < m <= len(steps) or for_values(max(level, largest(changes))) != 1:
        return 0.0
    slopes, _, _, spans = np.linalg.lstsq(steps, changes)
    responses = np.abs(slopes)
    is_weak = _stretches(responses, level, _axis_units(state.frame))[0] != 1
    is_violent = _is_violent(responses, level or _least_response(responses))
    return 0.0 if spans[-1] < 0.1 or (is_weak | is_violent).any() else float(np.median(responses))


def survey_points(state: State, z: Vector) -> list[Proposal]:
    """What `survey` will ask for from `z`."""
    return [Proposal(z + state.stencil(z, first_radius(state)), Purpose.GEOMETRY)]


def _corrections(state: State, start: Point, steps: Matrix, probes: list[Point]) -> Step[Vector]:
    """First shorten the units of violent axes, since beside those the healthy ones look weak."""
    changes = np.array([probe.value - start.value for probe in probes])
    frame, level, rounding = state.frame, abs(start.value), 1e3 * EPS * abs(start.value)
    usual = level or _least_response(changes)
    if (violent := _is_violent(changes, usual)).any():
        window = Window(1e-2 * usual, 1e2 * usual, rounding)
        more = exchanges(frame) if _moves_coupled(frame, steps[violent]) else steps[:0]
        spans = yield from together(span(state, start, s, window) for s in [*steps[violent], *more])
        if not (violent.all() and largest(np.array(spans)) < state.shortest_step(start.z)):
            return np.minimum(factors_for(frame, [*spans, *steps[~violent]]), 1.0)
        return np.ones(len(frame.scale))  # The units are right; the value is only a rounded 0.
    extents = factors_for(frame, steps / first_radius(state))
    if (is_confined := extents < _CONFINED).any():
        return np.where(is_confined, extents, 1.0)
    view = partial(_by_magnitude, state.archive.merit, start)
    responses = np.abs([view(probe).value - start.value for probe in probes])
    stretches, wanted = _stretches(responses, level, _axis_units(frame))
    is_axis = (np.count_nonzero(steps, axis=1) == 1) & (steps.diagonal() != 0)
    stretches = np.minimum(stretches, state.region.upper - state.region.lower)
    weak = np.flatnonzero((is_axis & (stretches > 1))[: len(frame.alone)])
    window = Window(wanted, _UNEVEN * wanted, rounding)
    factors = np.ones(len(frame.scale))
    factors[frame.alone[weak]] = yield from together(
        seen_as(_stretch(state, start, steps[axis], window, stretches[axis]), view) for axis in weak
    )
    return factors


def _by_magnitude(merit: Merit, start: Point, point: Point) -> Point:
    """A variable has an effect if it moves any part or output, though the merit may not show it."""
    if start.reading is None or point.reading is None:
        return point
    return evolve(point, value=start.value + merit.most_change(start.reading, point.reading))


def _stretch(state: State, start: Point, step: Vector, window: Window, most: float) -> Step[float]:
    """A mild stretch can do no harm, and so takes no evaluations."""
    if most <= 30:
        return most
    found = largest((yield from span(state, start, step, window, most / largest(step))))
    return max(found, 1.0) if found or np.isinf(most) else most


def _moves_coupled(frame: Frame, steps: Matrix) -> bool:
    return bool(steps[:, len(frame.alone) :].any())


def _is_violent(changes: Vector, usual: float) -> Mask:
    """A probe that failed both ways counts too. A fall is welcome, however deep."""
    return ~(changes <= _UNEVEN * usual) & (usual > 0)


def _least_response(changes: Vector) -> float:
    """What stands in for the size of a value that is 0."""
    responses = np.abs(changes[np.abs(changes) > 0])
    return float(np.sort(responses)[(len(responses) - 1) // 2]) if len(responses) else 0.0


def _axis_units(frame: Frame) -> Vector:
    """The size in x of each axis that is one variable, and NaN for the others."""
    return np.append(frame.scale[frame.alone], np.full(frame.basis.shape[1], np.nan))


def _stretches(responses: Vector, level: float, units: Vector) -> tuple[Vector, float]:
    """How far each axis that responds too little may be stretched, and the least to ask of it."""
    upper = float(np.sort(responses)[len(responses) // 2])
    # A unit below 1 was taken from a tiny start, which may only have been meant to avoid 0.
    timid = (units < 1) & (responses < max(level, upper) / _UNEVEN)
    if timid.any():
        return np.where(timid, 1 / units, 1.0), max(level, upper) / _UNEVEN
    return np.where((responses > 0) & (responses < upper / _UNEVEN), np.inf, 1.0), upper / _UNEVEN
