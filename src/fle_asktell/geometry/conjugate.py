"""Minimise a quadratic in a ball and a region by conjugate gradients (Steihaug, 1983).

It needs only products with the Hessian. The faces that held the last step are kept factorised,
and few change from one step to the next, so a step costs O(m^2).
"""

import math
from collections.abc import Callable
from typing import Self

import numpy as np
from attrs import define, field
from scipy import linalg

from fle_asktell.arrays import Mask, Matrix, Vector, norm
from fle_asktell.geometry.region import Region

_TOUCHING = 1e-6  # In radii.
_SMALL_GAIN = 0.01  # An iteration that adds less than this share of the gain is the last.
_MAX_ITERATIONS = 30


@define(eq=False)
class Walls:
    """All faces of a region, and the QR factors of the normals of those that are `held`."""

    region: Region
    q: Matrix
    r: Matrix
    held: list[int] = field(factory=list)

    @classmethod
    def of(cls, region: Region) -> Self:
        return cls(region, np.eye(region.dimension), np.empty((region.dimension, 0)))

    def step(
        self, z: Vector, gradient: Vector, curvature: Callable[[Vector], Vector], radius: float
    ) -> tuple[Vector, float]:
        """A feasible step from `z`, and its gain."""
        slack = np.maximum(self.region.slack(z), 0)
        self._release(gradient, slack > _TOUCHING * radius)
        step, gain, direction, last = np.zeros_like(z), 0.0, None, 0.0
        for _ in range(_MAX_ITERATIONS + len(z)):
            downhill = self._along(-gradient)
            if not (size := float(downhill @ downhill)) > 1e-20 * float(gradient @ gradient):
                break
            direction = downhill if direction is None else downhill + size / last * direction
            bend, rates, last = curvature(direction), self._rates(direction), size
            room, face = _first_hit(slack, rates, norm(direction))
            most, second = _to_sphere(step, direction, radius), float(direction @ bend)
            length = min(room, most, size / second if second > 0 else math.inf)
            more = length * (size - length * second / 2)
            step, gain, gradient = step + length * direction, gain + more, gradient + length * bend
            slack = np.maximum(slack - length * rates, 0)
            if length == room:
                self._hold(face)
                direction = None
            elif length == most or not more > _SMALL_GAIN * gain:
                break
        return step, gain

    def _along(self, vector: Vector) -> Vector:
        free = self.q[:, len(self.held) :]
        return free @ (vector @ free)

    def _rates(self, direction: Vector) -> Vector:
        rates = np.concatenate([-direction, direction, self.region.normals @ direction])
        rates[self.held] = 0
        return rates

    def _hold(self, face: int) -> None:
        normal = self.region.normal(face)
        self.q, self.r = linalg.qr_insert(
            self.q, self.r, normal, len(self.held), "col", overwrite_qru=True, check_finite=False
        )
        self.held.append(face)

    def _release(self, gradient: Vector, is_apart: Mask) -> None:
        """Those that are no longer touched, and then those that the gradient leads away from."""
        for place in reversed(np.flatnonzero(is_apart[self.held]).tolist()):
            self._drop(place)
        while count := len(self.held):
            pulls = gradient @ self.q[:, :count]
            pulls = linalg.solve_triangular(self.r[:count], pulls, check_finite=False)
            if not pulls.max() > 0:
                return
            self._drop(int(pulls.argmax()))

    def _drop(self, place: int) -> None:
        self.q, self.r = linalg.qr_delete(
            self.q, self.r, place, 1, "col", overwrite_qr=True, check_finite=False
        )
        del self.held[place]


def _first_hit(slack: Vector, rates: Vector, length: float) -> tuple[float, int]:
    is_nearing = rates > 1e-10 * length
    rooms = np.where(is_nearing, slack / np.where(is_nearing, rates, 1.0), np.inf)
    return float(rooms.min()), int(rooms.argmin())


def _to_sphere(step: Vector, direction: Vector, radius: float) -> float:
    along, square = float(step @ direction), float(direction @ direction)
    left = max(radius * radius - float(step @ step), 0.0)
    return left / (along + math.sqrt(along * along + square * left)) if left else 0.0
