"""Before a run ends, look for a descent that its step size has shrunk past."""

import numpy as np

from fle_asktell.arrays import EPS, largest
from fle_asktell.geometry.projection import project
from fle_asktell.methods.paper.criticality import estimate_slope
from fle_asktell.result import Purpose
from fle_asktell.steps.archive import Archive
from fle_asktell.steps.protocol import Point, Step, evaluate, evaluate_all
from fle_asktell.steps.state import State
from fle_asktell.steps.verdict import is_resolved

_WORTH_HAVING = 1e-8  # As a share of the progress so far.
_LOOK_RADII = (1e-5, 0.3)  # To show how the values vary, if the run itself has not.


def overlooked_descent(state: State) -> Step[Point | None]:
    """Take a last look around the iterate, and return a point that is clearly better."""
    archive = state.archive
    if not _has_better(state):
        yield from _look_downhill(state)
    if not _has_better(state) and not is_resolved(archive):
        for radius in _LOOK_RADII:
            steps = state.stencil(state.iterate.z, radius)
            yield from evaluate_all(state.iterate.z + steps, Purpose.POLL)
    return archive.best if _has_better(state) else None


def _look_downhill(state: State) -> Step[None]:
    """Try the steepest feasible direction at all lengths that could gain something."""
    start = state.iterate
    slope = yield from estimate_slope(state, start)
    if slope is None or not slope.gradient.any():
        return
    steps, downhill = state.region.steps_from(start.z), -slope.gradient / largest(slope.gradient)
    for length in np.geomspace(1, 1e-7, 8):
        step = project(steps, length * downhill)
        if _has_better(state) or -slope.gradient @ step <= _worth_having(state.archive):
            return
        yield from evaluate(start.z + step, Purpose.LINE_SEARCH)


def _has_better(state: State) -> bool:
    return state.iterate.value - state.archive.best.value > _worth_having(state.archive)


def _worth_having(archive: Archive) -> float:
    return _WORTH_HAVING * archive.progress + 8 * EPS * abs(archive.best.value)
