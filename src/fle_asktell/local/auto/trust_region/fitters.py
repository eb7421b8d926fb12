"""Fit a kernel model to the samples nearest to a centre: to exact values, or to noisy ones."""

import math
from typing import Self

import numpy as np
from attrs import define, evolve

from fle_asktell.arrays import Matrix, row_norms
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.local.auto.trust_region.estimate import estimate_of, expected_merit
from fle_asktell.local.auto.trust_region.fit import KernelFit
from fle_asktell.local.auto.trust_region.samples import nearest_samples, sample_count
from fle_asktell.local.tolerances import BEYOND_NOISE
from fle_asktell.models.kernel import Amplitudes, Kernel, fit_polynomials, reestimated
from fle_asktell.steps.protocol import Point
from fle_asktell.steps.state import State

_HIGHER_POWERS = 5.0  # In deviations of the noise: their size at the radius that is aimed for.
_SETTLING_FITS = 5  # The first amplitudes are only guesses, and each fit improves them.
_NEAR = 1.5  # In radii. Among samples this near, a fresh one is worth more than a nearer one.


@define(eq=False)
class Interpolation:
    """The Hessian of a plain value carries what points that have left the fit had to say.

    Outputs have no such memory. But a stress or a deflection is close to a sum of terms in one
    variable each, so their models expect most of the curvature on the diagonal.
    """

    state: State
    latest: KernelFit | None = None

    def __call__(
        self, center: Point, ellipsoid: Ellipsoid, jacobian: Matrix | None = None
    ) -> KernelFit | None:
        """With the `jacobian` at the centre, the samples are needed for the curvature alone."""
        state, axes, hessian = self.state, ellipsoid.axes, None
        count = sample_count(len(axes))
        if state.has_parts:  # The near samples tell more here.
            count = max(count // 2, 2 * len(axes) + 1)
        elif self.latest is not None:
            hessian = axes.T @ self.latest.hessian @ axes
        slopes = None if jacobian is None else (jacobian @ axes).T
        samples = nearest_samples(state.archive, center, ellipsoid, count)
        kernel = Kernel.exact(samples.points, samples.sizes, axes if state.has_limits else None)
        functions = fit_polynomials(kernel, samples.table, hessian, slopes)
        fit = KernelFit.of(state, center, ellipsoid, functions, self.latest) if functions else None
        self.latest = fit
        return self.latest


@define(eq=False)
class Regression:
    """Smooth noisy values and report an estimate. The noise is learnt from one mix of functions.

    Each of them is smoothed by that measure, so a kink between them stays sharp.
    """

    state: State
    amplitudes: Amplitudes  # At distance 1 in z.
    latest: KernelFit | None = None
    depth: int = 1  # A factor on the number of samples.

    @classmethod
    def of(cls, state: State, ellipsoid: Ellipsoid, hessian: Matrix | None, noise: float) -> Self:
        """At first it expects higher powers a decade below the second, and noise of under 1%."""
        axes, value = ellipsoid.axes, abs(state.iterate.value)
        bend = 0.0 if hessian is None else float(np.linalg.norm(axes.T @ hessian @ axes))
        quadratic = max(bend / len(axes), noise)
        first = Amplitudes(noise, quadratic, quadratic / 10, noise / max(value, 100 * noise))
        regression = cls(state, first.zoomed(1 / ellipsoid.radius))
        for _ in range(_SETTLING_FITS):
            regression(state.iterate, ellipsoid)
        return regression

    def __call__(self, center: Point, ellipsoid: Ellipsoid) -> KernelFit | None:
        state, prior, m = self.state, self.amplitudes.zoomed(ellipsoid.radius), len(ellipsoid.shape)
        count = min(3 * sample_count(m) // 2 + 10, max(160, 4 * m))  # More, to average the noise.
        samples = nearest_samples(state.archive, center, ellipsoid, self.depth * count, inner=_NEAR)
        kernel = Kernel.noisy(samples.points, samples.sizes * (not state.has_parts), prior)
        if (functions := fit_polynomials(kernel, samples.table)) is None:
            return None
        fit = KernelFit.of(state, center, ellipsoid, functions, self.latest)
        is_whole, model = ~np.isnan(samples.table).any(axis=1), fit.model
        points, table = samples.points[is_whole], samples.table[is_whole]
        is_squares = model.merit.is_smooth and state.has_parts
        mixed = row_norms(table) ** 2 if is_squares else table @ model.smooth_side
        learnt = reestimated(prior, points, mixed - mixed[0])
        self.amplitudes = learnt.zoomed(1 / ellipsoid.radius)
        is_near = row_norms(points) <= _NEAR
        self.latest = fit = evolve(
            fit,
            noise=learnt.noise,
            offset=expected_merit(fit, points[is_near], table[is_near]) - fit.center.value,
            most_variance=kernel.cubic,
            wanted_radius=ellipsoid.radius
            * math.cbrt(_HIGHER_POWERS * learnt.noise / learnt.higher),
        )
        leverage = min(abs(functions.constant_variance) / kernel.ridge[0], 1.0)
        state.report.estimate = estimate_of(fit, points[is_near], table[is_near], leverage)
        state.report.real_gain = BEYOND_NOISE * learnt.noise
        fit.report_slopes()
        return fit
