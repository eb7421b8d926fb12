"""Points that are spread evenly over a bounded region."""

from collections.abc import Iterator

import numpy as np

from fle_asktell.arrays import Matrix, Vector
from fle_asktell.errors import InputError
from fle_asktell.geometry.centre import analytic_centre
from fle_asktell.geometry.region import Region
from fle_asktell.geometry.scaling import NO_LIMIT
from fle_asktell.geometry.space import Space
from fle_asktell.wording.messages import Message, Term

_OPEN = (
    "explore needs a bounded region, but the range of {variable} is infinite{scale}. Bound it on "
    "both sides, or by constraints"
)
_CLOUD = 200  # Points, by which the ranges in a polytope are measured.


def ranges_of(space: Space, rng: np.random.Generator) -> Vector:
    """How far each variable, or its logarithm, can move in the region. 1 if it is fixed."""
    frame, problem, stated = space.frame, space.hull.problem, space.warp.problem
    lowest = np.where(space.warp.is_log, 0, -NO_LIMIT)
    is_open = (stated.lower <= lowest) | (stated.upper > NO_LIMIT)
    in_rows = problem.matrix.any(axis=0) & ~problem.pinned[: problem.n]
    for index in np.flatnonzero(is_open & ~problem.matrix.any(axis=0))[:1].tolist():
        raise _open_range(space, index)
    ranges = problem.upper - problem.lower
    if in_rows.any():
        way, is_bounded = analytic_centre(*_faces(space.region))
        if not is_bounded:
            raise _open_range(space, int(np.abs(frame.moves(way) * is_open).argmax()))
        walk = _hit_and_run(space.region, rng)
        cloud = np.array([frame.moves(next(walk)) for _ in range(_CLOUD)])
        ranges = np.where(in_rows, frame.scale * np.ptp(cloud, axis=0), ranges)
    return np.where(ranges > 1e-9 * frame.scale * in_rows, ranges, 1.0)


def spread(region: Region, rng: np.random.Generator) -> Iterator[Vector]:
    """Without end: a Sobol sequence in a box, and a random walk in any other polytope."""
    is_box = not len(region.offsets)
    return sobol(region.lower, region.upper, rng) if is_box else _hit_and_run(region, rng)


def _open_range(space: Space, index: int) -> InputError:
    scale = " in the logarithm" * bool(space.warp.is_log[index])
    return InputError(Message.of(_OPEN, variable=Term.variable(index), scale=scale))


def sobol(lower: Vector, upper: Vector, rng: np.random.Generator) -> Iterator[Vector]:
    from scipy.stats import qmc  # It takes half a second to import.

    sequence = qmc.Sobol(len(lower), rng=rng)
    while True:
        yield from lower + (upper - lower) * sequence.random(64)


def _hit_and_run(region: Region, rng: np.random.Generator) -> Iterator[Vector]:
    """Each step goes to a random point of a random chord (Smith, 1984).

    The chords follow the region's shape at its analytic centre, so that a thin one is crossed as
    fast as a round one.
    """
    normals, slack = _faces(region)
    z = analytic_centre(normals, slack)[0]
    _, sizes, directions = np.linalg.svd(normals / (slack - normals @ z)[:, None], False)
    shape = directions.T / sizes
    while True:
        for way in rng.standard_normal((10 + 3 * len(z), len(z))) @ shape.T:
            rates = normals @ way / np.maximum(slack - normals @ z, 1e-300)
            z = z + rng.uniform(1 / rates.min(), 1 / rates.max()) * way
        yield region.inside + z


def _faces(region: Region) -> tuple[Matrix, Vector]:
    """The normals of all its faces, and their distances from the point `inside`."""
    axes, slack = np.eye(region.dimension), region.slack(region.inside)
    is_real = slack < NO_LIMIT / 1e3
    return np.vstack([-axes, axes, region.normals])[is_real], slack[is_real]
