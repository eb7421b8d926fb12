"""Choose where another descent should start."""

import numpy as np

from fle_asktell.arrays import Matrix, Vector, row_norms
from fle_asktell.geometry.projection import project
from fle_asktell.geometry.region import Region

_CANDIDATES = 20
_IN_SIGHT = 100  # In units. A farther bound is a loose one.


def distant_point(region: Region, visited: Matrix, rng: np.random.Generator) -> Vector:
    """Of some random points of the region, the one farthest from those `visited`.

    Where the region has no end in sight, they lie within a few units of the start.
    """
    width = 10 if len(region.offsets) else 3
    lower = np.where(region.lower > -_IN_SIGHT, region.lower, -width)
    upper = np.where(region.upper < _IN_SIGHT, region.upper, width)
    draws = rng.uniform(np.minimum(lower, upper), upper, (_CANDIDATES, region.dimension))
    points = np.array([project(region, draw) for draw in draws])
    # Projections lie on the boundary; mixing them with their mean fills the inside.
    middle = points.mean(axis=0)
    points = middle + rng.uniform(0.6, 1, (_CANDIDATES, 1)) * (points - middle)
    farthest: Vector = max(points, key=lambda point: float(row_norms(visited - point).min()))
    return farthest
