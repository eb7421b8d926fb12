"""The model step under noise, for values that come with vectors.

One smooth mix of the parts and outputs shows how large the noise is beside the curvature. Each of
them is then smoothed by that measure, so a kink between them stays sharp.
"""

import numpy as np
from attrs import define, evolve, field

from fle_asktell.arrays import Matrix, norm, row_norms
from fle_asktell.methods.auto.penalty.weights import Steering
from fle_asktell.methods.auto.trust_region.noisy import NEAR, NoisyTrustRegion
from fle_asktell.methods.auto.trust_region.parts import composite_of, smooth_mix
from fle_asktell.methods.auto.trust_region.samples import (
    Readings,
    nearest_readings,
    noisy_sample_count,
)
from fle_asktell.models.composite import Composite
from fle_asktell.models.polynomials import Kernel
from fle_asktell.models.regression import regress
from fle_asktell.result import Estimate
from fle_asktell.steps.protocol import Step


@define(eq=False)
class NoisyParts(NoisyTrustRegion):
    latest: Composite | None = None
    steering: Steering = field(factory=lambda: Steering(follows_best=False))

    def __call__(self) -> Step[None]:
        state = self.state
        if state.archive.merit.has_limits and (model := self.fit()):
            self.steering(
                state, model, self.ellipsoid.feasible_steps(state.region, state.iterate.z)
            )
        return super().__call__()

    def fit(self) -> Composite | None:
        state, count = self.state, self.depth * noisy_sample_count(self.state.region.dimension)
        samples = nearest_readings(state, self.ellipsoid, count, inner=NEAR)
        kernel = Kernel.noisy(samples.points, self.amplitudes)
        if (
            model := composite_of(state, self.ellipsoid, kernel, samples.table, self.latest)
        ) is None:
            return None
        whole = ~np.isnan(samples.table).any(axis=1)
        points, table = samples.points[whole], samples.table[whole]
        mixed = (
            [model.merit(row) for row in table]
            if model.merit.is_smooth
            else table @ smooth_mix(model)
        )
        if (fitted := regress(points, np.subtract(mixed, mixed[0]), self.amplitudes)) is None:
            return None
        (smooth, self.amplitudes), self.has_fitted = fitted, True
        expected = model.centre + _bias(model, Readings(points, table, samples.sizes))
        self.latest = evolve(
            model, covariance=smooth.covariance, level=expected - state.iterate.value
        )
        objective = model.centre - model.merit.penalty(model.outputs(points[0]))
        estimate = Estimate(state.iterate.z, expected, self.noise)
        if model.merit.has_limits:
            share = _objective_s_share(model, points, table)
            estimate = evolve(estimate, fun=objective, noise=share * self.noise)
        state.report.estimate = estimate
        return self.latest


def _objective_s_share(model: Composite, points: Matrix, table: Matrix) -> float:
    """The objective's noise over the merit's, by how far each lies from its model."""
    errors = (table - model.functions(points)) * smooth_mix(model)
    near = errors[row_norms(points) <= NEAR]
    whole = norm(near.sum(axis=1))
    return norm(near[:, : model.part_count].sum(axis=1)) / whole if whole else 1.0


def _bias(model: Composite, samples: Readings) -> float:
    """Noise in the parts raises a square or a maximum on average, whatever its sign."""
    near = row_norms(samples.points) <= NEAR
    pairs = zip(samples.table[near], model.functions(samples.points[near]), strict=True)
    return float(np.mean([model.merit(told) - model.merit(fitted) for told, fitted in pairs]))
