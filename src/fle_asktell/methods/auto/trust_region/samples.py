"""The samples of a model: which evaluations it is fitted to, and where to take another."""

from typing import Self

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Indices, Matrix, Vector, row_norms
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
    points, rows = _nearest(state, archive.samples, ellipsoid, count, inner)
    values = np.append(center.value, archive.values[rows]) - center.value
    kept = outlier_ratios(row_norms(points), values) < _BLOWN_UP
    return points[kept], values[kept]


@frozen(eq=False)
class Readings:
    """Samples with vectors. A row of the `table` has the parts, or NaN, and then the outputs."""

    points: Matrix
    table: Matrix
    sizes: Vector  # Of each row's change from the first, to show which have blown up.


def nearest_readings(
    state: State, ellipsoid: Ellipsoid, count: int, *, inner: float = 0.0
) -> Readings:
    archive, weights = state.archive, state.archive.merit.weights
    points, rows = _nearest(state, archive.read, ellipsoid, count, inner)
    readings = list(filter(None, [state.iterate.reading, *(archive.readings[row] for row in rows)]))
    width = 0 if readings[0].parts is None else len(readings[0].parts)
    table = np.array([reading.row(width) for reading in readings])
    changes, distances = table - table[0], row_norms(points)
    sizes = np.nan_to_num(row_norms(changes[:, :width])) + np.abs(changes[:, width:]) @ weights
    # Along a valley or a limit the changes are tiny, which must not make those across it outliers.
    rates = np.sort(sizes / np.maximum(np.maximum(distances, distances**2), 1e-9))
    sizes = sizes + rates[int(0.9 * (len(rates) - 1))] * distances if weights.all() else distances
    kept = outlier_ratios(distances, sizes) < _BLOWN_UP
    return Readings(points[kept], table[kept], sizes[kept])


def _nearest(
    state: State, rows: list[int], ellipsoid: Ellipsoid, count: int, inner: float
) -> tuple[Matrix, Indices]:
    """The coordinates of the iterate and of the chosen ones of these `rows`; and those rows."""
    center, recent = state.iterate.z, np.array(rows[: -_candidate_count(count) - 1 : -1], np.intp)
    points = np.concatenate([center[None], state.archive.points[recent]]) - center
    points = points @ ellipsoid.inverse.T
    distances = row_norms(points)
    usable = distances > (0.0 if inner else SAME_POINT)
    usable[0] = True
    order = np.argsort(np.maximum(distances, inner), kind="stable")
    chosen = order[usable[order]][:count]
    return points[chosen], recent[chosen[1:] - 1]


def least_radius(state: State) -> float:
    """Below this, gradients do better than a model of the value. One of the parts lasts longer."""
    return SAME_POINT / 100 if state.has_parts else SAME_POINT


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
