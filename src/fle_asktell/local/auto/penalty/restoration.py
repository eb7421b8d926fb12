"""End inside the limits. The merit's minimum lies on their edge, and so may be a hair outside."""

from collections.abc import Sequence

import numpy as np
from attrs import define, evolve

from fle_asktell.arrays import EPS, Matrix, Vector, largest, row_norms
from fle_asktell.geometry.qp import solve_qp
from fle_asktell.local.confirm.verdict import Limits
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.problem.limits import Ranges
from fle_asktell.result import Purpose
from fle_asktell.steps.archive import Archive
from fle_asktell.steps.protocol import Point, Speculation, Step, evaluate
from fle_asktell.steps.state import State

DEPTHS = (0.3, 1.0, 3.0, 10.0, 100.0)  # Multiples of how far outside the point is.


@define(eq=False)
class PenaltyIncrease:
    """For a search that has ended well outside the limits, since their weights were too low."""

    factor: float = 30
    raises: int = 30  # How many are left.
    outputs: Vector | None = None  # Where it ended the last time.

    def is_imposed(self, archive: Archive, point: Point) -> bool:
        """Raise them, if the last raise has halved the penalty or another point would do so."""
        merit, here, there = archive.merit, point.reading, archive.least_violating().reading
        if here is None or not self.raises:
            return False
        before = np.inf if self.outputs is None else merit.penalty(self.outputs)
        is_rival = there is not None and not merit.is_barred(there.outputs)
        least = merit.penalty(there.outputs) if there and is_rival else np.inf
        if 2 * least >= merit.penalty(here.outputs) >= before / 2:
            return False
        self.outputs, self.raises = here.outputs, self.raises - 1
        archive.reweigh(self.factor * merit.weights)
        return True


def restore(tolerances: Tolerances) -> Step[Limits]:
    """Look for a point that meets the limits and is about as good as the iterate."""
    state, point = tolerances.state, tolerances.state.iterate
    if point.reading is None:
        return Limits.BROKEN
    outputs, objective = point.reading.outputs, point.reading.objective
    aim = point.value + max(10 * tolerances.negligible_gain, tolerances.noise.level)
    yield from pull_inside(state, aim, DEPTHS[1:])
    last_digits = 1e-6 * tolerances.size * (not tolerances.noise.matters)  # Simulators lack them.
    state.report.real_gain = leeway = max(tolerances.real_gain, last_digits)
    if state.archive.lowest <= objective + leeway:
        return Limits.MET
    is_near = (
        state.archive.has_objective and not state.archive.merit.ranges.unmet(outputs, False).any()
    )
    return Limits.WITHIN_TOLERANCE if is_near else Limits.BROKEN


def pull_inside(
    state: State, aim: float, depths: Sequence[float], speculative: Speculation | None = None
) -> Step[None]:
    """Step in from the iterate, ever deeper, until a point meets the limits or the `aim` is met."""
    point = state.iterate
    for depth in depths:
        if state.archive.lowest <= aim or (z := pulled_in(state, point, depth)) is None:
            break
        trial = yield from evaluate(z, Purpose.MODEL, speculative)
        if _penalty(state, trial) == 0 and not trial.failed:
            break
        point = min(point, trial, key=lambda each: _penalty(state, each))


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
    step = step_inside(state, point.z, outputs, slopes, ranges.narrowed(depth * distance * rates))
    return None if step is None else point.z + step


def step_inside(
    state: State, z: Vector, outputs: Vector, slopes: Matrix, ranges: Ranges
) -> Vector | None:
    """The shortest feasible step from `z` that takes linear outputs into their `ranges`."""
    moves = (rates := row_norms(slopes)) > 0
    normals = slopes[moves] / rates[moves, None]
    offsets = np.append((ranges.upper - outputs)[moves], (outputs - ranges.lower)[moves])
    offsets = offsets / np.tile(rates[moves], 2)
    if not 0 < (distance := largest(np.minimum(offsets, 0))) < np.inf:
        return None
    near, steps = offsets < 1, state.region.steps_from(z, 1.0)
    steps = evolve(
        steps,
        normals=np.vstack([steps.normals, np.vstack([normals, -normals])[near]]),
        # An equality needs some width.
        offsets=np.append(steps.offsets, offsets[near] + 1e-4 * distance),
    )
    return solve_qp(np.eye(len(z)), np.zeros(len(z)), steps, distance)


def _penalty(state: State, point: Point) -> float:
    return state.archive.merit.penalty(point.reading.outputs) if point.reading else np.inf
