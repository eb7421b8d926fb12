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
    gradient = gradient_from(np.array([probe.z for probe in probes]) - point.z, changes)
    if not np.isfinite(gradient @ gradient):
        return None
    return Slope(point, gradient, _jacobian(point, probes), float(row_norms(steps).max()))


def _jacobian(point: Point, probes: list[Point]) -> Matrix | None:
    if point.reading is None or point.reading.parts is None:
        return None
    width = len(point.reading.parts)
    changes = [
        each.reading.row(width) - point.reading.row(width) for each in probes if each.reading
    ]
    if len(changes) < len(probes) or np.isnan(changes).any():
        return None
    return gradient_from(np.array([each.z for each in probes]) - point.z, np.array(changes)).T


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
