"""The samples of a model: which evaluations it is fitted to, and where to take another."""

from typing import Self

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Matrix, Vector, row_norms
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.geometry.region import Region
from fle_asktell.geometry.stencil import widest_step
from fle_asktell.models.surrogate import outlier_ratios
from fle_asktell.steps.archive import RECENT
from fle_asktell.steps.state import State

SAME_POINT = 1e-5  # Closer points make an exact fit singular.
_BLOWN_UP = 1e8  # Times a plausible value. Even loosened, such a one would cost the fit its digits.


@frozen(eq=False)
class Sampler:
    """Places samples around `z`. Directions, lengths and steps are in the ellipsoid's u."""

    z: Vector
    axes: Matrix
    steps: Region

    @classmethod
    def around(cls, z: Vector, ellipsoid: Ellipsoid, region: Region) -> Self:
        return cls(z, ellipsoid.axes, ellipsoid.feasible_steps(region, z))

    def step(self, direction: Vector, length: float) -> Vector:
        """The feasible step that goes farthest along or against a unit `direction`."""
        return widest_step(self.steps, direction, length)

    def point(self, u: Vector) -> Vector:
        return self.z + self.axes @ u


def nearest_samples(
    state: State, ellipsoid: Ellipsoid, count: int, *, inner: float = 0.0
) -> tuple[Matrix, Vector]:
    """The iterate and the points nearest to it, as coordinates u and changes in value.

    Of the points within the distance `inner`, the latest come first.
    """
    archive, center = state.archive, state.iterate
    recent = archive.samples[: -_candidate_count(count) - 1 : -1]
    points = np.concatenate([center.z[None], archive.points[recent]]) - center.z
    points = points @ ellipsoid.inverse.T
    values = np.append(center.value, archive.values[recent]) - center.value
    distances = row_norms(points)
    usable = distances > (0.0 if inner else SAME_POINT)
    usable[0] = True
    order = np.argsort(np.maximum(distances, inner), kind="stable")
    chosen = order[usable[order]][:count]
    chosen = chosen[outlier_ratios(distances[chosen], values[chosen]) < _BLOWN_UP]
    return points[chosen], values[chosen]


def sample_count(m: int) -> int:
    """Enough for a quadratic and some higher powers, but at most ten gradients' worth.

    The last cap is for time, since a fit costs the cube of this count.
    """
    return min((m + 1) * (m + 2) // 2 + 4 * (m + 2), 10 * m + 1, 300)


def noisy_sample_count(m: int) -> int:
    """Half as many again, to average the noise. The cap is lower, since this fit costs more."""
    return min(3 * sample_count(m) // 2 + 10, max(160, 4 * m))


def _candidate_count(count: int) -> int:
    """Only recent points are looked at, but several times as many as are needed."""
    return max(RECENT, 4 * count)
