"""The model step under noise.

A step that gains less than the noise can be neither confirmed nor refuted, so the radius follows
the fit instead: it is as wide as the higher powers allow, because wide samples average best. The
iterate follows the model's minimum, not the lowest value, which is mostly luck.
"""

import math
from functools import partial
from typing import Self

import numpy as np
from attrs import define

from fle_asktell.arrays import Vector, largest, norm
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.methods.auto.trust_region.exact import (
    POOR,
    SHRINK,
    TrustRegion,
    growth,
    stiffness_floor,
    try_step,
)
from fle_asktell.methods.auto.trust_region.samples import (
    Sampler,
    nearest_samples,
    noisy_sample_count,
)
from fle_asktell.methods.auto.trust_region.spares import sample_spares
from fle_asktell.models.composite import Model
from fle_asktell.models.regression import Amplitudes, regress
from fle_asktell.result import Estimate, Purpose
from fle_asktell.steps.protocol import Step, evaluate
from fle_asktell.steps.rays import length_for
from fle_asktell.steps.state import State

# Sizes of a change in value, in deviations of the noise.
_TESTABLE = 2.0  # One value can confirm a predicted gain of this size.
_WORSE = 2.5  # A step is taken unless its value is this much too high.
_BEYOND_CHANCE = 3.0
_HIGHER_POWERS = 5.0  # Their size at the radius that is aimed for.
_VISIBLE_CURVATURE = 30.0  # Less than this is too uncertain to shape the ellipsoid.

_SETTLING_FITS = 5  # The first amplitudes are only guesses, and each fit improves them.
NEAR = 1.5  # In radii. Among samples this near, a fresh one is worth more than a nearer one.
_NO_STEP = 1e-4  # In radii. At a kink or a limit, even a shorter one may gain.
_NOTHING_NEW = 0.5  # The factor on the radius if there was no fit, or no new point to evaluate.


@define(eq=False)
class NoisyTrustRegion:
    """Call it for one iteration."""

    state: State
    ellipsoid: Ellipsoid
    amplitudes: Amplitudes
    has_fitted: bool = False
    depth: int = 1  # A factor on the number of samples in a fit.

    @classmethod
    def after(cls, state: State, exact: TrustRegion, radius: float, noise: float) -> Self:
        ellipsoid = exact.ellipsoid.resized(radius)
        hessian = ellipsoid.axes.T @ exact.hessian @ ellipsoid.axes
        curvature = float(np.linalg.norm(hessian)) / len(hessian)
        noisy = cls(state, ellipsoid, _first_amplitudes(noise, curvature, state.iterate.value))
        for _ in range(_SETTLING_FITS):
            noisy.fit()
        return noisy

    @property
    def noise(self) -> float:
        return self.amplitudes.noise

    def length_for(self, direction: Vector, change: float) -> float:
        """How far along a unit `direction` it expects the value to change by this much."""
        stretch = norm(self.ellipsoid.inverse @ direction)
        return length_for(change, 0.0, 2 * self.amplitudes.quadratic * stretch * stretch)

    def __call__(self) -> Step[None]:
        state, ellipsoid, known = self.state, self.ellipsoid, len(self.state.archive)
        model, factor = self.fit(), _NOTHING_NEW
        if model is not None:
            u = model.minimize(ellipsoid.feasible_steps(state.region, state.iterate.z))
            wanted = yield from self._advance(model, u)
            factor = wanted if len(state.archive) > known else factor
            gain = max(stiffness_floor(model.gain(u)), _VISIBLE_CURVATURE * self.noise)
            ellipsoid = ellipsoid.reshaped(*model.stiffness, gain)
        radius = min(factor * ellipsoid.radius, _widest_radius(state.iterate.z))
        self.amplitudes = self.amplitudes.zoomed(radius / ellipsoid.radius)
        self.ellipsoid = ellipsoid.resized(radius)

    def fit(self) -> Model | None:
        state, count = self.state, self.depth * noisy_sample_count(self.state.region.dimension)
        samples = nearest_samples(state, self.ellipsoid, count, inner=NEAR)
        if (fitted := regress(*samples, self.amplitudes)) is None:
            return None
        (model, self.amplitudes), self.has_fitted = fitted, True
        center = state.iterate
        state.report.estimate = Estimate(center.z, center.value + model.level, self.noise)
        return model

    def excess_at(self, z: Vector) -> tuple[float, float]:
        """How far the model puts `z` above its own minimum, and how much of that may be chance."""
        if (model := self.fit()) is None:
            return 0.0, 0.0
        center = self.state.iterate.z
        lowest = model.minimize(self.ellipsoid.feasible_steps(self.state.region, center))
        u = self.ellipsoid.inverse @ (z - center)
        deviation = self.noise * math.sqrt(abs((u - lowest) @ model.covariance @ (u - lowest)))
        return model.gain(lowest) - model.gain(u), _BEYOND_CHANCE * deviation

    def gain_since(self, z: Vector) -> float:
        """How much the iterate differs from an earlier one, by the model as it is now."""
        model = self.fit()
        u = self.ellipsoid.inverse @ (z - self.state.iterate.z)
        return math.inf if model is None else abs(model.gain(u))

    def _advance(self, model: Model, u: Vector) -> Step[float]:
        """Try the model's step, and return the factor on the radius."""
        state, noise = self.state, self.noise
        level, predicted = state.iterate.value + model.level, model.gain(u)
        wanted = math.cbrt(_HIGHER_POWERS * noise / self.amplitudes.higher)
        gain, spares = predicted, partial(sample_spares, state, self.ellipsoid, model, 1.0)
        known = len(state.archive)
        if predicted > (0 if norm(u) > _NO_STEP else noise / 10):
            trial = yield from try_step(state.iterate, self.ellipsoid.axes @ u, spares)
            gain = level - trial.value
            if gain > -_WORSE * noise:
                state.iterate = trial
            if predicted > _TESTABLE * noise and gain > POOR * predicted:
                return _after_success(wanted, model.length(u) * growth(gain / predicted))
        is_refuted = not predicted - gain <= _BEYOND_CHANCE * noise
        variances, directions = np.linalg.eigh(model.covariance)
        if is_refuted and math.sqrt(abs(variances[-1])) * noise <= self.amplitudes.higher:
            return _after_misfit(wanted)
        if state.workers == 1 or len(state.archive) == known:  # Else the spares were samples.
            direction = directions @ (variances * state.rng.standard_normal(len(u)))
            yield from self._sample(model, direction, _sample_length(is_refuted), level - predicted)
        return _after_sample(wanted)

    def _sample(
        self, model: Model, direction: Vector, length: float, expected: float
    ) -> Step[None]:
        state, center = self.state, self.state.iterate
        sampler = Sampler.around(center.z, self.ellipsoid, state.region)
        z = sampler.point(sampler.step(direction / norm(direction), length))
        spares = sample_spares(state, self.ellipsoid, model, length, center.z)
        trial = yield from evaluate(z, Purpose.GEOMETRY, lambda _: spares)
        if trial.value < min(center.value, expected) - _BEYOND_CHANCE * self.noise:
            state.iterate = trial


def _first_amplitudes(noise: float, curvature: float, value: float) -> Amplitudes:
    """Expect higher powers a decade below the second, and noise of at most 1% of a value."""
    quadratic = max(curvature, noise)
    return Amplitudes(noise, quadratic, quadratic / 10, noise / max(abs(value), 100 * noise))


def _widest_radius(z: Vector) -> float:
    """Where all is noise the fit would widen without end, past a unit and the way come."""
    return 2 * max(1.0, largest(z))


def _sample_length(is_refuted: bool) -> float:
    """Wide samples average best, unless the model has just been wrong at that distance."""
    return 0.5 if is_refuted else 1.0


def _after_success(wanted: float, earned: float) -> float:
    """A step that gained outweighs the fit's wish to shrink, but for a little."""
    return max(min(1.0, max(wanted, 0.8)), earned)


def _after_misfit(wanted: float) -> float:
    """The slopes were well known, so the higher powers are to blame: shrink in any case."""
    return max(SHRINK, min(wanted, 0.9))


def _after_sample(wanted: float) -> float:
    """Follow the fit slowly, since its amplitudes are noisy themselves."""
    return min(max(wanted, 0.85), 1.2)
