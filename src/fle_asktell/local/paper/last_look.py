"""Before a run ends, look for a descent that its step size has shrunk past."""

import numpy as np

from fle_asktell.arrays import largest
from fle_asktell.geometry.projection import project
from fle_asktell.local.confirm.inspection import Inspection, first_guess, inspect
from fle_asktell.local.confirm.verdict import Evidence, Finding, verdict
from fle_asktell.local.kinks import Probes, is_kinked
from fle_asktell.local.paper.criticality import estimate_slope
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.result import Purpose, Stop
from fle_asktell.steps.protocol import Point, Step, evaluate, together
from fle_asktell.steps.state import State

_DOWNHILL = np.geomspace(1, 1e-7, 8)  # Lengths down to that of a difference.
_NEARER = 0.1


def last_look(state: State) -> Step[Point | Stop]:
    """A point that is clearly better than the iterate; or else how the run ends."""
    tolerances = Tolerances(state)
    yield from tolerances.measure()
    yield from _look_downhill(state, tolerances.real_gain)
    if state.archive.best.improves(state.iterate, tolerances.real_gain):
        return state.archive.best
    inspection = yield from inspect(tolerances, first_guess)
    if inspection.better:
        return inspection.better
    finding = Finding.SHARP if (yield from _is_sharp(inspection)) else Finding.STATIONARY
    return verdict(Evidence(finding, inspection=inspection))


def _is_sharp(inspection: Inspection) -> Step[bool]:
    """Whether the floor of some valley is sharp, or noisy. Descents can hide along such a floor."""
    probes = Probes(inspection.tolerances.state.region, inspection.center)
    far = np.array((yield from together(map(probes.bend, inspection.valleys))))
    near = yield from together(probes.bend(_NEARER * steps) for steps in inspection.valleys)
    return bool(is_kinked(np.abs(near), far, _NEARER).any())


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
