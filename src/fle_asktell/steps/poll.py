"""The Low-Eval iteration: probabilistic direct search in the tangent cone (Algorithm 3)."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from fle_asktell.arrays import Matrix, Vector, norm, unit_rows
from fle_asktell.geometry.cones import sample_cone, tangent_cone
from fle_asktell.geometry.region import Region
from fle_asktell.geometry.stencil import stencil
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Step, first_accepted
from fle_asktell.steps.state import State


def poll(state: State, value_unit: float = 1.0, least_gain: float = 0.0) -> Step[bool]:
    """Move to the first poll point that gains enough (3.4), and adapt the step size."""
    start, options, size = state.iterate, state.options, state.step_size
    required = max(least_gain, value_unit * options.forcing * min(1.0, size * size))  # (5.2)
    steps = poll_steps(state.region, start.z, size, state.rng, lines=max(1, state.workers // 4))
    succeeded = yield from _try(state, steps, required)
    state.step_size *= options.expansion if succeeded else options.contraction
    return succeeded


def poll_boundary(state: State, required: float) -> Step[bool]:
    """Follow each edge and line from the iterate to the far side of the region, if that is near.

    A concave objective has a local minimum in many corners, and these are the neighbouring ones.
    """
    start, region = state.iterate, state.region
    directions = unit_rows(stencil(region, start.z, 1e-6))
    directions = np.vstack([directions, -directions])
    reaches = region.reach(start.z, directions)
    is_near = (reaches > 0.05) & (reaches < 30)
    return (yield from _try(state, reaches[is_near, None] * directions[is_near], required))


def _try(state: State, steps: Iterable[Vector], required: float) -> Step[bool]:
    start = state.iterate
    points = (start.z + step for step in steps)
    better = yield from first_accepted(
        points, Purpose.POLL, lambda trial: trial.improves(start, required), state.workers
    )
    state.iterate = better or start
    return better is not None


def poll_steps(
    region: Region, z: Vector, size: float, rng: np.random.Generator, lines: int
) -> Iterator[Vector]:
    """Feasible steps: random `lines` of the cone, half of its edges, half of the near normals."""
    normals = region.near_normals(z, size)
    cone = tangent_cone(normals)
    for _ in range(min(lines, len(cone.lineality))):
        line = rng.standard_normal(len(cone.lineality)) @ cone.lineality
        yield size * line / norm(line)
        yield -size * line / norm(line)
    if cone.edges is None:
        yield from size * sample_cone(normals, rng.standard_normal((len(z), len(z))))
    else:
        yield from size * _random_half(cone.edges, rng)
    # Steps in the cone never reach a near face, but a step along its normal does. A finely cut
    # boundary has thousands of those, so no more are tried than a box could have.
    outward = _random_half(normals, rng)[: 2 * len(z)]
    for normal, reach in zip(outward, region.reach(z, outward), strict=True):
        if reach > 1e-6 * size:
            yield min(reach, size) * normal


def _random_half(rows: Matrix, rng: np.random.Generator) -> Matrix:
    return rows[rng.permutation(len(rows))[: math.ceil(len(rows) / 2)]]
