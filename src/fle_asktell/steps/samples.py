"""The evaluations that a model is fitted to."""

import numpy as np

from fle_asktell.arrays import Matrix, Vector, row_norms
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.models.surrogate import outlier_ratios
from fle_asktell.steps.state import State


def nearest_samples(
    state: State, ellipsoid: Ellipsoid, count: int, *, inner: float = 0.0
) -> tuple[Matrix, Vector]:
    """The iterate and the points nearest to it, as coordinates u and changes in value.

    Of the points within the distance `inner`, the latest come first. Only recent points are
    looked at, so that a step costs no more late in a run.
    """
    archive, center = state.archive, state.iterate
    recent = archive.samples[: -max(400, 4 * count) - 1 : -1]
    points = np.concatenate([center.z[None], archive.points[recent]]) - center.z
    points = points @ ellipsoid.inverse.T
    values = np.append(center.value, archive.values[recent]) - center.value
    distances = row_norms(points)
    usable = distances > (0.0 if inner else 1e-5)  # Closer points make an exact fit singular.
    usable[0] = True
    order = np.argsort(np.maximum(distances, inner), kind="stable")
    chosen = order[usable[order]][:count]
    chosen = chosen[outlier_ratios(distances[chosen], values[chosen]) < 1e8]
    return points[chosen], values[chosen]


def sample_count(m: int) -> int:
    """Enough for a quadratic and some higher powers, but never more than a few gradients' worth."""
    return min((m + 1) * (m + 2) // 2 + 4 * (m + 2), 10 * m + 1, 300)
