"""Minimise a quadratic in a ball and a region by conjugate gradients (Steihaug, 1983).

It needs only products with the Hessian. The faces that held the last step are kept factorised,
and few change from one step to the next, so a step costs O(m^2).
"""

import math
from collections.abc import Callable

import numpy as np

from fle_asktell.arrays import Mask, Vector, norm
from fle_asktell.geometry.faces import HeldFaces, first_hit

_TOUCHING = 1e-6  # In radii.
_SMALL_GAIN = 0.01  # An iteration that adds less than this share of the gain is the last.
_MAX_ITERATIONS = 30


def conjugate_step(
    faces: HeldFaces,
    z: Vector,
    gradient: Vector,
    curvature: Callable[[Vector], Vector],
    radius: float,
) -> tuple[Vector, float]:
    """A feasible step from `z`, and its gain. It leaves in `faces` those that hold the step."""
    slack = np.maximum(faces.region.slack(z), 0)
    _release(faces, gradient, slack > _TOUCHING * radius)
    step, gain, direction, last = np.zeros_like(z), 0.0, None, 0.0
    for _ in range(_MAX_ITERATIONS + len(z)):
        downhill = faces.along(-gradient)
        if not (size := float(downhill @ downhill)) > 1e-20 * float(gradient @ gradient):
            break
        direction = downhill if direction is None else downhill + size / last * direction
        bend, rates, last = curvature(direction), faces.rates(direction), size
        room, face = first_hit(slack, rates, 1e-10 * norm(direction))
        most, second = _to_sphere(step, direction, radius), float(direction @ bend)
        length = min(room, most, size / second if second > 0 else math.inf)
        more = length * (size - length * second / 2)
        step, gain, gradient = step + length * direction, gain + more, gradient + length * bend
        slack = np.maximum(slack - length * rates, 0)
        if length == room:
            faces.hold(face)
            direction = None
        elif length == most or not more > _SMALL_GAIN * gain:
            break
    return step, gain


def _release(faces: HeldFaces, gradient: Vector, is_apart: Mask) -> None:
    """Those that are no longer touched, and then those that the gradient leads away from."""
    for place in reversed(np.flatnonzero(is_apart[faces.held]).tolist()):
        faces.drop(place)
    while faces.release_one(-gradient):
        pass


def _to_sphere(step: Vector, direction: Vector, radius: float) -> float:
    along, square = float(step @ direction), float(direction @ direction)
    left = max(radius * radius - float(step @ step), 0.0)
    return left / (along + math.sqrt(along * along + square * left)) if left else 0.0
