"""Decide whether a run that has stopped moving has earned the word "converged".

A step size shrinks on a plateau, under noise, beside failures, and when the objective is too
small for the forcing function. The tests here do not depend on the objective's units.
"""

import numpy as np

from fle_asktell.arrays import EPS, largest, row_norms
from fle_asktell.geometry.projection import project
from fle_asktell.geometry.stencil import stencil
from fle_asktell.result import Purpose, Status, Stop
from fle_asktell.steps.differences import estimate_slope
from fle_asktell.steps.protocol import Point, Step, evaluate, evaluate_all
from fle_asktell.steps.state import Archive, State

CONVERGED = Stop(
    Status.CONVERGED,
    "No feasible step improves x. It is a local minimum; other starts may find a lower one.",
)
CONVERGED_IN_NOISE = Stop(
    Status.CONVERGED,
    "No feasible step gains more than the noise. `estimate` is a better guess of the minimum than "
    "`x`; less noise would give a closer one.",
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
_LOOK_RADII = (1e-5, 0.3)  # To show how the values vary, if the run itself has not.


def overlooked_descent(state: State) -> Step[Point | None]:
    """Take a last look around the iterate, and return a point that is clearly better."""
    archive = state.archive
    if not _has_better(state):
        yield from _look_downhill(state)
    if not _has_better(state) and not _is_resolved(archive):
        for radius in _LOOK_RADII:
            steps = stencil(state.region, state.iterate.z, radius)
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


def verdict(archive: Archive) -> Stop:
    if _is_failing(archive):
        return FAILING
    return CONVERGED if _is_resolved(archive) else FLAT


def noisy_verdict(state: State) -> Stop:
    """Under noise a minimum is only earned if the function has shown itself above the noise."""
    archive = state.archive
    if _is_failing(archive):
        return FAILING
    has_signal = np.nanmax(archive.values) - archive.best.value > 10 * state.noise
    return CONVERGED_IN_NOISE if has_signal else FLAT


def _is_failing(archive: Archive) -> bool:
    return bool(np.isnan(archive.values[-_RECENT:]).mean() >= 0.3)


def _is_resolved(archive: Archive) -> bool:
    """Whether the values approach the best one closely as the points approach the best point."""
    best = archive.best
    differs = archive.values > best.value
    if not differs.any():
        return False
    rises = archive.values[differs] - best.value
    distances = row_norms(archive.points[differs] - best.z)
    near = rises[np.argsort(distances)[:3]].min()
    far = np.median(rises[distances >= 1e-2 * distances.max()])
    return bool(near <= 1e-6 * max(archive.progress, far) + 8 * EPS * abs(best.value))
