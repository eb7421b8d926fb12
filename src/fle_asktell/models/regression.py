"""Fit the surrogate to noisy values, as a Gaussian process with a polynomial kernel.

The sizes of the noise, the curvature and the higher powers are learnt from the same values, by
one fixed-point step of MacKay's evidence maximisation (1992) in each fit.
"""

import math

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Matrix, Vector
from fle_asktell.geometry.ball import Quadratic
from fle_asktell.models.surrogate import Surrogate, kernel_system

_QUARTIC = 0.1


@frozen
class Amplitudes:
    """Standard deviations of the parts of a value, at distance 1 from the centre."""

    noise: float
    quadratic: float
    higher: float
    relative_noise: float  # Noise often grows with the value, so high values count for less.

    def zoomed(self, factor: float) -> "Amplitudes":
        """The same for a unit of distance that is `factor` times as long."""
        quadratic, higher = self.quadratic * factor**2, self.higher * factor**3
        return Amplitudes(self.noise, quadratic, higher, self.relative_noise)


def regress(
    points: Matrix, values: Vector, prior: Amplitudes
) -> tuple[Surrogate, Amplitudes] | None:
    """The posterior mean, and amplitudes that explain the values better. None on overflow.

    The model's `covariance` is in units of the noise variance.
    """
    count, m = points.shape
    noise = prior.noise
    second, higher = np.square([prior.quadratic / noise, prior.higher / noise])
    squares, second_kernel, higher_kernel = _kernels(points)
    kernel = second * second_kernel + higher * higher_kernel
    scatter = 1 + (prior.relative_noise * values / noise) ** 2
    kernel.flat[:: count + 1] += scatter + 1e-12 * kernel.diagonal()
    system, factors = kernel_system(kernel, points, ridge=1e-12 / (1 + second))
    try:
        inverse = np.asarray(np.linalg.inv(system), dtype=np.float64)
    except np.linalg.LinAlgError:
        return None
    precision = inverse[:count, :count] * factors * factors[:, None]
    weights, linear = precision @ values, inverse[count:, :count] @ (factors * values)
    hessian = 2 * second * ((points.T * weights) @ points + (weights @ squares) * np.eye(m))
    if not np.isfinite(np.vdot(hessian, hessian) + linear @ linear):
        return None
    quadratic, covariance = Quadratic.of(linear[1:], hessian), -inverse[count + 1 :, count + 1 :]
    model = Surrogate(float(linear[0]), quadratic, points, higher * weights, _QUARTIC, covariance)
    scores = weights / noise
    noise *= min(1.2, _evidence_factor(float(scores @ scores), precision.trace(), inertia=3))
    second_factor, higher_factor = (
        _evidence_factor(size * (scores @ part @ scores), size * np.vdot(precision, part), 0.5)
        for size, part in ((second, second_kernel), (higher, higher_kernel))
    )
    # An amplitude that has sunk far below the noise would never be seen to grow again.
    return model, Amplitudes(
        noise=noise,
        quadratic=max(prior.quadratic * second_factor, noise),
        higher=max(prior.higher * higher_factor, noise / 10),
        relative_noise=prior.relative_noise,
    )


def _kernels(points: Matrix) -> tuple[Vector, Matrix, Matrix]:
    products = points @ points.T
    squares = products.diagonal()
    second = products * products
    higher = second * products * (1 + _QUARTIC * products)
    higher.flat[:: len(points) + 1] += 0.01 * squares**4  # For what no polynomial explains.
    # The second term expects a Hessian near a multiple of the identity, as the shape makes it.
    return squares, second + np.outer(squares, squares), higher


def _evidence_factor(found: float, expected: float, inertia: float) -> float:
    ratio = (max(found, 0.0) + inertia) / (max(expected, 0.0) + inertia)
    return math.sqrt(min(max(ratio, 0.1), 100.0))
