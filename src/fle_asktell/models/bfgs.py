"""The BFGS update."""

import numpy as np

from fle_asktell.arrays import Matrix, Vector, largest, norm

_LEAST_COSINE = 1e-10  # The paper's epsilon_c.


def has_curvature(step: Vector, change: Vector) -> bool:
    """The test of Algorithm 5: only such a pair keeps the matrix positive definite."""
    step, change = _leveled(step), _leveled(change)
    return bool(step @ change > _LEAST_COSINE * norm(step) * norm(change))


def first_inverse(step: Vector, change: Vector) -> Matrix:
    """A multiple of the identity with about the size of the inverse Hessian."""
    if not has_curvature(step, change):
        return np.eye(len(step))
    direction = _leveled(change)
    return float((step @ direction) / (change @ direction)) * np.eye(len(step))


def update_inverse(inverse: Matrix, step: Vector, change: Vector) -> Matrix:
    """Update (5.4), after which the matrix maps the gradient's `change` to `step`.

    A pair without curvature is skipped. The product form is expanded, to cost O(m^2).
    """
    if not has_curvature(step, change):
        return inverse
    curvature = step @ change
    image = inverse @ change
    partner = (0.5 * (1 + change @ image / curvature) * step - image) / curvature
    half = np.outer(step, partner)
    return inverse + (half + half.T)


def update_damped(hessian: Matrix, step: Vector, change: Vector, least_factor: float) -> Matrix:
    """Update the Hessian itself, with Powell's damping (1978) in place of the skip rule.

    BFGS is slow to unlearn too much curvature. So if the pair shows less than the matrix, all of
    the matrix is scaled down first, by `least_factor` at most (Oren and Luenberger, 1974).
    """
    image = hessian @ step
    expected, found = float(step @ image), float(step @ change)
    if not expected > 0:
        return hessian
    factor = max(found / expected, least_factor) if 0 < found < expected else 1.0
    image, expected = factor * image, factor * expected
    if found < 0.2 * expected:
        share = 0.8 * expected / (expected - found)
        change, found = share * change + (1 - share) * image, 0.2 * expected
    lost, gained = image / np.sqrt(expected), change / np.sqrt(found)
    updated = factor * hessian - np.outer(lost, lost) + np.outer(gained, gained)
    updated.flat[:: len(step) + 1] *= 1 + 1e-13  # Rounding must not cost the definiteness.
    return updated if np.isfinite(updated).all() else hessian


def _leveled(vector: Vector) -> Vector:
    """The same direction with entries up to 1, so that its square is in range in any units."""
    size = largest(vector)
    return vector / size if 0 < size < np.inf else np.zeros_like(vector)
