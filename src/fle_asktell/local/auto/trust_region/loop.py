"""The trust-region iteration: fit a model, try its step, and adapt the radius to the outcome.

It is the usual one (Conn, Scheinberg and Vicente, 2009, chapter 10). A miss is blamed on
the samples if they leave a slope unknown, and else on the radius. Under noise a step may be neither
confirmed nor refuted, and is then followed by a sample. The iterate then follows the model's
minimum, since the lowest value is mostly luck.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import numpy as np
from attrs import define, field

from fle_asktell.arrays import Vector, norm
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.local.auto.penalty.restoration import pulled_in
from fle_asktell.local.auto.penalty.weights import Steering
from fle_asktell.local.auto.trust_region.fit import Fit, KernelFit
from fle_asktell.local.auto.trust_region.steppers import Stepper
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Proposal, Speculation, Step, evaluate
from fle_asktell.steps.state import State

_POOR, _GOOD = 0.1, 0.7  # Ratios of the actual gain to the predicted one.
SHRINK = 0.6  # Gentler than halving, since a smaller radius soon needs new samples.

# Sizes of a change in value, in deviations of the noise.
_TESTABLE = 2.0  # One value can confirm a predicted gain of this size.
_WORSE = 2.5  # A step is taken unless its value is this much too high.
BEYOND_CHANCE = 3.0


@define(eq=False)
class TrustRegion:
    """Call it for one iteration."""

    state: State
    ellipsoid: Ellipsoid
    fitter: Callable[[Ellipsoid], Fit | None]
    stepper: Stepper
    least_gain: float = 0.0  # A step that predicts less is not tried.
    predicted: float = math.inf  # The gain of the latest model's own step.
    ratio: float = 0.0  # Of the latest step's gain to its prediction.
    steering: Steering | None = field(factory=Steering)  # None leaves the weights as they are.

    def __call__(self) -> Step[None]:
        self.steer()
        if (fit := self.fit()) is None:
            return
        steps = self.stepper.steps(fit)
        self.predicted = self.state.report.predicted = fit.gain(step := next(steps))
        if self.is_worth_trying(fit, step):
            yield from self.take(fit, step, partial(self._speculative, fit, step, steps))
        elif fit.noise:
            yield from self._average(fit)
        else:
            yield from self._mend(fit, fit, fit.length(step))

    def steer(self) -> None:
        """Give the limits the weights that the model's step needs."""
        if self.steering is None or not self.state.archive.merit.has_limits:
            return
        if isinstance(fit := self.fitter(self.ellipsoid), KernelFit):
            steps = fit.feasible(self.stepper.region(fit))
            self.steering(self.state, fit.model, steps, is_exact=not fit.noise)

    def fit(self) -> Fit | None:
        """The model about the iterate. If there is none, the radius shrinks."""
        if (fit := self.fitter(self.ellipsoid)) is None:
            self.resize(SHRINK * self.ellipsoid.radius)
            self.predicted = 0.0
        return fit

    def resize(self, radius: float) -> None:
        self.ellipsoid = self.ellipsoid.resized(radius)

    def is_worth_trying(self, fit: Fit, step: Vector) -> bool:
        """Whether it gains more than rounding. Under noise, it must also move or gain visibly."""
        least = max(self.least_gain, 1e-14 * abs(fit.center.value))
        return abs(fit.gain(step)) > max(least, fit.noise / 10 * (fit.length(step) < 1e-4))

    def take(self, fit: Fit, step: Vector, speculative: Speculation | None = None) -> Step[None]:
        """Evaluate a step, and judge it by its own `fit`, though others may have come since."""
        state, noise, stepper = self.state, fit.noise, self.stepper
        trial = yield from self._evaluate(fit.center.z, step, speculative)
        if trial.failed:
            stepper.has_met_failures = True
            self.resize(min(self.ellipsoid.radius, stepper.hold * fit.ellipsoid.radius))
            return
        center, best = state.archive.rated(fit.center), state.archive.best
        if state.workers > 1 and not noise and best.improves(trial) and best.improves(center):
            trial, step = best, best.z - center.z
        if trial.value < state.iterate.value + fit.offset + _WORSE * noise:
            state.iterate = trial
        predicted, length = fit.gain(step), fit.length(step)
        shortfall = predicted - (center.value + fit.offset - trial.value)
        self.ratio = ratio = 1 - shortfall / (max(abs(predicted), stepper.least_gain) or math.inf)
        if ratio >= _POOR and abs(predicted) >= _TESTABLE * noise:
            # The radius must keep within sight of the steps, or their points would seem to be one.
            held = min(stepper.hold, 100 * length) * self.ellipsoid.radius
            self._adapt(fit, max(held, _growth(ratio) * length * fit.ellipsoid.radius))
        elif shortfall < BEYOND_CHANCE * noise:
            yield from self._average(fit, has_samples=state.workers > 1)
        else:
            yield from self._mend(fit, self.fitter(self.ellipsoid) or fit, length)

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

    def _mend(self, fit: Fit, latest: Fit, length: float) -> Step[None]:
        """After a miss, take the sample that the `latest` fit needs; else shrink the radius."""
        radius, step = self.ellipsoid.radius, latest.needed_sample(self.stepper.region(latest))
        if step is None or not (yield from self._sample(latest, latest.center.z + step)):
            radius = min(radius, SHRINK * min(max(length / 0.4, 0.4), 1.0) * fit.ellipsoid.radius)
        self._adapt(fit, radius)

    def _average(self, fit: Fit, has_samples: bool = False) -> Step[None]:
        """Take a wide sample, since those average the noise best."""
        assert isinstance(fit, KernelFit)
        z = next(fit.samples(self.stepper.region(fit), self.state.iterate.z, 1.0))
        is_new = has_samples or (yield from self._sample(fit, z))
        self._adapt(fit, (1.0 if is_new else SHRINK) * self.ellipsoid.radius)

    def _sample(self, fit: Fit, z: Vector) -> Step[bool]:
        """Evaluate a sample, and return whether it was a new one."""
        state, known, length = (
            self.state,
            len(self.state.archive.samples),
            fit.length(z - fit.center.z),
        )
        more = partial(self._samples_around, fit, min(length, 1.0), state.iterate.z)
        trial = yield from evaluate(z, Purpose.GEOMETRY, lambda _: more())
        if trial.value < state.iterate.value + min(fit.offset, 0.0) - BEYOND_CHANCE * fit.noise:
            state.iterate = trial
        return len(state.archive.samples) > known

    def _adapt(self, fit: Fit, radius: float) -> None:
        """Take the new `radius`; and the fit's shape, unless that has changed since the fit."""
        if self.ellipsoid.shape is fit.ellipsoid.shape:
            self.ellipsoid = fit.next_region(radius, self.predicted)
        else:
            self.resize(radius)

    def _speculative(
        self, fit: Fit, step: Vector, others: Iterator[Vector], trial: Vector
    ) -> Iterator[Proposal]:
        """Other steps for up to half of the workers, and then samples around the `trial`."""
        taken = [step]
        for other in islice(others, 0 if fit.noise else self.state.workers // 2):
            if is_new(other, taken):
                taken.append(other)
                yield Proposal((fit.center.z + other)[None], Purpose.MODEL)
        yield from self._samples_around(fit, 1.0 if fit.noise else sample_length(fit, step), trial)

    def _samples_around(self, fit: Fit, length: float, z: Vector) -> Iterator[Proposal]:
        assert isinstance(fit, KernelFit)
        samples = fit.samples(self.stepper.region(fit), z, length)
        return (Proposal(sample[None], Purpose.GEOMETRY) for sample in samples)


def _growth(ratio: float) -> float:
    """The next radius, as a multiple of the length of a step that gained this ratio.

    A prediction that was right to a tenth earns more trust than one that was merely good.
    """
    return 1.0 if ratio < _GOOD else 3.0 if abs(ratio - 1) < 0.1 else 2.0


def is_new(step: Vector, others: list[Vector]) -> bool:
    """Whether a step differs from all `others` by enough of its length to tell something more."""
    return bool(np.linalg.norm(np.array(others) - step, axis=1).min() > 0.15 * norm(step))


def sample_length(fit: Fit, step: Vector) -> float:
    """Half the step's length, as the next step may be shorter; but not tiny beside the radius."""
    return 0.5 * min(1.0, max(fit.length(step), 0.3))
