"""Algorithm 3: a Low-Eval iteration, by probabilistic direct search in the tangent cone."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from attrs import define

from fle_asktell.arrays import Matrix, Vector, norm
from fle_asktell.geometry.cones import sample_cone, tangent_cone
from fle_asktell.geometry.region import Region
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step, first_accepted
from fle_asktell.steps.state import State

_WORKERS_A_LINE = 4  # A line has two points, and the cone's edges need workers too.
_ON_THE_FACE = 1e-6  # Of the step size: a face this near has been reached.


@define(eq=False)
class Poll:
    """Call it for one iteration. It returns the point that succeeded, if one did."""

    state: State
    size: float  # The paper's alpha.

    @property
    def is_settled(self) -> bool:
        return self.size <= self.state.options.step_tolerance

    def __call__(self) -> Step[Point | None]:
        """Find the first poll point that gains enough (3.4), and adapt the step size."""
        state, options, size = self.state, self.state.options, self.size
        required = options.forcing * min(1.0, size * size)  # (5.2)
        lines = max(1, state.workers // _WORKERS_A_LINE)
        steps = poll_steps(state.region, state.iterate.z, size, state.rng, lines)
        better = yield from try_steps(state, state.iterate, steps, required)
        self.size *= options.expansion if better else options.contraction
        return better


def try_steps(
    state: State, start: Point, steps: Iterable[Vector], required: float
) -> Step[Point | None]:
    """The end of the first of the `steps` that gains what is `required`, if one does."""
    points = (start.z + step for step in steps)
    return first_accepted(
        points, Purpose.POLL, lambda trial: trial.improves(start, required), state.workers
    )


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
        if reach > _ON_THE_FACE * size:
            yield min(reach, size) * normal


def _random_half(directions: Matrix, rng: np.random.Generator) -> Matrix:
    return directions[rng.permutation(len(directions))[: math.ceil(len(directions) / 2)]]
