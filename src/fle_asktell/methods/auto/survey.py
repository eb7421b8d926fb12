"""The first stencil, and what it shows of the units that were guessed for the start."""

import numpy as np

from fle_asktell.arrays import EPS, Mask, Matrix, Vector, largest
from fle_asktell.geometry.frame import Frame
from fle_asktell.methods.auto.units import exchanges, factors_for, for_values, span
from fle_asktell.methods.method import Brief, Cause, Rescale
from fle_asktell.result import Purpose
from fle_asktell.steps.differences import probe
from fle_asktell.steps.protocol import Point, Proposal, Step, together
from fle_asktell.steps.rays import Window
from fle_asktell.steps.state import State

_UNEVEN = 1e5  # Responses that differ by less, the ellipsoid's shape can make up for.
_CONFINED = 1e-3  # A variable that the region lets move less than this has too large a unit.
_MAX_SURVEYS = 5


def survey(state: State, brief: Brief) -> Step[tuple[float, Rescale | None]]:
    """Evaluate a wide stencil, for the typical response. Ask for other units if it is uneven."""
    start = state.iterate
    steps = state.stencil(start.z, state.options.first_step)
    probes = yield from probe(state.region, start, steps, Purpose.GEOMETRY)
    state.iterate = state.archive.best
    changes = np.array([probe.value - start.value for probe in probes])
    known = np.abs(changes[np.isfinite(changes)])
    response = float(np.median(known)) if len(known) else 0.0
    factors = np.ones(len(state.frame.scale))
    if brief.is_opening and len(brief.causes) < _MAX_SURVEYS:
        factors = yield from _corrections(state, start, steps, changes)
    value = for_values(max(abs(start.value), response if (factors == 1).all() else 0.0))
    is_changed = (factors != 1).any() or value != 1
    return response, Rescale(Cause.SURVEY, start, factors, value) if is_changed else None


def known_response(state: State) -> float:
    """The response that `survey` would measure, if the archive shows it and the units will do.

    Else 0. It takes points within twice the stencil's distance, that span a tenth of it each way.
    """
    archive, radius, m = state.archive, state.options.first_step, state.region.dimension
    steps = (archive.points[archive.samples] - archive.first.z) / radius
    near = np.abs(steps).max(axis=1, initial=0.0) <= 2
    steps, changes = steps[near], archive.values[archive.samples][near] - archive.first.value
    level = abs(archive.first.value)
    if not 0 < m <= len(steps) or for_values(max(level, largest(changes))) != 1:
        return 0.0
    slopes, _, _, spans = np.linalg.lstsq(steps, changes)
    if (
        spans[-1] < 0.1
        or (_stretches(np.abs(slopes), level, _axis_units(state.frame))[0] != 1).any()
    ):
        return 0.0
    return float(np.median(np.abs(slopes)))


def survey_points(state: State, z: Vector) -> list[Proposal]:
    """What `survey` will ask for from `z`."""
    return [Proposal(z + state.stencil(z, state.options.first_step), Purpose.GEOMETRY)]


def _corrections(state: State, start: Point, steps: Matrix, changes: Vector) -> Step[Vector]:
    """First shorten the units of violent axes, since beside those the healthy ones look weak."""
    frame, level, rounding = state.frame, abs(start.value), 1e3 * EPS * abs(start.value)
    usual = level or _least_response(changes)
    if (violent := _is_violent(changes, usual)).any():
        window = Window(1e-2 * usual, 1e2 * usual, rounding)
        more = exchanges(frame) if _moves_coupled(frame, steps[violent]) else steps[:0]
        spans = yield from together(span(state, start, s, window) for s in [*steps[violent], *more])
        return np.minimum(factors_for(frame, [*spans, *steps[~violent]]), 1.0)
    extents = factors_for(frame, steps / state.options.first_step)
    if (is_confined := extents < _CONFINED).any():
        return np.where(is_confined, extents, 1.0)
    stretches, wanted = _stretches(np.abs(changes), level, _axis_units(frame))
    is_axis = (np.count_nonzero(steps, axis=1) == 1) & (steps.diagonal() != 0)
    stretches = np.minimum(stretches, state.region.upper - state.region.lower)
    weak = np.flatnonzero((is_axis & (stretches > 1))[: len(frame.alone)])
    window = Window(wanted, _UNEVEN * wanted, rounding)
    factors = np.ones(len(frame.scale))
    factors[frame.alone[weak]] = yield from together(
        _stretch(state, start, steps[axis], window, stretches[axis]) for axis in weak
    )
    return factors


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
