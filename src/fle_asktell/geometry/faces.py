"""The faces that a walk through a region slides along."""

from typing import Self

import numpy as np
from attrs import define, field
from scipy import linalg

from fle_asktell.arrays import Matrix, Vector
from fle_asktell.geometry.region import Region


@define(eq=False)
class HeldFaces:
    """The QR factors of the normals of those that are `held`. A change of one costs O(m^2)."""

    region: Region
    q: Matrix
    r: Matrix
    held: list[int] = field(factory=list)

    @classmethod
    def of(cls, region: Region) -> Self:
        return cls(region, np.eye(region.dimension), np.empty((region.dimension, 0)))

    def along(self, vector: Vector) -> Vector:
        """Its part that keeps to the held faces."""
        free = self.q[:, len(self.held) :]
        return free @ (vector @ free)

    def rates(self, direction: Vector) -> Vector:
        """How fast `direction` nears each face that is not held."""
        rates = np.concatenate([-direction, direction, self.region.normals @ direction])
        rates[self.held] = 0
        return rates

    def hold(self, face: int) -> None:
        normal = self.region.normal(face)
        self.q, self.r = linalg.qr_insert(
            self.q, self.r, normal, len(self.held), "col", overwrite_qru=True, check_finite=False
        )
        self.held.append(face)

    def drop(self, place: int) -> None:
        self.q, self.r = linalg.qr_delete(
            self.q, self.r, place, 1, "col", overwrite_qr=True, check_finite=False
        )
        del self.held[place]

    def release_one(self, pull: Vector, least: float = 0.0) -> bool:
        """Drop the face that `pull` leads away from most, if it does so by more than `least`."""
        count = len(self.held)
        if not count or not self.r.diagonal().all():
            return False
        loads = pull @ self.q[:, :count]
        multipliers = linalg.solve_triangular(self.r[:count], loads, check_finite=False)
        if not multipliers.min() < -least:
            return False
        self.drop(int(multipliers.argmin()))
        return True


def first_hit(slack: Vector, rates: Vector, least_rate: float) -> tuple[float, int]:
    """The multiple of a direction with these `rates` that reaches a face, and which face."""
    rooms = np.full(len(rates), np.inf)
    np.divide(slack, rates, out=rooms, where=rates > least_rate)
    return float(rooms.min()), int(rooms.argmin())
