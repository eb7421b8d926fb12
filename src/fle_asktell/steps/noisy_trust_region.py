"""The model step under noise.

A step that gains less than the noise can be neither confirmed nor refuted, so the radius follows
the fit instead: it is as wide as the higher powers allow, because wide samples average best. The
iterate follows the model's minimum, not the lowest value, which is mostly luck.
"""

import math
from functools import partial

import numpy as np
from attrs import define

from fle_asktell.arrays import Vector, largest, norm
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.geometry.stencil import widest_step
from fle_asktell.models.regression import Amplitudes, regress
from fle_asktell.models.surrogate import Surrogate, minimize_surrogate
from fle_asktell.result import Estimate, Purpose
from fle_asktell.steps.protocol import Step, evaluate
from fle_asktell.steps.samples import nearest_samples, sample_count
from fle_asktell.steps.spares import sample_spares
from fle_asktell.steps.state import State
from fle_asktell.steps.trust_region import POOR, SHRINK, TrustRegion, growth, try_step

_HIGHER_POWERS = 5.0  # Their size at the radius that is aimed for, in units of the noise.


@define(eq=False)
class NoisyTrustRegion:
    """Call it for one iteration."""

    state: State
    ellipsoid: Ellipsoid
    amplitudes: Amplitudes
    model: Surrogate | None = None

    @classmethod
    def after(cls, exact: TrustRegion, radius: float) -> "NoisyTrustRegion":
        state, ellipsoid = exact.state, exact.ellipsoid.resized(radius)
        hessian = ellipsoid.axes.T @ exact.hessian @ ellipsoid.axes
        quadratic = max(float(np.linalg.norm(hessian)) / len(hessian), state.noise)
        relative = state.noise / max(abs(state.iterate.value), 100 * state.noise)
        noisy = cls(state, ellipsoid, Amplitudes(state.noise, quadratic, quadratic / 10, relative))
        for _ in range(5):  # The first amplitudes are only guesses.
            noisy.fit()
        return noisy

    def __call__(self) -> Step[None]:
        state, ellipsoid, known = self.state, self.ellipsoid, len(self.state.archive)
        model, factor = self.fit(), 0.5
        if model is not None:
            u = minimize_surrogate(model, ellipsoid.feasible_steps(state.region, state.iterate.z))
            wanted = yield from self._advance(model, u)
            factor = wanted if len(state.archive) > known else factor
            gain = max(3 * model.gain(u), 30 * state.noise)
            quadratic = model.quadratic
            ellipsoid = ellipsoid.reshaped(quadratic.curvatures, quadratic.directions, gain)
        radius = min(factor * ellipsoid.radius, 2 * max(1.0, largest(state.iterate.z)))
        self.amplitudes = self.amplitudes.zoomed(radius / ellipsoid.radius)
        self.ellipsoid = ellipsoid.resized(radius)

    def fit(self) -> Surrogate | None:
        state, m = self.state, self.state.region.dimension
        count = min(3 * sample_count(m) // 2 + 10, max(160, 4 * m))
        fitted = regress(*nearest_samples(state, self.ellipsoid, count, inner=1.5), self.amplitudes)
        if fitted is None:
            return None
        self.model, self.amplitudes = fitted
        state.noise = self.amplitudes.noise
        state.estimate = Estimate(
            state.iterate.z, state.iterate.value + self.model.level, state.noise
        )
        return self.model

    def gain_since(self, z: Vector) -> float:
        """How much the iterate differs from an earlier one, by the model as it is now."""
        model = self.fit()
        u = self.ellipsoid.inverse @ (z - self.state.iterate.z)
        return math.inf if model is None else abs(model.gain(u))

    def _advance(self, model: Surrogate, u: Vector) -> Step[float]:
        """Try the model's step, and return the factor on the radius."""
        state, noise = self.state, self.state.noise
        level, predicted = state.iterate.value + model.level, model.gain(u)
        wanted = math.cbrt(_HIGHER_POWERS * noise / self.amplitudes.higher)
        gain, spares = predicted, partial(sample_spares, state, self.ellipsoid, model, 1.0)
        known = len(state.archive)
        if predicted > 0 and norm(u) > 1e-4:
            trial = yield from try_step(state.iterate, self.ellipsoid.axes @ u, spares)
            gain = level - trial.value
            if gain > -2.5 * noise:
                state.iterate = trial
            if predicted > 2 * noise and gain > POOR * predicted:
                return max(min(1.0, max(wanted, 0.8)), norm(u) * growth(gain / predicted))
        is_refuted = not predicted - gain <= 3 * noise
        variances, directions = np.linalg.eigh(model.doubt)
        if is_refuted and math.sqrt(abs(variances[-1])) * noise <= self.amplitudes.higher:
            return max(SHRINK, min(wanted, 0.9))
        if state.workers == 1 or len(state.archive) == known:  # Else the spares were samples.
            direction = directions @ (variances * state.rng.standard_normal(len(u)))
            yield from self._sample(model, direction, 0.5 if is_refuted else 1.0, level - predicted)
        return min(max(wanted, 0.85), 1.2)

    def _sample(
        self, model: Surrogate, direction: Vector, length: float, expected: float
    ) -> Step[None]:
        state, center = self.state, self.state.iterate
        steps = self.ellipsoid.feasible_steps(state.region, center.z)
        u = widest_step(steps, direction / norm(direction), length)
        spares = sample_spares(state, self.ellipsoid, model, length, center.z)
        z = center.z + self.ellipsoid.axes @ u
        trial = yield from evaluate(z, Purpose.GEOMETRY, lambda _: spares)
        if trial.value < min(center.value, expected) - 3 * state.noise:
            state.iterate = trial
