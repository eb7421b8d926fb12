"""The trust-region loop: fit a model, try its step, and adapt the radius to the outcome.

It is the usual one (Conn, Scheinberg and Vicente, 2009, chapter 10). A miss is blamed on
the samples if they leave a slope unknown, and else on the radius. Under noise a step may be neither
confirmed nor refuted, and is then followed by a sample. The iterate then follows the model's
minimum, since the lowest value is mostly luck. With exact values it is the best point.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Generic, TypeAlias

import numpy as np
from attrs import Factory, define, field

from fle_asktell.arrays import Vector, norm
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.local.auto.penalty.restoration import pulled_in
from fle_asktell.local.auto.penalty.weights import Steering
from fle_asktell.local.auto.trust_region.fit import AnyFit, Fit, KernelFit
from fle_asktell.local.auto.trust_region.samples import SAME_POINT
from fle_asktell.local.auto.trust_region.steppers import Stepper
from fle_asktell.local.confirm.verdict import Finding
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Proposal, Speculation, Step, any_value, evaluate
from fle_asktell.steps.state import State

_POOR, _GOOD = 0.1, 0.7  # Ratios of the actual gain to the predicted one.
SHRINK = 0.6  # Gentler than halving, since a smaller radius soon needs new samples.
_WAITS_A_ROUND = 4  # One value an iteration would make the watch too impatient with many workers.

# Sizes of a change in value, in deviations of the noise.
_TESTABLE = 2.0  # One value can confirm a predicted gain of this size.
_WORSE = 2.5  # A step is taken unless its value is this much too high.
BEYOND_CHANCE = 3.0


@define(eq=False)
class TrustRegion(Generic[AnyFit]):
    state: State
    ellipsoid: Ellipsoid
    fitter: Callable[[Point, Ellipsoid], AnyFit | None]
    is_exact: bool = True
    stepper: Stepper[AnyFit] = Factory(lambda region: Stepper(region.state), takes_self=True)
    steering: Steering | None = field(factory=Steering)  # None leaves the weights as they are.
    latest: AnyFit | None = None
    least_gain: float = 0.0  # A step that predicts less is not tried.
    predicted: float = math.inf  # The gain of the latest model's own step.
    ratio: float = 0.0  # Of the latest step's gain to its prediction.
    widest: float = 0.0  # Of its radii so far.

    @property
    def center(self) -> Point:
        return self.state.archive.best if self.is_exact else self.state.iterate

    @property
    def radius(self) -> float:
        return self.ellipsoid.radius

    @property
    def has_collapsed(self) -> bool:
        """Whether gradients would do better than a model, or the radius is NaN on overflow."""
        return not self.radius >= (SAME_POINT / 100 if self.state.has_parts else SAME_POINT)

    def descend(self, watch: "Watch[AnyFit]", is_passive: bool = False) -> Step[Finding]:
        """Iterate until the `watch` ends that. A passive loop leaves the steps to free workers."""
        state, finding = self.state, None
        watch.begin_spell(self.center)
        while finding is None:
            state.iterate, self.widest = self.center, max(self.widest, self.radius)
            self.least_gain = watch.least_gain
            yield from self._wait() if is_passive else self._iterate()
            state.iterate, state.report.iterations = self.center, state.report.iterations + 1
            watch.idle_steps = watch.idle_steps + 1 if watch.is_idle(self.predicted) else 0
            finding = (yield from watch.test()) or watch.review()
        state.iterate = self.center
        return finding

    def _iterate(self) -> Step[None]:
        self._steer()
        if (fit := self.fit_or_shrink()) is None:
            return
        fit.report_slopes()
        steps = self.stepper.steps(fit)
        self.predicted = self.state.report.predicted = fit.gain(step := next(steps))
        if self.is_worth_trying(fit, step):
            yield from self.take(fit, step, partial(self._speculative, fit, step, steps))
        elif fit.noise:
            yield from self._average(fit)
        else:
            yield from self._mend(fit, fit, fit.length(step))

    def _wait(self) -> Step[None]:
        """The limits' weights change only here, since other phases compare values across waits."""
        for _ in range(max(1, self.state.workers // _WAITS_A_ROUND)):
            yield from any_value()
        self._steer()
        self.state.report.predicted = self.predicted
        if self.latest:
            self.latest.report_slopes()

    def _steer(self) -> None:
        """Give the limits the weights that the model's step needs."""
        if self.steering and self.state.archive.merit.has_limits and (fit := self.fit()):
            self.state.iterate = fit.steer(self.steering, self.stepper.region(fit))

    def fit(self, center: Point | None = None) -> AnyFit | None:
        self.latest = self.fitter(center or self.center, self.ellipsoid)
        return self.latest

    def fit_or_shrink(self) -> AnyFit | None:
        if (fit := self.fit()) is None:
            self.resize(SHRINK * self.radius)
            self.predicted = 0.0
        return fit

    def resize(self, radius: float) -> None:
        self.ellipsoid = self.ellipsoid.resized(radius)

    def is_worth_trying(self, fit: Fit, step: Vector) -> bool:
        """Whether it gains more than rounding. Under noise, it must also move or gain visibly."""
        least = max(self.least_gain, 1e-14 * abs(fit.center.value))
        return abs(fit.gain(step)) > max(least, fit.noise / 10 * (fit.length(step) < 1e-4))

    def take(self, fit: AnyFit, step: Vector, speculative: Speculation | None = None) -> Step[None]:
        """Evaluate a step, and judge it by its own `fit`, though others may have come since."""
        state, noise, stepper = self.state, fit.noise, self.stepper
        trial = yield from self._evaluate(fit.center.z, step, speculative)
        if trial.failed:
            stepper.has_met_failures = True
            self.resize(min(self.radius, stepper.hold * fit.ellipsoid.radius))
            return
        center, best = state.archive.rated(fit.center), state.archive.best
        if state.workers > 1 and not noise and best.improves(trial) and best.improves(center):
            trial, step = best, best.z - center.z
        if noise and trial.value < state.iterate.value + fit.offset + _WORSE * noise:
            state.iterate = trial
        predicted, length = fit.gain(step), fit.length(step)
        shortfall = predicted - (center.value + fit.offset - trial.value)
        self.ratio = ratio = 1 - shortfall / (max(abs(predicted), stepper.least_gain) or math.inf)
        if ratio >= _POOR and abs(predicted) >= _TESTABLE * noise:
            # The radius must keep within sight of the steps, or their points would seem to be one.
            held = min(stepper.hold, 100 * length) * self.radius
            self._adapt(fit, max(held, _growth(ratio) * length * fit.ellipsoid.radius))
        elif shortfall < BEYOND_CHANCE * noise:
            yield from self._average(fit, has_samples=state.workers > 1)
        else:
            yield from self._mend(fit, self.fit() or fit, length)

    def _evaluate(self, z: Vector, step: Vector, speculative: Speculation | None) -> Step[Point]:
        """A failure says nothing of the model and is often scattered, so a shorter step is tried.

        A step that broke a limit, and got no objective for that, is pulled back in.
        """
        state = self.state
        trial = yield from evaluate(z + step, Purpose.MODEL, speculative)
        if trial.failed and not self.stepper.has_met_failures:
            trial = yield from evaluate(z + 0.8 * step, Purpose.MODEL)
        lacks_objective = (
            trial.reading and trial.reading.parts is None and state.archive.has_objective
        )
        if not lacks_objective or (inside := pulled_in(state, trial, depth=1.0)) is None:
            return trial
        second = yield from evaluate(inside, Purpose.MODEL)
        return trial if second.failed else second

    def _mend(self, fit: Fit, latest: AnyFit, length: float) -> Step[None]:
        """After a miss, take the sample that the `latest` fit needs; else shrink the radius."""
        radius, step = self.radius, latest.needed_sample(self.stepper.region(latest))
        if step is None or not (yield from self._sample(latest, latest.center.z + step)):
            radius = min(radius, SHRINK * min(max(length / 0.4, 0.4), 1.0) * fit.ellipsoid.radius)
        self._adapt(fit, radius)

    def _average(self, fit: AnyFit, has_samples: bool = False) -> Step[None]:
        """Take a wide sample, since those average the noise best."""
        z = next(fit.samples(self.stepper.region(fit), self.center.z, 1.0))
        is_new = has_samples or (yield from self._sample(fit, z))
        self._adapt(fit, (1.0 if is_new else SHRINK) * self.radius)

    def _sample(self, fit: AnyFit, z: Vector) -> Step[bool]:
        """Evaluate a sample, and return whether it was a new one."""
        state, known = self.state, len(self.state.archive.samples)
        length = min(fit.length(z - fit.center.z), 1.0)
        more = partial(self._samples_around, fit, length, self.center.z)
        trial = yield from evaluate(z, Purpose.GEOMETRY, lambda _: more())
        to_beat = state.iterate.value + min(fit.offset, 0.0) - BEYOND_CHANCE * fit.noise
        if fit.noise and trial.value < to_beat:
            state.iterate = trial
        return len(state.archive.samples) > known

    def _adapt(self, fit: Fit, radius: float) -> None:
        """Take the new `radius`; and the fit's shape, unless that has changed since the fit."""
        if self.ellipsoid.shape is fit.ellipsoid.shape:
            self.ellipsoid = fit.next_region(radius, self.predicted)
        else:
            self.resize(radius)

    def _speculative(
        self, fit: AnyFit, step: Vector, others: Iterator[Vector], trial: Vector
    ) -> Iterator[Proposal]:
        """Other steps for up to half of the workers, and then samples around the `trial`."""
        taken = [step]
        for other in islice(others, 0 if fit.noise else self.state.workers // 2):
            if is_new(other, taken):
                taken.append(other)
                yield Proposal((fit.center.z + other)[None], Purpose.MODEL)
        yield from self._samples_around(fit, 1.0 if fit.noise else sample_length(fit, step), trial)

    def _samples_around(self, fit: AnyFit, length: float, z: Vector) -> Iterator[Proposal]:
        samples = fit.samples(self.stepper.region(fit), z, length)
        return (Proposal(sample[None], Purpose.GEOMETRY) for sample in samples)


KernelRegion: TypeAlias = TrustRegion[KernelFit]


@define(eq=False)
class Watch(Generic[AnyFit]):
    """The rule that ends one descent of the loop. A spell runs from one review to the next."""

    tolerances: Tolerances
    region: TrustRegion[AnyFit]
    idle_steps: int = field(default=0, init=False)  # In a row.
    mark: Point = field(init=False)  # Where the spell began,
    since: int = field(init=False)  # and the count of evaluations then.

    def begin_spell(self, mark: Point) -> None:
        self.mark, self.since = mark, len(self.region.state.archive)

    @property
    def spent(self) -> int:
        """The evaluations of this spell."""
        return len(self.region.state.archive) - self.since

    @property
    def least_gain(self) -> float:
        """What a step must predict to be tried."""
        return 0.0

    def is_idle(self, predicted: float) -> bool:
        return predicted <= self.tolerances.idle_gain

    def test(self) -> Step[Finding | None]:
        """Why the steps should end, by tests that take evaluations."""
        yield from ()
        return None

    def review(self) -> Finding | None:
        """Why they should end, by what they have shown themselves."""
        raise NotImplementedError


def _growth(ratio: float) -> float:
    """The next radius, as a multiple of the length of a step that gained this ratio.

    A prediction that was right to a tenth earns a wider region than one that was merely good.
    """
    return 1.0 if ratio < _GOOD else 3.0 if abs(ratio - 1) < 0.1 else 2.0


def is_new(step: Vector, others: list[Vector]) -> bool:
    """Whether a step differs from all `others` by enough of its length to tell something more."""
    return bool(np.linalg.norm(np.array(others) - step, axis=1).min() > 0.15 * norm(step))


def sample_length(fit: Fit, step: Vector) -> float:
    """Half the step's length, as the next step may be shorter; but not tiny beside the radius."""
    return 0.5 * min(1.0, max(fit.length(step), 0.3))
