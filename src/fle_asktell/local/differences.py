"""Finite-difference gradients on a feasible stencil (5.1)."""

from collections.abc import Sequence

import numpy as np

from fle_asktell.arrays import Matrix, row_norms
from fle_asktell.geometry.region import Region
from fle_asktell.geometry.stencil import gradient_from
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step, evaluate_all
from fle_asktell.steps.state import Slope

# Multiples of a probe that failed. No two have one size, so each gives a new point.
_RETRY_FACTORS = (-1.0, 0.6, -0.3)
_NO_ROOM_TO_REVERSE = -0.8


def forward_differences(region: Region, point: Point, steps: Matrix) -> Step[Slope | None]:
    probes = yield from probe(region, point, steps, Purpose.DIFFERENCE)
    changes = np.array([probe.value for probe in probes]) - point.value
    if not np.isfinite(changes).all():
        return None
    moves = np.array([probe.z for probe in probes]) - point.z
    gradient = gradient_from(moves, changes)
    if not np.isfinite(gradient @ gradient):
        return None
    is_whole = point.has_parts and not np.isnan(table := vector_changes(point, probes)).any()
    jacobian = gradient_from(moves, table).T if is_whole else None
    return Slope(point, gradient, jacobian, float(row_norms(steps).max()))


def vector_changes(center: Point, points: list[Point]) -> Matrix:
    """For each point, the changes of the parts and then the outputs; NaN where it lacks them."""
    assert center.reading is not None
    here = center.row(width := 0 if center.reading.parts is None else len(center.reading.parts))
    table = [each.row(width) if each.reading else np.nan * here for each in points]
    return np.reshape(table, (-1, len(here))) - here


def probe(
    region: Region,
    point: Point,
    steps: Matrix,
    purpose: Purpose,
    factors: Sequence[float] = _RETRY_FACTORS,
) -> Step[list[Point]]:
    """Evaluate all steps at once. Try one that fails again at these multiples, if there is room."""
    probes = yield from evaluate_all(point.z + steps, purpose)
    for factor in factors:
        failed = [index for index, probe in enumerate(probes) if probe.failed]
        if not failed:
            break
        retries = factor * steps[failed]
        retries[region.reach(point.z, retries) < 1] *= _NO_ROOM_TO_REVERSE
        answers = yield from evaluate_all(point.z + retries, purpose)
        for index, answer in zip(failed, answers, strict=True):
            probes[index] = answer
    return probes
