"""Find a first point that can be evaluated."""

import numpy as np

from fle_asktell.arrays import norm
from fle_asktell.geometry.stencil import widest_step
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step, evaluate
from fle_asktell.steps.state import State

_RECOVERY_RADII = np.geomspace(0.02, 20, 10)
_RECOVERY_ROUNDS = 4


def first_point(state: State) -> Step[Point | None]:
    """Evaluate the start. If that fails, try random points around it, the near ones first."""
    region = state.region
    start = yield from evaluate(state.iterate.z, Purpose.START)
    if not start.failed:
        return start
    if region.dimension == 0:
        return None
    for radius in np.tile(_RECOVERY_RADII, _RECOVERY_ROUNDS):
        direction = state.rng.standard_normal(region.dimension)
        step = widest_step(region.steps_from(start.z, radius), direction / norm(direction), radius)
        # Stop short of the boundary, where a simulator is most likely to fail again.
        trial = yield from evaluate(start.z + state.rng.uniform(0.5, 1) * step, Purpose.RECOVERY)
        if not trial.failed:
            return trial
    return None
