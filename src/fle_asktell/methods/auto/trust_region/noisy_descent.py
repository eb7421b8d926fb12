"""Take noisy model steps in spells, until they gain too little to be worth another."""

import math

from fle_asktell.methods.auto.trust_region.noisy import NoisyTrustRegion
from fle_asktell.result import Stop
from fle_asktell.steps.protocol import Step, any_value
from fle_asktell.steps.stops import CONVERGED, CONVERGED_IN_NOISE, LUCKY
from fle_asktell.steps.tolerances import Tolerances

_MAX_WAITS = 2  # A very lucky value may never be beaten, so the wait must end.
_DRAWS = 0.5  # The same in an asynchronous run, as a share of the values so far.


def descend_in_noise(model: NoisyTrustRegion, tolerances: Tolerances) -> Step[Stop]:
    state, archive = model.state, model.state.archive
    waits = 0
    while True:
        mark, end = state.iterate.z, len(archive) + _spell(model)
        while len(archive) <= end:
            if not model.ellipsoid.radius >= state.options.step_tolerance:  # Or NaN, on overflow.
                return CONVERGED
            yield from model()
            state.report.iterations += 1
        if not model.gain_since(mark) < max(_lost_in_noise(model), tolerances.negligible_gain):
            continue
        if model.depth == 1 and _is_loud(model):
            model.depth = 2
        elif archive.merit.has_limits:  # Then x is not the lowest point, and `restore` judges it.
            return CONVERGED_IN_NOISE
        elif state.is_rolling:
            return CONVERGED_IN_NOISE if (yield from _outdraw(model, tolerances)) else LUCKY
        elif stop := _verdict_on_lowest(model, tolerances, may_wait=waits < _MAX_WAITS):
            return stop
        else:
            waits += 1


def _spell(model: NoisyTrustRegion) -> int:
    """The evaluations between two reviews: enough to renew most of a fit's samples.

    In an asynchronous run most of them are spares, so it takes more for the same number of steps.
    """
    state = model.state
    stretch = math.sqrt(state.workers) if state.is_rolling else 1
    return round(10 * (state.region.dimension + 1) * model.depth * stretch)


def _lost_in_noise(model: NoisyTrustRegion) -> float:
    """The gain of a spell that is not worth another. A fit sees well below one value's noise.

    At a kink, an error in its place changes the value in proportion, and not by its square.
    """
    state = model.state
    share = (0.1 if state.archive.merit.is_smooth else 0.3) if state.has_parts else 0.02
    return share * model.noise * model.depth


def _is_loud(model: NoisyTrustRegion) -> bool:
    """Whether a fit's error, some hundredths of the noise, may near 0.1% of the progress."""
    return 100 * model.noise > model.state.archive.progress


def _verdict_on_lowest(
    model: NoisyTrustRegion, tolerances: Tolerances, may_wait: bool
) -> Stop | None:
    """Success is a claim about the lowest value told, which may be a poor point that was lucky.

    None means that the model suspects so, and that more samples will tell.
    """
    excess, chance = model.excess_at(model.state.archive.best.z)
    if not excess > _harmless_excess(model, tolerances):
        return CONVERGED_IN_NOISE
    if excess > max(chance, 0.3 * model.noise):
        return LUCKY
    return None if may_wait and excess > 0.1 * model.noise else CONVERGED_IN_NOISE


def _outdraw(model: NoisyTrustRegion, tolerances: Tolerances) -> Step[bool]:
    """Whether the lowest value lies at the model's minimum, or comes to lie there.

    An asynchronous run has several times as many values, so the lowest is far more often a poor
    point's luck. But the errands draw values at the minimum, with all workers while this waits.
    """
    archive, judged = model.state.archive, None
    end = (1 + _DRAWS) * len(archive)
    while len(archive) < end:
        if archive.best is not judged:
            judged = archive.best
            if not model.excess_at(judged.z)[0] > _harmless_excess(model, tolerances):
                return True
        yield from any_value()
    return False


def _harmless_excess(model: NoisyTrustRegion, tolerances: Tolerances) -> float:
    """A small share of the progress, but a few deviations at most, however far the start was.

    A run that began within the noise of the minimum has no progress to go by.
    """
    noise, progress = model.noise, tolerances.state.archive.progress
    excess = min(5e-4 * progress, 3 * noise) if progress > 10 * noise else 0.3 * noise
    return max(excess, tolerances.negligible_gain)
