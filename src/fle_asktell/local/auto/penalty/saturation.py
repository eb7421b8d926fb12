"""Look for the inside of a limit whose output has levelled off at the start.

Its slope then shows no way in, and the objective would lead the search away without end.
"""

import numpy as np

from fle_asktell.arrays import Matrix, unit_rows
from fle_asktell.geometry.projection import project
from fle_asktell.local.auto.penalty.weights import retreat
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step, first_accepted
from fle_asktell.steps.state import State

_LEVEL = 1e-4  # Of the excess: the most that the first stencil changes such an output by.
_LENGTHS = np.geomspace(0.5, 500, 7)  # In units.


def leave_saturation(state: State) -> Step[None]:
    """Try ever longer steps, and bar the start's side once one has come nearer to the limits."""
    archive, start, excess = state.archive, state.iterate, state.archive.merit.ranges.excess
    told = [reading.outputs for reading in archive.readings if reading is not None]
    if start.reading is None or len(told) <= state.region.dimension:
        return
    here = excess(start.reading.outputs)
    if not (is_level := np.ptp(told, axis=0) < _LEVEL * here).any():
        return

    def is_nearer(point: Point) -> bool:
        return bool(point.reading and (excess(point.reading.outputs) < 0.9 * here)[is_level].any())

    directions = _directions(state)
    steps = (length * each for length in _LENGTHS for each in directions)
    trials = (project(state.region, start.z + step) for step in steps)
    if (yield from first_accepted(trials, Purpose.POLL, is_nearer, state.workers)):
        retreat(archive, start)


def _directions(state: State) -> Matrix:
    """Up the objective, which a limit usually opposes, and then along each axis both ways."""
    archive, z = state.archive, state.iterate.z
    known = np.isfinite(archive.values)
    rises = archive.values[known] - state.iterate.value
    slopes = np.linalg.lstsq(archive.points[known] - z, rises)[0]
    return unit_rows(np.vstack([slopes, -np.eye(len(z)), np.eye(len(z))]))
