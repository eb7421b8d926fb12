"""When the trust-region steps on noisy values end: once a spell gains too little for another."""

import math

import numpy as np
from attrs import define

from fle_asktell.local.auto.trust_region.fit import KernelFit
from fle_asktell.local.auto.trust_region.fitters import Regression
from fle_asktell.local.auto.trust_region.loop import BEYOND_CHANCE, KernelRegion, Watch
from fle_asktell.local.confirm.verdict import Finding
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step, any_value, evaluate_all

_MAX_EXTENSIONS = 2  # A very lucky value may never be beaten, so the wait must end.
_BACKING = 4  # Evaluations beside the estimate. They about halve the noise of one.
_BEYOND_LUCK = 15.0  # In deviations. The margin from the limits costs some of these.
_DRAWS = 0.5  # The same in an asynchronous run, as a share of the values so far.


@define(eq=False)
class NoisyWatch(Watch[KernelFit]):
    """Success is a claim about the lowest value told, which may be a poor point that was lucky."""

    fitter: Regression
    extensions: int = 0  # Spells in which a better point might outdo a lucky one.

    def test(self) -> Step[Finding | None]:
        state, archive, fitter = self.region.state, self.region.state.archive, self.fitter
        if self.spent <= self._spell or not self._has_settled():
            return None
        # A fit errs by some hundredths of the noise, which may come near 0.1% of the progress.
        if fitter.depth == 1 and 100 * fitter.amplitudes.noise > archive.progress:
            fitter.depth = 2
            return None
        if archive.merit.has_limits:  # Then x is not the lowest point, and `restore` judges it.
            return Finding.WITHIN_NOISE
        return (yield from self._await_sound_best()) if state.is_rolling else self._judge_best()

    def review(self) -> Finding | None:
        is_open = self.region.radius >= self.region.state.options.step_tolerance  # NaN is not.
        return None if is_open else Finding.STATIONARY

    @property
    def _spell(self) -> int:
        """The evaluations between two reviews: enough to renew most of a fit's samples.

        In an asynchronous run most of them are speculative, so as many steps take more.
        """
        state = self.region.state
        stretch = math.sqrt(state.workers) if state.is_rolling else 1
        return round(10 * (state.region.dimension + 1) * self.fitter.depth * stretch)

    def _has_settled(self) -> bool:
        """End the spell, and say whether its gain by the model is not worth another.

        A fit sees well below one value's noise. But at a kink, an error in its place changes the
        value in proportion, and not by its square.
        """
        state, fit, mark = self.region.state, self.region.fit(), self.mark
        self.begin_spell(state.iterate)
        share = (0.1 if state.archive.merit.is_smooth else 0.3) if state.has_parts else 0.02
        lost = share * self.fitter.amplitudes.noise * self.fitter.depth
        least = max(lost, self.tolerances.negligible_gain)
        return fit is not None and abs(fit.gain(mark.z - fit.center.z)) < least

    def _judge_best(self) -> Finding | None:
        noise, (excess, chance) = self.fitter.amplitudes.noise, self._excess_of_best()
        if excess > max(chance, 0.3 * noise):
            return Finding.LUCKY
        self.extensions += 1
        is_open = self.extensions <= _MAX_EXTENSIONS and excess > 0.1 * noise
        return None if is_open else Finding.WITHIN_NOISE

    def _await_sound_best(self) -> Step[Finding]:
        """Wait for the lowest value to lie at the model's minimum, where free workers replicate.

        An asynchronous run has several times as many values, so the lowest is more often luck.
        """
        archive, judged = self.region.state.archive, None
        end = (1 + _DRAWS) * len(archive)
        while len(archive) < end:
            if archive.best is not judged:
                judged = archive.best
                if not self._excess_of_best()[0]:
                    return Finding.WITHIN_NOISE
            yield from any_value()
        return Finding.LUCKY

    def _excess_of_best(self) -> tuple[float, float]:
        """How far the model puts the best point above its minimum, and how much may be chance.

        An excess is harmless, and given as 0, up to a small share of the progress, but a few
        deviations at most. A run that began within the noise of the minimum has no such progress.
        """
        if (fit := self.region.fit()) is None:
            return 0.0, 0.0
        state, noise, progress = fit.state, fit.noise, fit.state.archive.progress
        step, lowest = state.archive.best.z - fit.center.z, fit.step(state.region)
        excess, u = fit.gain(lowest) - fit.gain(step), fit.ellipsoid.inverse @ (step - lowest)
        harmless = min(5e-4 * progress, 3 * noise) if progress > 10 * noise else 0.3 * noise
        curvature = self.fitter.amplitudes.zoomed(fit.ellipsoid.radius).quadratic
        chance = BEYOND_CHANCE * curvature * math.sqrt(abs(u @ fit.model.functions.covariance @ u))
        return excess * (excess > max(harmless, self.tolerances.negligible_gain)), chance


def back_estimate(region: KernelRegion) -> Step[Point | None]:
    """Renew the estimate by replicates, and return one. None if they refute the model.

    The model's minimum is where its errors happen to be low, and fresh values have no such bias.
    In too large a scale, the function's own shape passes for noise. These points are too close to
    each other to show that, so they then scatter far less; but rounded values may all be equal.
    So may a solver's be smooth up close, so noise that was stated is not doubted.
    Such a scale can also leave the estimate far above the best value.
    """
    state, estimate, noise = region.state, region.state.report.estimate, region.state.noise
    if estimate is None:
        return state.iterate
    step = state.stencil(estimate.x, 1e-4 * region.radius)[0]
    shares = np.linspace(0, 1, max(_BACKING, state.workers))
    points = yield from evaluate_all(estimate.x + np.outer(shares, step), Purpose.GEOMETRY)
    if len(points := [point for point in points if not point.failed]) > 2:
        may_be_shape = noise.level > 2 * (noise.stated or 0.0)
        if may_be_shape and 0 < (scatter := _scatter(points, region.latest)) < noise.level / 6:
            noise.level = scatter
            return None
        rises = np.array([point.value for point in points]) - state.archive.best.value
        if rises.min() > _BEYOND_LUCK * max(noise.level, rises.std(ddof=1)):
            return None
    region.fit(center := points[0] if points else state.iterate)
    return center


def _scatter(points: list[Point], fit: KernelFit | None) -> float:
    """That of the mix of parts and outputs from which the noise was learnt."""
    if fit is None or fit.model.merit.is_smooth:
        return float(np.std([point.value for point in points], ddof=1))
    table = np.array([point.row(fit.model.part_count) for point in points])
    return float(np.std(table @ fit.model.smooth_side, ddof=1))
