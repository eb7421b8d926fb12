"""The default method: which kind of Full-Eval runs next, and when the polls take over.

Model steps come first, since they cost one evaluation each. When they stall, a few evaluations
tell why: noise calls for a regression model, and a kink for gradients and cutting planes.
Gradients also confirm every smooth minimum. Low-Eval polls have the last word.
"""

from collections.abc import Iterator
from itertools import count

from fle_asktell.arrays import largest, norm
from fle_asktell.result import Status, Stop
from fle_asktell.steps.bundle import Bundle, Outcome
from fle_asktell.steps.diagnosis import looks_rough, measure_noise
from fle_asktell.steps.noisy_trust_region import NoisyTrustRegion
from fle_asktell.steps.poll import poll, poll_boundary
from fle_asktell.steps.protocol import Step
from fle_asktell.steps.state import State
from fle_asktell.steps.survey import Rescale, review_units, survey
from fle_asktell.steps.trust_region import TrustRegion
from fle_asktell.steps.verdict import noisy_verdict, verdict

STUCK = Stop(
    Status.STALLED,
    "No step gains anything, but the gradients do not confirm a minimum: x is on a kink or a "
    "jump, or in a very sharp valley. Try another start, or `restarts`.",
)

_MAX_MODEL_DIMENSION = 50  # A fit costs O(m^3) an evaluation, and a gradient only O(m^2).
_SIGNIFICANT_NOISE = 1e-10  # As a share of the values' variation. Differences cope with less.


def descend(state: State) -> Step[Stop | Rescale]:
    rescale = yield from survey(state)
    if rescale is not None and state.may_rescale:
        return rescale
    radius = state.options.first_step
    while True:
        stop = yield from _full_eval(state, radius)
        before = state.iterate
        if isinstance(stop, Rescale) or not (yield from _low_eval(state, stop is STUCK)):
            return stop
        radius = norm(state.iterate.z - before.z) / 2


def _full_eval(state: State, radius: float) -> Step[Stop | Rescale]:
    """Alternate between the model and gradients, with more patience at each visit."""
    if state.region.dimension > _MAX_MODEL_DIMENSION:
        yield from _is_noisy(state)
        stop = yield from _gradient_steps(Bundle(state, None, radius), patience=None)
        return stop or STUCK
    model = TrustRegion.around(state, radius)
    if state.stated_noise or state.estimate:
        return (yield from _noisy_steps(model, radius))
    for visit in count(1):
        before = state.iterate
        is_rough, widest = yield from _model_steps(model, visit)
        if state.may_rescale and (rescale := review_units(state)):
            return rescale
        if (yield from _is_noisy(state)):
            return (yield from _noisy_steps(model, max(model.ellipsoid.radius, widest / 10)))
        hessian = None if is_rough or not model.fit() else model.convex_hessian()
        bundle = Bundle(state, hessian, model.ellipsoid.radius)
        stop = yield from _gradient_steps(bundle, patience=4 * visit)
        if stop or not state.iterate.improves(before, state.least_gain):
            break
        model.ellipsoid = model.ellipsoid.resized(max(model.ellipsoid.radius, 1e-3))
    return stop or verdict(state.archive)


def _model_steps(model: TrustRegion, visit: int) -> Step[tuple[bool, float]]:
    """Returns whether the function looked rough, and the widest radius that was reached."""
    state, archive = model.state, model.state.archive
    patience, idle, slow_spells = 3.0 ** (visit - 1), 0, 0
    widest = widest_since_test = model.ellipsoid.radius
    # Spare points gain less each than points chosen one after another.
    window = 2 * (state.region.dimension + 3) * state.workers**0.75
    trail: list[tuple[int, float]] = []
    while idle < 3 and slow_spells < 2 * visit**2:
        predicted = yield from model()
        state.iterations += 1
        radius = model.ellipsoid.radius
        widest, widest_since_test = max(widest, radius), max(widest_since_test, radius)
        idle = idle + 1 if predicted <= 100 * state.negligible_gain else 0
        if not radius >= 1e-5:
            return idle == 0 and (yield from looks_rough(model)), widest
        trail.append((len(archive), state.iterate.value))
        is_slow = _is_slow(trail, patience * window, archive.progress)
        if idle < 3 and (is_slow or radius < 0.1 * widest_since_test / patience):
            if (yield from looks_rough(model)):
                return True, widest
            trail, widest_since_test, patience = [], radius, 1.2 * patience
            slow_spells += is_slow
    return False, widest


def _is_slow(trail: list[tuple[int, float]], window: float, progress: float) -> bool:
    """Whether the last `window` evaluations made under 2% of the progress."""
    now, value = trail[-1]
    earlier = next((old for then, old in reversed(trail) if then <= now - window), None)
    return earlier is not None and earlier - value <= 0.02 * progress


def _is_noisy(state: State) -> Step[bool]:
    if state.stated_noise is None:
        state.noise = yield from measure_noise(state)
    return state.noise > _SIGNIFICANT_NOISE * state.archive.variation()


def _gradient_steps(bundle: Bundle, patience: int | None) -> Step[Stop | None]:
    """None means that `patience` steps have met no kink, so the model should go on."""
    state, gains, misses = bundle.state, 0, 0
    while bundle.is_kinked or gains != patience:
        outcome = yield from bundle()
        state.iterations += 1
        if outcome is Outcome.STATIONARY:
            return verdict(state.archive)
        gains += outcome is Outcome.GAINED
        misses = misses + 1 if outcome is Outcome.NO_GAIN else 0
        # At a kink each miss adds a plane. Without one, it only repeats the differences' error.
        if misses > 4 + 3 * min(state.region.dimension, 20) * bundle.is_kinked:
            stop = verdict(state.archive)
            is_open = stop.status is Status.CONVERGED and bundle.gain > 1e4 * state.negligible_gain
            return STUCK if is_open else stop
    return None


def _noisy_steps(exact: TrustRegion, radius: float) -> Step[Stop]:
    """Go on until ten gradients' worth of evaluations gain a small part of the noise."""
    state, noisy = exact.state, NoisyTrustRegion.after(exact, radius)
    while True:
        mark, end = state.iterate.z, len(state.archive) + 10 * (state.region.dimension + 1)
        while len(state.archive) <= end:
            if not noisy.ellipsoid.radius >= state.options.step_tolerance:  # Or NaN, on overflow.
                return verdict(state.archive)
            yield from noisy()
            state.iterations += 1
        if noisy.gain_since(mark) < max(0.02 * state.noise, state.negligible_gain):
            return noisy_verdict(state)


def _low_eval(state: State, thorough: bool) -> Step[bool]:
    """Poll from wide to narrow. True if that gains enough for Full-Eval to go on."""
    required = max(100 * state.negligible_gain, 4 * state.noise)
    if (yield from poll_boundary(state, required)):
        return True
    for size in _poll_sizes(state, thorough):
        state.step_size = size
        state.iterations += 1
        if (yield from poll(state, state.archive.progress, required)):
            return True
    return False


def _poll_sizes(state: State, thorough: bool) -> Iterator[float]:
    """Down to the tolerance after a failed Full-Eval; only a few after a confirmed minimum."""
    options = state.options
    size = options.first_step * max(1.0, largest(state.iterate.z) / 10)
    if not thorough:
        yield from (size, size / 10, size / 1000)
    while thorough and size > options.step_tolerance:
        yield size
        size *= options.contraction
