"""Fit the surrogate to exact values, changing the Hessian as little as possible.

Least change in the Frobenius norm is Powell's idea (2004). Here the norm is that of the trust
region's coordinates, so the fit adapts to bad scaling as a BFGS update does.
"""

import numpy as np

from fle_asktell.arrays import Matrix, Vector, row_norms
from fle_asktell.geometry.ball import Quadratic
from fle_asktell.models.surrogate import Surrogate, kernel_system, outlier_ratios

_CUBIC = 0.005  # The variance expected of each power, beside that of the one before.
_QUARTIC = 0.05


def interpolate(points: Matrix, values: Vector, hessian: Matrix) -> Surrogate | None:
    """The model through `values` at `points`, which are sorted by their distance from 0.

    None means that the data overflow.
    """
    count, m = points.shape
    kernel, cubic, quartic = exact_kernel(points, values)
    system, factors = kernel_system(kernel, points, ridge=1e-10)
    sides = np.zeros((len(system), m + 1))
    sides[:count, 0] = factors * (values - np.einsum("ij,ij->i", points @ hessian, points) / 2)
    sides[count + 1 :, 1:] = np.eye(m)
    try:
        solution = np.asarray(np.linalg.solve(system, sides), dtype=np.float64)
    except np.linalg.LinAlgError:
        return None
    weights, gradient = solution[:count, 0] * factors, solution[count + 1 :, 0]
    hessian = hessian + 2 * (points.T * weights) @ points
    if not np.isfinite(np.vdot(hessian, hessian) + gradient @ gradient):
        return None
    covariance = -solution[count + 1 :, 1:]
    return Surrogate(
        0.0, Quadratic.of(gradient, hessian), points, cubic * weights, quartic, covariance
    )


def exact_kernel(points: Matrix, values: Vector) -> tuple[Matrix, float, float]:
    """The kernel, and its factors on the third and the fourth power."""
    count, m = points.shape
    distances = row_norms(points)
    spread = max(1.0, float(distances[min(count - 1, m)])) ** 2
    cubic, quartic = _CUBIC / spread, _QUARTIC / spread
    products = points @ points.T
    kernel = products * products * (1 + cubic * products * (1 + quartic * products))
    kernel.flat[:: count + 1] += _ridge(distances, values, cubic)
    return kernel, cubic, quartic


def _ridge(distances: Vector, values: Vector, cubic: float) -> Vector:
    """Loosen the fit slightly with distance, and strongly at a value that has blown up."""
    squares = distances * distances
    excess = np.maximum(outlier_ratios(distances, values), 1) ** 2 - 1
    ridge: Vector = 1e-12 + 1e-6 * cubic * squares**3 + excess * np.maximum(squares, 1e-2) ** 2
    return ridge
