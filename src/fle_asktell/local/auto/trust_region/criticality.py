"""The criticality step for parts and limits: test the model's minimum with measured slopes.

One stencil gives the slopes of every part and output. The kinks of the merit are then known, and
need not be found by cutting planes.
"""

import math

import numpy as np
from attrs import evolve

from fle_asktell.arrays import Matrix, norm
from fle_asktell.geometry.stencil import gradient_from
from fle_asktell.local.auto.gradient.differences import LONGEST, tuned_steps
from fle_asktell.local.auto.gradient.step import Outcome
from fle_asktell.local.auto.trust_region.fit import KernelFit
from fle_asktell.local.auto.trust_region.fitters import Interpolation
from fle_asktell.local.auto.trust_region.loop import KernelRegion
from fle_asktell.local.differences import probe, vector_changes
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step, evaluate, evaluate_all
from fle_asktell.steps.state import Slope

_TRIES = 8
_LEAST_RADIUS = 1e-2  # A small radius would make any slope look negligible.


def criticality_step(
    region: KernelRegion, fitter: Interpolation, jacobian: Matrix, tolerances: Tolerances
) -> Step[tuple[Outcome, Point]]:
    """Try the model's step until one gains. NO_GAIN means that the parts have kinks themselves."""
    state, start = tolerances.state, tolerances.state.iterate
    ellipsoid = region.ellipsoid.resized(max(region.radius, _LEAST_RADIUS))
    for _ in range(_TRIES):
        if (fit := fitter(start, ellipsoid, jacobian)) is None:
            break
        note_jacobian(fit, jacobian, tolerances)
        tolerances = _sized_by_misfit(tolerances)
        if (predicted := fit.gain(step := fit.step(state.region))) <= tolerances.least_gain:
            return Outcome.STATIONARY, start
        trial, length = (yield from evaluate(start.z + step, Purpose.MODEL)), fit.length(step)
        if trial.improves(start, 0.1 * predicted):
            region.resize(max(region.radius, length * ellipsoid.radius))
            is_last = length < 0.1 and not trial.improves(start, tolerances.modest_gain)
            return Outcome.STATIONARY if is_last else Outcome.GAINED, trial
        if predicted < tolerances.modest_gain:
            return Outcome.STATIONARY, start  # It was no more than differences err by at a minimum.
        ellipsoid = ellipsoid.resized(ellipsoid.radius * max(length, 0.01) / 4)
    return Outcome.NO_GAIN, start


def is_zero(tolerances: Tolerances, has_gained: bool) -> bool:
    """Whether a merit that cannot be negative is 0, as nearly as matters or floats allow.

    A misfit may be a simulator's last digits, so it counts only while the steps still gain.
    """
    state = tolerances.state
    merit, slopes = state.archive.merit, state.report.jacobian
    if slopes is None or merit.combine in (None, "max") or merit.has_limits:
        return False
    z = state.iterate.z
    rounding = merit(np.abs(slopes(z)) @ state.shortest_steps(z) / 100)
    tolerances = _sized_by_misfit(tolerances) if has_gained else tolerances
    return state.iterate.value <= max(tolerances.negligible_gain, rounding)


def _sized_by_misfit(tolerances: Tolerances) -> Tolerances:
    """If no step can take a sum of squares near 0, its own size counts, however far the start."""
    state, reading = tolerances.state, tolerances.state.iterate.reading
    if not (state.archive.merit.is_smooth and state.report.jacobian and reading):
        return tolerances
    assert reading.parts is not None
    slopes = state.report.jacobian(state.iterate.z)
    misfit = norm(reading.parts - slopes @ np.linalg.lstsq(slopes, reading.parts)[0]) ** 2
    if not misfit > 0.01 * state.iterate.value:
        return tolerances
    return evolve(tolerances, least_size=min(tolerances.least_size, 1e3 * misfit))


def measure_jacobian(
    fit: KernelFit, tolerances: Tolerances, stretch: int = 1
) -> Step[Matrix | None]:
    """The Jacobian. Where a probe gives no objective either way, the model's slope stands in.

    The differences are as long as the tolerance allows, so a simulator's last digits matter least.
    The merit may hardly bend where its parts do, so they are also short for a thousandth of the
    usual curvature. Their length is then multiplied by the `stretch`.
    """
    state, center = tolerances.state, fit.center
    noise = stretch**2 * max(tolerances.noise.level, tolerances.resolution / 4)
    longest = min(60 * math.sqrt(noise / (tolerances.size or noise or 1.0)), LONGEST)
    steps = tuned_steps(state, fit.convex_hessian, center.z, noise, longest)
    probes = yield from probe(state.region, center, steps, Purpose.DIFFERENCE)
    if any(each.failed for each in probes):
        return None
    lacks = np.isnan(vector_changes(center, probes)).any(axis=1)
    if len(indices := np.flatnonzero(lacks & (state.region.reach(center.z, -steps) >= 1))):
        others = yield from evaluate_all(center.z - steps[indices], Purpose.DIFFERENCE)
        for index, other in zip(indices, others, strict=True):
            probes[index] = probes[index] if other.failed else other
    steps = np.array([each.z for each in probes]) - center.z
    changes, linear = vector_changes(center, probes), steps @ fit.jacobian(center.z).T
    return gradient_from(steps, np.where(np.isnan(changes), linear, changes)).T


def note_jacobian(fit: KernelFit, jacobian: Matrix, tolerances: Tolerances) -> None:
    model, gradient = fit.model, fit.model.multipliers @ jacobian
    tolerances.state.report.note(Slope(fit.center, gradient, jacobian))
    steepest = np.abs(model.smooth_side) @ np.abs(jacobian)
    tolerances.note_slope(gradient if model.merit.is_smooth else steepest)
