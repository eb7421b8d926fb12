"""The phases of the default method, and what moves a run from one to the next.

| Phase       | Next        | When                                                      |
|-------------|-------------|-----------------------------------------------------------|
| `survey`    | new units   | Some axes respond far more than others                    |
|             | Full-Eval   | Otherwise                                                 |
| `model`     | `diagnosis` | It has converged or is slow, or the values are rough      |
| `diagnosis` | new units   | The path was far shorter or longer than one unit          |
|             | `noisy`     | The values are noisy                                      |
|             | `gradient`  | Otherwise                                                 |
| `gradient`  | `model`     | A few steps have gained, and met no kink                  |
|             | `polls`     | It confirms a minimum, or gains nothing                   |
| `noisy`     | `polls`     | Its gains are small beside the noise                      |
| `polls`     | Full-Eval   | A poll gains                                              |
|             | the end     | Otherwise                                                 |

Full-Eval begins with `model`; with `noisy` if there is known to be noise; and with `gradient`
alone if there are too many variables for a model.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from attrs import define, evolve, frozen

from fle_asktell.arrays import norm
from fle_asktell.methods.auto import patience
from fle_asktell.methods.auto.bundle import Bundle, Outcome
from fle_asktell.methods.auto.diagnosis import looks_rough, measure_noise
from fle_asktell.methods.auto.noisy_trust_region import NoisyTrustRegion
from fle_asktell.methods.auto.polls import low_eval
from fle_asktell.methods.auto.survey import known_response, review_units, survey
from fle_asktell.methods.auto.trust_region import TrustRegion
from fle_asktell.methods.auto.yardstick import Yardstick
from fle_asktell.methods.method import Brief, Ending, Rescale
from fle_asktell.result import Status, Stop
from fle_asktell.steps.protocol import Point, Step
from fle_asktell.steps.state import State
from fle_asktell.steps.stops import STUCK
from fle_asktell.steps.verdict import noisy_verdict, verdict

Phase: TypeAlias = Callable[[], Step["Phase | Ending"]]

MAX_MODEL_DIMENSION = 50  # A fit costs O(m^3) an evaluation, and a gradient only O(m^2).


def descend(state: State, brief: Brief) -> Step[Ending]:
    phase: Phase | Ending = Phases(state, brief, Yardstick(state, brief.noise or 0.0)).survey
    while not isinstance(phase, Stop | Rescale):
        phase = yield from phase()
    return phase


@frozen(eq=False)
class Visit:
    """One turn of the model and then the gradients. Later ones are given more patience."""

    model: TrustRegion
    start: Point
    number: int = 1


@define(eq=False)
class Phases:
    """Each public method is a phase. It returns the next one, or how the descent ends."""

    state: State
    brief: Brief
    yardstick: Yardstick
    has_noisy_model: bool = False

    def survey(self) -> Step[Phase | Ending]:
        state, brief, rescale = self.state, self.brief, None
        response = known_response(state, brief.units) if brief.is_warm else 0.0
        if not response:
            response, rescale = yield from survey(state, brief.units)
        self.yardstick = evolve(self.yardstick, response=response)
        if rescale and brief.may_rescale:
            return rescale
        return self._full_eval(state.options.first_step)

    def model(self, visit: Visit) -> Step[Phase]:
        model = visit.model
        watch = patience.ModelWatch.begin(self.yardstick, visit.number, model.ellipsoid.radius)
        is_rough = False
        while not (is_rough or watch.is_over):
            predicted = yield from model()
            self.state.report.iterations += 1
            watch.see(predicted, model.ellipsoid.radius)
            if watch.suspects_roughness:
                is_rough = yield from looks_rough(model)
                watch.renew()
        return partial(self.diagnosis, visit, is_rough, watch.widest)

    def diagnosis(self, visit: Visit, is_rough: bool, widest: float) -> Step[Phase | Ending]:
        model, brief = visit.model, self.brief
        if brief.may_rescale and (rescale := review_units(self.state, brief.units)):
            return rescale
        yield from self._measure_noise()
        if self.yardstick.is_noisy:
            return partial(self.noisy, model, patience.noisy_radius(model.ellipsoid.radius, widest))
        hessian = None if is_rough or not model.fit() else model.convex_hessian()
        bundle = Bundle(self.state, self.yardstick, hessian, model.ellipsoid.radius)
        return partial(self.gradient, bundle, visit)

    def gradient(self, bundle: Bundle, visit: Visit | None) -> Step[Phase]:
        state, gains, misses = self.state, 0, 0
        while not visit or bundle.is_kinked or gains < patience.smooth_steps(visit.number):
            outcome = yield from bundle()
            state.report.iterations += 1
            if outcome is Outcome.STATIONARY:
                return partial(self.polls, verdict(state.archive))
            gains += outcome is Outcome.GAINED
            misses = misses + 1 if outcome is Outcome.NO_GAIN else 0
            if misses > patience.allowed_misses(state.region.dimension, bundle.is_kinked):
                stop = verdict(state.archive)
                is_stuck = stop.status is Status.CONVERGED and bundle.still_expects_much
                return partial(self.polls, STUCK if is_stuck else stop)
        return self._after_visit(visit)

    def gradient_alone(self, radius: float) -> Step[Phase]:
        yield from self._measure_noise()
        return partial(self.gradient, Bundle(self.state, self.yardstick, None, radius), None)

    def noisy(self, exact: TrustRegion, radius: float) -> Step[Phase]:
        model, stop = NoisyTrustRegion.after(exact, radius, self.yardstick.noise), None
        while stop is None:
            stop = yield from self._noisy_spell(model)
        self.yardstick = evolve(self.yardstick, noise=model.noise)
        self.has_noisy_model |= model.has_fitted
        return partial(self.polls, stop)

    def polls(self, stop: Stop) -> Step[Phase | Ending]:
        before = self.state.iterate
        if not (yield from low_eval(self.state, self.yardstick.poll_gain, thorough=stop is STUCK)):
            return stop
        return self._full_eval(radius=norm(self.state.iterate.z - before.z) / 2)

    def _full_eval(self, radius: float) -> Phase:
        if self.state.region.dimension > MAX_MODEL_DIMENSION:
            return partial(self.gradient_alone, radius)
        model = TrustRegion.around(self.state, radius)
        if self.brief.noise or self.has_noisy_model:
            return partial(self.noisy, model, radius)
        return partial(self.model, Visit(model, self.state.iterate))

    def _after_visit(self, visit: Visit) -> Phase:
        state, model = self.state, visit.model
        if not state.iterate.improves(visit.start, self.yardstick.least_gain):
            return partial(self.polls, verdict(state.archive))
        model.reopen()
        return partial(self.model, Visit(model, state.iterate, visit.number + 1))

    def _measure_noise(self) -> Step[None]:
        if self.brief.noise is None:
            self.yardstick = evolve(self.yardstick, noise=(yield from measure_noise(self.state)))

    def _noisy_spell(self, model: NoisyTrustRegion) -> Step[Stop | None]:
        """None means that the spell has gained enough to be worth another."""
        state, archive = self.state, self.state.archive
        mark, end = state.iterate.z, len(archive) + patience.noisy_spell(state.region.dimension)
        while len(archive) <= end:
            if not model.ellipsoid.radius >= state.options.step_tolerance:  # Or NaN, on overflow.
                return verdict(archive)
            yield from model()
            state.report.iterations += 1
        gain = model.gain_since(mark)
        if gain < max(patience.lost_in(model.noise), self.yardstick.negligible_gain):
            return noisy_verdict(archive, model.noise)
        return None
