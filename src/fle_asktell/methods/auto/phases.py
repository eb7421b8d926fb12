"""The phases of the default method, and what moves a run from one to the next.

| Phase             | Next              | When                                                   |
|-------------------|-------------------|--------------------------------------------------------|
| `survey`          | new units         | Some axes respond far more or less than they should    |
|                   | `wide`            | There are many variables, and one worker               |
|                   | Full-Eval         | Otherwise                                              |
| `wide`            | `gradient_alone`  | Gradients would gain faster                            |
|                   | Full-Eval         | Its steps keep failing                                 |
| `model`           | `diagnosis`       | It has converged or is slow, or the values are rough   |
|                   | `edge`            | An area where evaluations fail is in the way           |
|                   | new units         | Its first steps have leapt out of the start's basin    |
|                   | `rescale`         | It went back for a narrow basin, and has found none    |
| `edge`            | `model`           | Its steps have come free                               |
|                   | `polls`           | The minimum is on the edge                             |
|                   | `diagnosis`       | The model of the objective fails                       |
| `diagnosis`       | `rescale`         | The path or the noise probe shows wrong units          |
|                   | `noisy`           | The values are noisy                                   |
|                   | `jacobian`        | The values have parts or limits                        |
|                   | `gradient`        | Otherwise                                              |
| `jacobian`        | the end           | The residuals are 0                                    |
|                   | `model`           | It gains                                               |
|                   | `inspection`      | It claims a minimum                                    |
|                   | `gradient`        | The parts have kinks of their own                      |
| `gradient_alone`  | `rescale`         | The noise probe shows wrong units                      |
|                   | `noisy_gradients` | The values are noisy                                   |
|                   | `gradient`        | Otherwise                                              |
| `gradient`        | `model`           | A few steps have gained, and met no kink               |
|                   | `rescale`         | A slope shows a unit to be wrong                       |
|                   | `inspection`      | It claims a minimum, or gains nothing                  |
| `noisy`           | `inspection`      | Its gains are small beside the noise                   |
|                   | `rescale`         | The noise has gone, or grown tenfold                   |
| `noisy_gradients` | `inspection`      | Its gains are lost in the noise                        |
| `inspection`      | `nearer_start`    | The value is not 0, but tiny beside the progress       |
|                   | `rescale`         | The units do not suit the function here                |
|                   | Full-Eval         | It refutes the claim, for the first time               |
|                   | `polls`           | Otherwise                                              |
| `polls`           | Full-Eval         | A poll gains                                           |
|                   | `rescale`         | There is no confirmed minimum, and this place is new   |
|                   | earlier units     | It is at a kink, in units that have shrunk by far      |
|                   | `restoration`     | Otherwise                                              |
| `restoration`     | Full-Eval         | The limits are far from met, and another try may help  |
|                   | the end           | Otherwise                                              |
| `rescale`         | new units         | Always: it measures them at the best point             |
| `nearer_start`    | new units         | Always: as `rescale`, and it forgets the start         |

Full-Eval begins with `model`; with `noisy` if there is known to be noise; and with `gradient_alone`
if there are too many variables for a fit. New units begin another attempt, at `survey`.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np
from attrs import define, evolve, field, frozen

from fle_asktell.arrays import Vector, norm
from fle_asktell.methods.auto import patience
from fle_asktell.methods.auto.claims import Claim, review
from fle_asktell.methods.auto.diagnosis import looks_rough, measure_noise
from fle_asktell.methods.auto.gradient.bundle import Bundle, Outcome
from fle_asktell.methods.auto.gradient.jacobian import JacobianStep
from fle_asktell.methods.auto.gradient.noisy import NoisyGradients
from fle_asktell.methods.auto.penalty.restoration import (
    PenaltyIncrease,
    is_within_tolerance,
    restore,
)
from fle_asktell.methods.auto.penalty.weights import retreat
from fle_asktell.methods.auto.polls import low_eval
from fle_asktell.methods.auto.scaling import units
from fle_asktell.methods.auto.scaling.basin import BasinWatch, has_left_basin
from fle_asktell.methods.auto.scaling.survey import (
    first_radius,
    known_response,
    survey,
    survey_points,
)
from fle_asktell.methods.auto.scout import Scout
from fle_asktell.methods.auto.sizes import has_fit, opens_wide
from fle_asktell.methods.auto.trust_region.edge import Leaving, follow_edge, is_in_the_way
from fle_asktell.methods.auto.trust_region.exact import TrustRegion
from fle_asktell.methods.auto.trust_region.noisy import NoisyTrustRegion
from fle_asktell.methods.auto.trust_region.noisy_descent import descend_in_noise
from fle_asktell.methods.auto.trust_region.noisy_parts import NoisyParts
from fle_asktell.methods.auto.trust_region.parts import PartsRegion, region_around
from fle_asktell.methods.auto.trust_region.wide import WideRegion
from fle_asktell.methods.method import Brief, Cause, Ending, Rescale, from_start
from fle_asktell.result import Status, Stop
from fle_asktell.steps.extrapolation import extrapolate
from fle_asktell.steps.protocol import Point, Step, with_errand
from fle_asktell.steps.state import State
from fle_asktell.steps.stops import CONVERGED, NO_ROOM, ON_AN_EDGE, OUTSIDE_LIMITS
from fle_asktell.steps.tolerances import Tolerances

Phase: TypeAlias = Callable[[], Step["Phase | Ending"]]

_KINK_RADIUS = 1e-4  # The one at which parts are tested for kinks.


def solve(state: State, brief: Brief) -> Step[Ending]:
    scout = Scout.of(state, has_model=has_fit(state) and not brief.noise)
    steps = from_start(state, partial(survey_points, state), partial(_descend, state, brief, scout))
    return with_errand(steps, scout.errand) if state.is_rolling else steps


def _descend(state: State, brief: Brief, scout: Scout) -> Step[Ending]:
    tolerances = Tolerances(state, brief.noise or 0.0)
    basin = BasinWatch(
        state, state.iterate, is_over=brief.is_warm or not brief.is_opening or state.has_parts
    )
    phases = Phases(state, brief, tolerances, state.iterate, basin, scout)
    phase: Phase | Ending = phases.survey
    while not isinstance(phase, Stop | Rescale):
        phase = yield from phase()
        if state.is_rolling and not phases.tolerances.is_noisy:
            state.move_to(state.archive.best)
    return phase


@frozen(eq=False)
class Visit:
    """One turn of the model and then the gradients. Later ones are given more patience."""

    model: TrustRegion
    start: Point
    number: int = 1


@define(eq=False)
class Phases:
    """One attempt. Each public method is a phase, and returns the next one or how it ends."""

    state: State
    brief: Brief
    tolerances: Tolerances
    start: Point
    basin: BasinWatch
    scout: Scout
    has_noisy_model: bool = False
    was_refuted: bool = False
    penalty_increase: PenaltyIncrease = field(factory=PenaltyIncrease)
    polled: Point | None = None  # Where the polls last began.
    has_probed: bool = False  # For noise, while the model of the parts went on.

    def survey(self) -> Step[Phase | Ending]:
        state, brief, rescale = self.state, self.brief, None
        response = known_response(state) if brief.is_warm else 0.0
        if not response:
            response, rescale = yield from survey(state, brief)
        self.tolerances = evolve(self.tolerances, response=response)
        if not brief.is_opening:  # The progress so far says nothing of what is left.
            self.tolerances = yield from self.tolerances.measured()
        elif rescale is None:
            self.tolerances = self.tolerances.at_the_start()
        radius, is_wide = first_radius(state), brief.is_opening and opens_wide(state)
        if is_wide and rescale is None and (model := WideRegion.of(state, radius)):
            return partial(self.wide, model)
        return rescale or self._full_eval(radius, self.scout.model)

    def wide(self, model: WideRegion) -> Step[Phase]:
        while not model.is_over(self.tolerances.idle_gain):
            yield from model()
            self.state.report.iterations += 1
        if model.has_met_an_edge:
            return self._full_eval(model.radius)
        return partial(self.gradient_alone, model.radius)

    def model(self, visit: Visit) -> Step[Phase | Ending]:
        state, model, is_rough = self.state, visit.model, False
        watch = patience.ModelWatch.begin(self.tolerances, visit.number, model.ellipsoid.radius)
        while not (is_rough or watch.is_over or (units.is_far(state) and self._may_measure)):
            before = state.iterate
            predicted = yield from (self.scout.turn(state) if state.is_rolling else model())
            state.report.iterations += 1
            if rescale := (
                yield from self.basin.check(state.iterate is before and not model.has_met_an_edge)
            ):
                return rescale
            if self.brief.causes[-1:] == (Cause.RETURN,) and has_left_basin(state):
                return self.rescale
            if is_in_the_way(model):
                return partial(self.edge, visit)
            watch.see(predicted, model.ellipsoid.radius)
            if watch.suspects_roughness:
                is_rough = yield from self._looks_rough(model)
                watch.renew()
        self.basin.is_over = True
        return partial(self.diagnosis, visit, is_rough, watch.widest)

    def edge(self, visit: Visit) -> Step[Phase]:
        radius, self.basin.is_over = visit.model.ellipsoid.radius, True
        match (yield from follow_edge(visit.model, self.tolerances)):
            case Leaving.PAST_IT:
                return partial(self.model, visit)
            case Leaving.ON_IT:
                return partial(self.polls, ON_AN_EDGE, False)
        return partial(self.diagnosis, visit, True, radius)

    def diagnosis(self, visit: Visit, is_rough: bool, widest: float) -> Step[Phase]:
        state, model = self.state, visit.model
        self.start, visit = (
            state.archive.rated(self.start),
            evolve(visit, start=state.archive.rated(visit.start)),
        )
        if patience.is_creeping(visit.number, visit.start.value, state.iterate.value):
            reach = state.region.reach(visit.start.z, (state.iterate.z - visit.start.z)[None])
            state.iterate = yield from extrapolate(visit.start, state.iterate, reach[0], factor=2)
        self.tolerances = yield from self.tolerances.measured()
        if units.are_outgrown(self.tolerances) and self._may_measure:
            return self.rescale
        is_measured = yield from self._measure_noise_by(model)
        do_suit = is_measured and not units.are_too_long(self.tolerances, self.start)
        if not do_suit and self._may_measure:
            return self.rescale
        if self.tolerances.is_noisy:
            return partial(self.noisy, model, patience.noisy_radius(model.ellipsoid.radius, widest))
        if isinstance(model, PartsRegion) and not patience.has_kinked_parts(visit.number, is_rough):
            return partial(self.jacobian, JacobianStep.of(model, self.tolerances), visit, is_rough)
        return self._gradient_after(visit, is_rough)

    def jacobian(self, step: JacobianStep, visit: Visit, is_rough: bool) -> Step[Phase | Stop]:
        outcome = yield from step()
        self.state.report.iterations += 1
        self.tolerances = step.tolerances
        if step.is_at_zero:
            return CONVERGED
        is_kinked = is_rough or not self.state.archive.merit.is_smooth
        if outcome is Outcome.NO_GAIN or (is_rough and outcome is Outcome.STATIONARY):
            return self._gradient_after(visit, is_kinked)
        if outcome is Outcome.GAINED:
            return partial(self.model, Visit(visit.model, self.state.iterate, visit.number + 1))
        claim = Claim(CONVERGED, step.length_for, is_kinked, has_all_slopes=True)
        return partial(self.inspection, claim)

    def gradient(self, bundle: Bundle, visit: Visit | None) -> Step[Phase]:
        state, gains, misses = self.state, 0, 0
        while not visit or bundle.is_kinked or gains < patience.smooth_steps(visit.number):
            outcome = yield from bundle()
            state.report.iterations += 1
            self.tolerances = bundle.tolerances
            if outcome is Outcome.STATIONARY:
                return partial(self.inspection, Claim.of(bundle, is_certified=True))
            if units.is_too_steep(bundle.steepest, self.tolerances) and self._may_measure:
                return self.rescale
            gains += outcome is Outcome.GAINED
            misses = misses + 1 if outcome is Outcome.NO_GAIN else 0
            if misses > patience.allowed_misses(state.region.dimension, bundle.is_kinked):
                return partial(self.inspection, Claim.of(bundle, is_certified=False))
        if not state.iterate.improves(visit.start, self.tolerances.least_gain):
            return partial(self.inspection, Claim.of(bundle, is_certified=False))
        visit.model.reopen()
        return partial(self.model, Visit(visit.model, state.iterate, visit.number + 1))

    def gradient_alone(self, radius: float) -> Step[Phase]:
        self.tolerances = yield from self.tolerances.measured()
        if not (yield from self._measure_noise(0.0)) and self._may_measure:
            return self.rescale
        if self.tolerances.is_noisy:
            return self.noisy_gradients
        bundle = Bundle(self.state, self.tolerances, None, radius, self.tolerances.response)
        return partial(self.gradient, bundle, None)

    def noisy_gradients(self) -> Step[Phase]:
        steps = NoisyGradients.of(self.state, self.tolerances.noise)
        stop = yield from steps.descend(self.tolerances.negligible_gain)
        self.tolerances = evolve(self.tolerances, noise=steps.noise)
        return partial(self.inspection, Claim(stop, steps.length_for))

    def noisy(self, exact: TrustRegion, radius: float) -> Step[Phase]:
        state, kind = self.state, NoisyParts if self.state.has_parts else NoisyTrustRegion
        noise = max(self.tolerances.noise, self.tolerances.rounding)
        model = self.scout.noisy = kind.after(state, exact, radius, noise)
        stop = yield from descend_in_noise(model, self.tolerances)
        self.tolerances = evolve(self.tolerances, noise=model.noise)
        self.has_noisy_model |= model.has_fitted
        if has_gone := not (self.tolerances.is_noisy or self.brief.noise):
            state.move_to(state.archive.best)
        # Noise that has gone, or grown by far, was a shape that the units did not suit.
        if (has_gone or model.noise > 10 * noise) and self._may_measure:
            return self.rescale
        return partial(self.inspection, Claim(stop, model.length_for))

    def inspection(self, claim: Claim) -> Step[Phase]:
        earlier, self.tolerances = self.tolerances, (yield from self.tolerances.measured())
        if self.tolerances.is_dwarfed(claim.may_hide_a_floor) and not claim.is_noisy:
            return self.nearer_start
        if self.brief.causes[-1:] == (Cause.NARROW,):
            claim = claim.in_narrow_units(self.state.archive.rated(self.start), earlier)
        found = yield from review(claim, earlier, self.tolerances)
        self.tolerances = found.tolerances
        self.state.report.real_gain = found.tolerances.real_gain
        rescale = (
            partial(self.rescale, found.steps, claim.is_stuck)
            if found.has_gained or self._may_measure
            else None
        )
        if found.needs_units and rescale:
            return rescale
        if found.is_refuted and not (found.is_stuck or self.was_refuted):
            self.was_refuted = True
            return self._full_eval(patience.reopened_radius(found.steps))
        retry = rescale if found.is_refuted or found.is_stuck else None
        then = retry or self._widened(claim, found.stop) or found.stop
        return partial(self.polls, then, claim.is_stuck and self._may_measure)

    def polls(self, then: Phase | Ending, thorough: bool) -> Step[Phase | Ending]:
        state, before = self.state, self.state.iterate
        is_new, self.polled = not self._is_back_at(self.polled), before
        if is_new and ((yield from low_eval(self.tolerances, thorough)) or self._follow_errand()):
            return self._full_eval(radius=norm(state.iterate.z - before.z) / 2)
        if isinstance(then, Stop) and state.archive.merit.has_limits:
            return partial(self.restoration, then)
        return then

    def restoration(self, stop: Stop) -> Step[Phase | Stop]:
        state, archive = self.state, self.state.archive
        if (yield from restore(self.tolerances)):
            return stop
        if archive.has_objective and is_within_tolerance(state):
            if stop.status is not Status.CONVERGED:
                return stop
            return NO_ROOM if stop == CONVERGED else OUTSIDE_LIMITS  # Noise hides if there is room.
        if not (retreat(state) or self.penalty_increase.is_imposed(state)):
            return OUTSIDE_LIMITS
        return self._full_eval(first_radius(state) / 3)

    def rescale(self, steps: Sequence[Vector] = (), is_stuck: bool = False) -> Step[Rescale]:
        state, factors = self.state, (yield from units.measure(self.tolerances, steps))
        start = state.iterate if self.tolerances.is_noisy else state.archive.best
        total = factors if self.brief.narrowing is None else factors * self.brief.narrowing
        narrowing = total if total.max() < 0.01 else None
        cause = Cause.NARROW if is_stuck and narrowing is not None else Cause.MEASURE
        return Rescale(cause, start, factors, units.for_values(self.tolerances.size), narrowing)

    def nearer_start(self) -> Step[Ending]:
        """Another attempt, as if the run had begun where the value is ten times what it is now."""
        archive, size = self.state.archive, 10 * abs(self.state.iterate.value)
        self.tolerances = evolve(self.tolerances, least_size=size, noise=0.0)
        rescale = yield from self.rescale()
        rises = archive.values - archive.best.value
        return evolve(
            rescale, first=archive.point(int(np.where(rises <= size, rises, -1).argmax()))
        )

    def _widened(self, claim: Claim, stop: Stop) -> Rescale | None:
        """Units that fit a kink's walls hide the slope of its floor, so they confirm nothing."""
        if not claim.may_hide_a_floor or stop != CONVERGED or self.brief.narrowing is None:
            return None
        return Rescale(Cause.MEASURE, self.state.archive.best, 1 / self.brief.narrowing)

    @property
    def _may_measure(self) -> bool:
        """Not twice at one place: the units would come out the same."""
        return self._has_gained or self.brief.causes[-1:] not in [(Cause.MEASURE,), (Cause.NARROW,)]

    @property
    def _has_gained(self) -> bool:
        start = self.state.archive.rated(self.start)
        return self.state.iterate.improves(start, 10 * self.tolerances.real_gain)

    def _is_back_at(self, point: Point | None) -> bool:
        """A poll may have gained only by breaking a limit whose weight was low."""
        state = self.state
        if point is None or not state.has_limits:
            return False
        return not state.iterate.improves(state.archive.rated(point), self.tolerances.real_gain)

    def _follow_errand(self) -> bool:
        """Whether a point that no step waited for has made a real gain; if so, go there."""
        state, best = self.state, self.state.archive.best
        if not state.is_rolling or self.tolerances.is_noisy:
            return False
        has_gained = best.improves(state.iterate, self.tolerances.real_gain)
        state.move_to(best)
        return has_gained

    def _gradient_after(self, visit: Visit, is_rough: bool) -> Phase:
        model = visit.model
        hessian = None if is_rough or not model.fit() else model.convex_hessian()
        bundle = Bundle(self.state, self.tolerances, hessian, model.ellipsoid.radius)
        return partial(self.gradient, bundle, visit)

    def _full_eval(self, radius: float, model: TrustRegion | None = None) -> Phase:
        if not has_fit(self.state):
            return partial(self.gradient_alone, radius)
        if self.state.is_rolling:
            model = model or self.scout.begin_again(radius)
        else:
            model = region_around(self.state, radius)
        if self.brief.noise or self.has_noisy_model:
            return partial(self.noisy, model, radius)
        return partial(self.model, Visit(model, self.state.iterate))

    def _looks_rough(self, model: TrustRegion) -> Step[bool]:
        """Over a wide radius, parts that only bend sharply would pass for kinked.

        Cutting planes are far slower than their model, so until then only noise counts. Over a
        tiny radius, the last digits of a simulator's iterations would pass for kinks.
        """
        if not self.state.has_parts:
            return (yield from looks_rough(model, model.ellipsoid.radius))
        if model.ellipsoid.radius <= _KINK_RADIUS:
            test = looks_rough(model, _KINK_RADIUS, self.tolerances.harmless_noise)
            return (yield from model.smoothly(test, model.state))
        if not self.has_probed:
            yield from self._measure_noise_by(model)
        self.has_probed = True
        return self.tolerances.is_noisy

    def _measure_noise_by(self, model: TrustRegion) -> Step[bool]:
        return model.smoothly(self._measure_noise(norm(model.gradient)), self.state)

    def _measure_noise(self, slope: float) -> Step[bool]:
        """False if what looked like noise was the function's own shape, in too large a unit."""
        if self.brief.noise is not None:
            return True
        noise = yield from measure_noise(self.tolerances, slope)
        self.tolerances = evolve(self.tolerances, noise=noise or 0.0)
        return noise is not None
