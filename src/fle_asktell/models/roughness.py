"""Tell noise and kinks from smooth curvature, by values along one line."""

import math

import numpy as np

from fle_asktell.arrays import Vector, norm


def scatter(positions: Vector, values: Vector, degree: int) -> float:
    """The standard deviation of the values about the best polynomial of this degree."""
    return _residual(positions, values, degree) / math.sqrt(len(values) - degree - 1)


def is_rough(positions: Vector, values: Vector, allowed: float = 0.0) -> bool:
    """Whether a cubic misses a noticeable part of the bend in five or more values."""
    values = values - values[0]
    bend = _residual(positions, values, degree=1)
    return _residual(positions, values, degree=3) >= 0.015 * bend + 1e-9 * norm(values) + allowed


def tangent_crossing(rise: float, first_slope: float, last_slope: float) -> float | None:
    """Where on (0, 1) the tangents at the two ends of a segment meet, if it bends upward."""
    if not last_slope > first_slope:
        return None
    crossing = (last_slope - rise) / (last_slope - first_slope)
    return crossing if 0.02 < crossing < 0.98 else None


def is_kink(crossing: float, rise: float, first_slope: float, last_slope: float) -> bool:
    """Whether the `rise` up to the crossing lies on the tangents. A smooth curve passes above."""
    parabola_gap = (last_slope - first_slope) * crossing * (1 - crossing) / 2
    return -0.05 * parabola_gap < rise - crossing * first_slope < 0.3 * parabola_gap


def _residual(positions: Vector, values: Vector, degree: int) -> float:
    powers = np.vander(positions, degree + 1)
    return norm(values - powers @ np.linalg.lstsq(powers, values)[0])
