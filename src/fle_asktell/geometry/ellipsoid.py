"""The trust region: an ellipsoid, in whose coordinates u it is the unit ball."""

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Matrix, Vector, row_norms
from fle_asktell.geometry.region import Region

_MAX_STRETCH = np.log(1e4)


@frozen(eq=False)
class Ellipsoid:
    """The steps `radius * shape @ u` with `|u| <= 1`. The shape has determinant near 1."""

    radius: float
    shape: Matrix
    inverse_shape: Matrix

    @classmethod
    def ball(cls, dimension: int, radius: float) -> "Ellipsoid":
        return cls(radius, np.eye(dimension), np.eye(dimension))

    @property
    def axes(self) -> Matrix:
        """The map from u to a step."""
        return self.radius * self.shape

    @property
    def inverse(self) -> Matrix:
        return self.inverse_shape / self.radius

    def resized(self, radius: float) -> "Ellipsoid":
        return Ellipsoid(radius, self.shape, self.inverse_shape)

    def reshaped(
        self,
        curvatures: Vector,
        directions: Matrix,
        gain: float,
        rate: float = 0.15,
        forgetting: float = 0.04,
    ) -> "Ellipsoid":
        """Narrow it where the objective curves most, and lengthen it along valleys.

        `directions` are the eigenvectors of the Hessian in u, as columns. A curvature below the
        `gain` of a step does not matter, and must not stretch the shape without end.
        """
        stiffness = np.log(np.abs(curvatures) + (gain + 1e-300))
        change = rate * (stiffness.sum() / len(stiffness) - stiffness)
        stretched = self.shape @ (directions * np.exp(change.clip(-0.7, 0.7)))
        rotation, lengths, _ = np.linalg.svd(stretched)
        logs = np.log(lengths)
        stretches = (1 - forgetting) * (logs - logs.sum() / len(logs))
        lengths = np.exp(stretches.clip(-_MAX_STRETCH, _MAX_STRETCH))
        return Ellipsoid(self.radius, rotation * lengths, (rotation / lengths).T)

    def feasible_steps(self, region: Region, z: Vector) -> Region:
        """The region as seen from `z` in the coordinates u, out to twice the unit ball."""
        axes, m = self.axes, len(z)
        rows = np.concatenate([-axes, axes, region.normals @ axes])
        lengths = row_norms(rows)
        distances = np.maximum(region.slack(z), 0) / lengths
        near = distances < 2
        box = np.full(m, 2.0)
        return Region(-box, box, rows[near] / lengths[near, None], distances[near], np.zeros(m))
