"""Find a first point that can be evaluated."""

from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from fle_asktell.arrays import Vector
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Speculation, Step, evaluate, first_accepted
from fle_asktell.steps.state import State

_RECOVERY_RADII = np.geomspace(0.02, 20, 10)
RECOVERY_TRIES = 4 * len(_RECOVERY_RADII)


def first_point(state: State, next_points: Speculation | None) -> Step[Point | None]:
    """Evaluate the start. If that fails, try random points around it, the near ones first."""
    if state.region.dimension == 0:
        start = yield from evaluate(state.iterate.z, Purpose.START)
        return None if start.failed else start
    start = yield from evaluate(state.iterate.z, Purpose.START, next_points)
    if not start.failed:
        return start
    radii = np.resize(_RECOVERY_RADII, RECOVERY_TRIES)
    points: Iterator[Vector] = (state.random_point(start.z, radius) for radius in radii)
    if state.is_rolling:  # Any other point that has come in meanwhile will do.
        points = takewhile(lambda _: state.archive.best.failed, points)
    found = yield from first_accepted(
        points, Purpose.RECOVERY, lambda trial: not trial.failed, state.workers
    )
    return state.archive.best if state.is_rolling and not state.archive.best.failed else found
