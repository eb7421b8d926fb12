"""Look for the inside of a limit whose output has levelled off at the start.

Its slope then shows no way in, and the objective would lead the search away without end.
"""

from functools import partial

import numpy as np
from attrs import evolve

from fle_asktell.arrays import Mask, Matrix, Vector, unit_rows
from fle_asktell.geometry.projection import project
from fle_asktell.methods.auto.penalty.weights import retreat
from fle_asktell.steps.protocol import Point, Step, seen_as
from fle_asktell.steps.rays import End, Window, walk
from fle_asktell.steps.state import State

_LEVEL = 1e-4  # Of the excess: the most that the first stencil changes such an output by.
_FARTHEST = 1e3  # In units.
_FALL = Window(0.1, np.inf, 0.1, ends_at_a_gain=True)  # In shares of the excess.


def leave_saturation(state: State) -> Step[None]:
    """Walk up the objective, which a limit usually opposes, and then along each axis both ways."""
    archive, start = state.archive, state.iterate
    told = [reading.outputs for reading in archive.readings if reading is not None]
    if start.reading is None or len(told) <= state.region.dimension:
        return
    excess = archive.merit.ranges.excess(start.reading.outputs)
    if not (is_level := np.ptp(told, axis=0) < _LEVEL * excess).any():
        return
    view = partial(_by_excess, state, is_level, excess)
    for way in _ways(state):
        ray = yield from seen_as(walk(state, view(start), way, _FALL, _FARTHEST), view)
        if ray.end is End.FELL and retreat(state):
            return


def _ways(state: State) -> Matrix:
    archive, z = state.archive, state.iterate.z
    known = np.isfinite(archive.values)
    rises = archive.values[known] - state.iterate.value
    uphill = np.linalg.lstsq(archive.points[known] - z, rises)[0]
    axes, steps = np.eye(len(z)), state.region.steps_from(z)
    ways = np.array([project(steps, way) for way in unit_rows(np.vstack([uphill, -axes, axes]))])
    return ways[ways.any(axis=1)]


def _by_excess(state: State, is_level: Mask, at_start: Vector, point: Point) -> Point:
    if point.reading is None:
        return point
    excess = state.archive.merit.ranges.excess(point.reading.outputs)
    return evolve(point, value=float((excess[is_level] / at_start[is_level]).min()))
