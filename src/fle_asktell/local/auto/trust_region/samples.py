"""The samples of a model: which evaluations it is fitted to."""

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Indices, Matrix, Vector, row_norms
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.models.kernel import outlier_ratios
from fle_asktell.steps.archive import RECENT, Archive
from fle_asktell.steps.protocol import Point

SAME_POINT = 1e-5  # In radii. Closer points make an exact fit singular.
_BLOWN_UP = 1e8  # Times a plausible value. Even loosened, such a one would cost the fit its digits.


@frozen(eq=False)
class Samples:
    """The centre comes first. A row of the `table` has the parts, or NaN, and then the outputs."""

    points: Matrix  # In the trust region's coordinates.
    table: Matrix
    sizes: Vector  # Of each row's change from the first, to show which have blown up.


def nearest_samples(
    archive: Archive, center: Point, ellipsoid: Ellipsoid, count: int, inner: float = 0.0
) -> Samples:
    """The `count` points nearest to the centre. Within the distance `inner`, the latest count."""
    recent = np.array(archive.samples[: -max(RECENT, 4 * count) - 1 : -1], np.intp)
    points = (np.vstack([center.z, archive.points[recent]]) - center.z) @ ellipsoid.inverse.T
    distances = row_norms(points)
    is_usable = np.append(True, distances[1:] > (0.0 if inner else SAME_POINT))
    order = np.argsort(np.maximum(distances, inner), kind="stable")
    chosen = order[is_usable[order]][:count]
    table, sizes = _table(archive, center, recent[chosen[1:] - 1], distances[chosen])
    kept = outlier_ratios(distances[chosen], sizes) < _BLOWN_UP
    return Samples(points[chosen[kept]], table[kept], sizes[kept])


def _table(
    archive: Archive, center: Point, indices: Indices, distances: Vector
) -> tuple[Matrix, Vector]:
    weights, first = archive.merit.weights, center.reading
    if first is None:
        values = np.append(center.value, archive.values[indices])
        return values[:, None], np.abs(values - values[0])
    width = 0 if first.parts is None else len(first.parts)
    readings = filter(None, [first, *(archive.readings[index] for index in indices)])
    table = np.array([reading.row(width) for reading in readings])
    changes = table - table[0]
    sizes = np.nan_to_num(row_norms(changes[:, :width])) + np.abs(changes[:, width:]) @ weights
    # Along a valley or a limit the changes are tiny, which must not make those across it outliers.
    rates = np.sort(sizes / np.maximum(np.maximum(distances, distances**2), 1e-9))
    usual = rates[int(0.9 * (len(rates) - 1))]
    return table, sizes + usual * distances if weights.all() else distances


def sample_count(m: int) -> int:
    """Enough samples for a quadratic and some higher powers, but at most ten gradients' worth.

    The last cap is for time, since a fit costs the cube of this count.
    """
    return min((m + 1) * (m + 2) // 2 + 4 * (m + 2), 10 * m + 1, 300)
