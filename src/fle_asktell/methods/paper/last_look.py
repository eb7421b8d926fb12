"""Before a run ends, look for a descent that its step size has shrunk past."""

import numpy as np

from fle_asktell.arrays import largest
from fle_asktell.geometry.projection import project
from fle_asktell.methods.paper.criticality import estimate_slope
from fle_asktell.result import Purpose, Stop
from fle_asktell.steps.inspection import inspect, is_kinked
from fle_asktell.steps.protocol import Point, Step, evaluate
from fle_asktell.steps.state import State
from fle_asktell.steps.stops import CONVERGED, SHARP
from fle_asktell.steps.tolerances import Tolerances

_FIRST_GUESS = 1e-3  # Of the inspection's lengths. It suits a function that bends within a unit.
_DOWNHILL = np.geomspace(1, 1e-7, 8)  # Lengths down to that of a difference.


def last_look(state: State) -> Step[Point | Stop]:
    """A point that is clearly better than the iterate; or else how the run ends."""
    tolerances = yield from Tolerances(state).measured()
    yield from _look_downhill(state, tolerances.real_gain)
    if state.archive.best.improves(state.iterate, tolerances.real_gain):
        return state.archive.best
    inspection = yield from inspect(tolerances, lambda direction, change: _FIRST_GUESS)
    if finding := inspection.better or inspection.objection:
        return finding
    return SHARP if (yield from is_kinked(inspection)) else CONVERGED


def _look_downhill(state: State, gain: float) -> Step[None]:
    """Try the steepest feasible direction from long to short, while that could `gain` enough.

    A difference probe may have gained that much already, but a run would only creep from there.
    """
    start = state.iterate
    if (slope := (yield from estimate_slope(state, start))) is None or not slope.gradient.any():
        return
    steps, downhill = state.region.steps_from(start.z), -slope.gradient / largest(slope.gradient)
    for length in _DOWNHILL:
        step = project(steps, length * downhill)
        if -slope.gradient @ step <= gain:
            return
        if (yield from evaluate(start.z + step, Purpose.LINE_SEARCH)).improves(start, gain):
            return
