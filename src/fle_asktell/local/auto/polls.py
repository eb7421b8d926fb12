"""The Low-Eval phase: a look at the far boundary, and then the paper's poll."""

from collections.abc import Iterator

import numpy as np

from fle_asktell.arrays import Matrix, Vector, largest, unit_rows
from fle_asktell.geometry.cones import tangent_cone
from fle_asktell.geometry.region import Region
from fle_asktell.local.paper.poll import poll_steps, try_steps
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.steps.protocol import Point, Step
from fle_asktell.steps.state import State

_ACTIVE = 1e-6  # A stencil this short follows the edges of the faces that the iterate lies on.
# In units. A nearer corner the model has seen. A farther one is a loose bound, not to be reached.
_NEAREST, _FARTHEST = 0.05, 30.0


def low_eval(tolerances: Tolerances) -> Step[Point]:
    """The first point around the iterate that gains enough to go on from; else the iterate."""
    state, required = tolerances.state, max(tolerances.modest_gain, tolerances.real_gain)
    found = yield from try_steps(state, state.iterate, _steps(state, state.iterate.z), required)
    state.report.iterations += 1
    return found or state.iterate


def _steps(state: State, z: Vector) -> Iterator[Vector]:
    """At a vertex, the steps along its edges. Else steps to the boundary, and a random poll.

    That looks for another basin, which may be as far again as the run has come.
    """
    region = state.region
    cone = tangent_cone(region.near_normals(z, _ACTIVE))
    if cone.edges is not None and not len(cone.lineality):
        yield from to_boundary(region, z, cone.edges)
        return
    forth = unit_rows(state.stencil(z, _ACTIVE))
    yield from to_boundary(region, z, np.vstack([forth, -forth]))
    size = state.options.first_step * max(1.0, largest(z) / 10)
    yield from poll_steps(region, z, size, state.rng, lines=1)


def to_boundary(region: Region, z: Vector, directions: Matrix) -> Matrix:
    """The steps along these `directions` to the far side of the region, where that is near.

    A concave objective has a local minimum in many corners, and these are the neighbouring ones.
    """
    reaches = region.reach(z, directions)
    chosen = (reaches > _NEAREST) & (reaches < _FARTHEST)
    return reaches[chosen, None] * directions[chosen]
