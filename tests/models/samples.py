"""Random quadratics, and points around the origin to sample them at."""

import numpy as np
from hypothesis import strategies as st

from fle_asktell.arrays import row_norms
from fle_asktell.geometry.ball import Quadratic

dimensions = st.integers(1, 5)


def random_quadratic(rng, m):
    root = rng.standard_normal((m, m))
    return Quadratic.of(rng.standard_normal(m), root + root.T)


def cloud(rng, count, m):
    """The origin and other points, nearest first."""
    points = np.vstack([np.zeros(m), rng.uniform(-1, 1, (count - 1, m))])
    return points[row_norms(points).argsort()]


def values_at(function, points):
    return np.array([function(point) for point in points])
