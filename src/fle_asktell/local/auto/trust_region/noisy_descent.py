"""When the trust-region steps on noisy values end: once a spell gains too little for another."""

import math

import numpy as np

from fle_asktell.arrays import Vector
from fle_asktell.local.auto.trust_region.fitters import Regression
from fle_asktell.local.auto.trust_region.loop import BEYOND_CHANCE, TrustRegion
from fle_asktell.local.confirm.verdict import Finding
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step, any_value, evaluate_all

_MAX_EXTENSIONS = 2  # A very lucky value may never be beaten, so the wait must end.
_BACKING = 4  # Evaluations beside the estimate. They about halve the noise of one.
_BEYOND_LUCK = 15.0  # In deviations. The margin from the limits costs some of these.
_DRAWS = 0.5  # The same in an asynchronous run, as a share of the values so far.


def descend_in_noise(
    region: TrustRegion, fitter: Regression, tolerances: Tolerances
) -> Step[Finding]:
    """Success is a claim about the lowest value told, which may be a poor point that was lucky."""
    state, archive, extensions = region.state, region.state.archive, 0
    while True:
        mark, end = state.iterate.z, len(archive) + _spell(fitter)
        while len(archive) <= end:
            if not region.ellipsoid.radius >= state.options.step_tolerance:  # Or NaN, on overflow.
                return Finding.STATIONARY
            yield from region()
            state.report.iterations += 1
        fit, noise = fitter(region.ellipsoid), fitter.amplitudes.noise
        least = max(_lost_in_noise(fitter), tolerances.negligible_gain)
        if fit is None or not abs(fit.gain(mark - state.iterate.z)) < least:
            continue
        # A fit errs by some hundredths of the noise, which may come near 0.1% of the progress.
        if fitter.depth == 1 and 100 * noise > archive.progress:
            fitter.depth = 2
            continue
        if archive.merit.has_limits:  # Then x is not the lowest point, and `restore` judges it.
            return Finding.WITHIN_NOISE
        if state.is_rolling:
            return (yield from _await_sound_best(region, fitter, tolerances))
        excess, chance = _excess_at(archive.best.z, region, fitter, tolerances)
        if excess > max(chance, 0.3 * noise):
            return Finding.LUCKY
        if (extensions := extensions + 1) > _MAX_EXTENSIONS or not excess > 0.1 * noise:
            return Finding.WITHIN_NOISE


def back_estimate(region: TrustRegion, tolerances: Tolerances) -> Step[bool]:
    """Evaluate some points right beside the estimate, and renew it. False if they refute the model.

    The model's minimum is where its errors happen to be low, and fresh values have no such bias.
    In too large a scale, the function's own shape passes for noise. These points are too close to
    each other to show that, so they then scatter far less; but rounded values may all be equal.
    So may a solver's be smooth up close, so noise that was stated is not doubted.
    Such a scale can also leave the estimate far above the best value.
    """
    state, estimate = region.state, region.state.report.estimate
    if estimate is None:
        return True
    step = state.stencil(estimate.x, 1e-4 * region.ellipsoid.radius)[0]
    shares = np.linspace(0, 1, max(_BACKING, state.workers))
    points = yield from evaluate_all(estimate.x + np.outer(shares, step), Purpose.GEOMETRY)
    points = [point for point in points if not point.failed]
    may_be_shape = tolerances.noise.level > 2 * (tolerances.noise.stated or 0.0)
    scatter = _scatter(points, region) if may_be_shape and len(points) > 2 else 0.0
    if 0 < scatter < tolerances.noise.level / 6:
        tolerances.noise.level, state.iterate = scatter, state.archive.best
        return False
    rises = np.array([point.value for point in points]) - state.archive.best.value
    if len(rises) > 2 and rises.min() > _BEYOND_LUCK * max(
        tolerances.noise.level, rises.std(ddof=1)
    ):
        state.iterate = state.archive.best
        return False
    state.iterate = points[0] if points else state.iterate
    region.fit()
    return True


def _scatter(points: list[Point], region: TrustRegion) -> float:
    """That of the mix of parts and outputs from which the noise was learnt."""
    fit = region.fitter.latest if isinstance(region.fitter, Regression) else None
    if fit is None or fit.model.merit.is_smooth:
        return float(np.std([point.value for point in points], ddof=1))
    rows = np.array([point.row(fit.model.part_count) for point in points])
    return float(np.std(rows @ fit.model.smooth_side, ddof=1))


def _spell(fitter: Regression) -> int:
    """The evaluations between two reviews: enough to renew most of a fit's samples.

    In an asynchronous run most of them are speculative, so as many steps take more.
    """
    stretch = math.sqrt(fitter.state.workers) if fitter.state.is_rolling else 1
    return round(10 * (fitter.state.region.dimension + 1) * fitter.depth * stretch)


def _lost_in_noise(fitter: Regression) -> float:
    """The gain of a spell that is not worth another. A fit sees well below one value's noise.

    At a kink, an error in its place changes the value in proportion, and not by its square.
    """
    state = fitter.state
    share = (0.1 if state.archive.merit.is_smooth else 0.3) if state.has_parts else 0.02
    return share * fitter.amplitudes.noise * fitter.depth


def _await_sound_best(
    region: TrustRegion, fitter: Regression, tolerances: Tolerances
) -> Step[Finding]:
    """Wait for the lowest value to lie at the model's minimum, where the free workers draw values.

    An asynchronous run has several times as many values, so the lowest is more often mere luck.
    """
    archive, judged = region.state.archive, None
    end = (1 + _DRAWS) * len(archive)
    while len(archive) < end:
        if archive.best is not judged:
            judged = archive.best
            if not _excess_at(judged.z, region, fitter, tolerances)[0]:
                return Finding.WITHIN_NOISE
        yield from any_value()
    return Finding.LUCKY


def _excess_at(
    z: Vector, region: TrustRegion, fitter: Regression, tolerances: Tolerances
) -> tuple[float, float]:
    """How far the model puts `z` above its minimum, and how much of that may be chance.

    An excess is harmless, and given as 0, up to a small share of the progress, but a few deviations
    at most. A run that began within the noise of the minimum has no progress to go by.
    """
    if (fit := fitter(region.ellipsoid)) is None:
        return 0.0, 0.0
    state, noise, progress = region.state, fit.noise, region.state.archive.progress
    step, lowest = z - fit.center.z, fit.step(state.region)
    excess, u = fit.gain(lowest) - fit.gain(step), fit.ellipsoid.inverse @ (step - lowest)
    harmless = min(5e-4 * progress, 3 * noise) if progress > 10 * noise else 0.3 * noise
    curvature = fitter.amplitudes.zoomed(fit.ellipsoid.radius).quadratic
    deviation = curvature * math.sqrt(abs(u @ fit.model.functions.covariance @ u))
    return excess * (excess > max(harmless, tolerances.negligible_gain)), BEYOND_CHANCE * deviation
