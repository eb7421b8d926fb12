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


def _leveled(vector: Vector) -> Vector:
    """The same direction with entries up to 1, so that its square is in range in any units."""
    size = largest(vector)
    return vector / size if 0 < size < np.inf else np.zeros_like(vector)
