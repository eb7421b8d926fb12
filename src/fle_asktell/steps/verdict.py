"""Decide whether a run that has stopped moving has earned the word "converged".

A step size shrinks on a plateau, under noise, beside failures, and when the objective is too
small for the forcing function. The tests here do not depend on the objective's units.
"""

import numpy as np

from fle_asktell.arrays import EPS, largest, norm, row_norms
from fle_asktell.geometry.projection import project
from fle_asktell.result import Purpose, Status, Stop
from fle_asktell.steps.differences import estimate_slope
from fle_asktell.steps.protocol import Point, Step, evaluate
from fle_asktell.steps.state import Archive, State

CONVERGED = Stop(
    Status.CONVERGED,
    "No feasible step improves x. It is a local minimum; other starts may find a lower one.",
)
FLAT = Stop(
    Status.STALLED,
    "The objective is flat, coarsely rounded or noisy around x, so x may not be a minimum. "
    "Return more digits, check `scale`, or try another start.",
)
FAILING = Stop(
    Status.STALLED,
    "Many evaluations around x failed, so x may not be a minimum. "
    "Exclude the failing area with bounds or constraints, or try another start.",
)

_WORTH_HAVING = 1e-8  # As a share of the progress so far.
_RECENT = 30


def overlooked_descent(state: State) -> Step[Point | None]:
    """Look along the steepest feasible direction, at all lengths, for a gain worth having."""
    start = state.archive.best
    worth = _WORTH_HAVING * state.archive.progress + 8 * EPS * abs(start.value)
    if state.iterate.value - start.value > worth:
        return start
    slope = yield from estimate_slope(state, state.iterate)
    if slope is None or not slope.gradient.any():
        return None
    start = slope.point
    steps, downhill = state.region.steps_from(start.z), -slope.gradient / largest(slope.gradient)
    for length in np.geomspace(1, 1e-7, 8):
        step = project(steps, length * downhill)
        if -slope.gradient @ step <= worth or norm(step) <= state.shortest_step(start.z):
            break
        trial = yield from evaluate(start.z + step, Purpose.LINE_SEARCH)
        if start.value - trial.value > worth:
            return trial
    return None


def verdict(archive: Archive) -> Stop:
    if is_failing(archive):
        return FAILING
    return CONVERGED if _is_resolved(archive) else FLAT


def is_failing(archive: Archive) -> bool:
    return bool(np.isnan(archive.values[-_RECENT:]).mean() >= 0.3)


def _is_resolved(archive: Archive) -> bool:
    """Whether the values approach the best one closely as the points approach the best point."""
    best = archive.best
    differs = archive.values > best.value
    if not differs.any():
        return False
    rises = archive.values[differs] - best.value
    distances = row_norms(archive.points[differs] - best.z)
    near = np.median(rises[np.argsort(distances)[:3]])
    far = np.median(rises[distances >= 1e-2 * distances.max()])
    return bool(near <= 1e-6 * max(archive.progress, far) + 8 * EPS * abs(best.value))
