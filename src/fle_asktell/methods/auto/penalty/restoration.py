"""End inside the limits. The merit's minimum lies on their edge, and so may be a hair outside."""

import numpy as np
from attrs import define, evolve

from fle_asktell.arrays import EPS, Vector, largest, row_norms
from fle_asktell.geometry.qp import solve_qp
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step, evaluate
from fle_asktell.steps.state import State
from fle_asktell.steps.tolerances import Tolerances

_DEPTHS = (1.0, 3.0, 10.0, 100.0)  # Multiples of how far outside the point is.


@define(eq=False)
class PenaltyIncrease:
    """For a search that has ended well outside the limits, since their weights were too low."""

    outputs: Vector | None = None  # Where it ended the last time.

    def is_imposed(self, state: State) -> bool:
        """Raise the weights, unless the last raise has brought the limits no nearer."""
        archive, reading, before = state.archive, state.iterate.reading, self.outputs
        penalty = archive.merit.penalty
        if reading is None or (
            before is not None and penalty(reading.outputs) >= penalty(before) / 2
        ):
            return False
        self.outputs = reading.outputs
        archive.reweigh(30 * archive.merit.weights)
        state.iterate = archive.best
        return True


def restore(tolerances: Tolerances) -> Step[bool]:
    """Whether some point meets the limits and is about as good as the iterate, or now does."""
    state, point = tolerances.state, tolerances.state.iterate
    if point.reading is None:
        return False
    objective = point.reading.objective
    aim = point.value + max(10 * tolerances.negligible_gain, tolerances.noise)
    for depth in _DEPTHS:
        if state.archive.lowest <= aim or (z := pulled_in(state, point, depth)) is None:
            break
        trial = yield from evaluate(z, Purpose.MODEL)
        if _penalty(state, trial) == 0 and not trial.failed:
            break
        point = min(point, trial, key=lambda each: _penalty(state, each))
    last_digits = (
        0.0 if tolerances.is_noisy else 1e-6 * tolerances.size
    )  # A simulator may lack them.
    state.report.real_gain = leeway = max(tolerances.real_gain, last_digits)
    return state.archive.lowest <= objective + leeway


def is_within_tolerance(state: State) -> bool:
    reading = state.iterate.reading
    return bool(reading and not state.archive.merit.ranges.unmet(reading.outputs, False).any())


def pulled_in(state: State, point: Point, depth: float) -> Vector | None:
    """The nearest z that is `depth` times as far inside the limits as `point` is outside.

    That is by the latest slopes. None if they show no such z within a unit.
    """
    if point.reading is None or state.report.jacobian is None:
        return None
    outputs, ranges = point.reading.outputs, state.archive.merit.ranges
    slopes = state.report.jacobian(point.z)[-len(outputs) :]
    rates = row_norms(slopes)
    moves = rates > 0
    outside = ranges.excess(outputs) + 4 * EPS * np.abs(outputs) * (ranges.excess(outputs) > 0)
    distance = largest(outside[moves] / rates[moves]) + state.shortest_step(point.z) / 100
    if not distance < 1:
        return None
    inner = ranges.narrowed(depth * distance * rates)
    normals = slopes[moves] / rates[moves, None]
    offsets = np.append((inner.upper - outputs)[moves], (outputs - inner.lower)[moves])
    offsets = offsets / np.tile(rates[moves], 2) + 1e-3 * distance  # So that an equality has width.
    near, steps = offsets < 1, state.region.steps_from(point.z, 1.0)
    steps = evolve(
        steps,
        normals=np.vstack([steps.normals, np.vstack([normals, -normals])[near]]),
        offsets=np.append(steps.offsets, offsets[near]),
    )
    step = solve_qp(np.eye(len(point.z)), np.zeros(len(point.z)), steps, distance)
    return None if step is None else point.z + step


def _penalty(state: State, point: Point) -> float:
    return state.archive.merit.penalty(point.reading.outputs) if point.reading else np.inf
