"""The polyhedron in which the steps work."""

import numpy as np
from attrs import evolve, frozen

from fle_asktell.arrays import Matrix, Vector, row_norms

# A direction that leaves a face at a smaller angle than this runs along it.
_PARALLEL = 1e-12


@frozen(eq=False)
class Region:
    """The points with `lower <= z <= upper` and `normals @ z <= offsets`.

    The normals have length 1, so a slack is a distance. The box is kept apart from the other
    faces because it needs no matrix. `inside` is a point of the region, to fall back on.
    """

    lower: Vector
    upper: Vector
    normals: Matrix
    offsets: Vector
    inside: Vector

    @property
    def dimension(self) -> int:
        return len(self.lower)

    def slack(self, z: Vector) -> Vector:
        """The distance to each face: lower bounds, upper bounds, rows. Negative is outside."""
        return np.concatenate([z - self.lower, self.upper - z, self.offsets - self.normals @ z])

    def normal(self, face: int) -> Vector:
        """The outward normal of one face, numbered as in `slack`."""
        m = self.dimension
        if face >= 2 * m:
            return np.array(self.normals[face - 2 * m])
        axis = np.zeros(m)
        axis[face % m] = -1.0 if face < m else 1.0
        return axis

    def near_normals(self, z: Vector, distance: float) -> Matrix:
        """Outward normals of the nearly active faces (2.4), which span the normal cone (2.5)."""
        m = self.dimension
        near = self.slack(z) <= distance
        sides = np.flatnonzero(near[: 2 * m])
        box = np.zeros((len(sides), m))
        box[np.arange(len(sides)), sides % m] = np.where(sides < m, -1.0, 1.0)
        return np.vstack([box, self.normals[near[2 * m :]]])

    def reach(self, z: Vector, directions: Matrix) -> Vector:
        """The largest multiple of each direction that can be added to `z`; it may be infinite."""
        rates = np.hstack([-directions, directions, directions @ self.normals.T])
        blocking = rates > _PARALLEL * row_norms(directions)[:, None]
        lengths = np.full(rates.shape, np.inf)
        np.divide(np.maximum(self.slack(z), 0), rates, out=lengths, where=blocking)
        shortest: Vector = lengths.min(axis=1, initial=np.inf)
        return shortest

    def toward(self, z: Vector, target: Vector) -> Vector:
        """The last feasible point on the segment from `z` to `target`."""
        way = target - z
        return z + min(1.0, float(self.reach(z, way[None])[0])) * way

    def steps_from(self, z: Vector, radius: float = np.inf) -> "Region":
        """The feasible steps from `z` with no entry beyond `radius`.

        The zero step is always among them, even if rounding has left `z` just outside.
        """
        slack = np.maximum(self.offsets - self.normals @ z, 0)
        reachable = slack <= radius * np.sqrt(self.dimension)
        return Region(
            lower=np.clip(self.lower - z, -radius, 0),
            upper=np.clip(self.upper - z, 0, radius),
            normals=self.normals[reachable],
            offsets=slack[reachable],
            inside=np.zeros_like(z),
        )

    def shrunk(self, margin: float) -> "Region":
        """Move each face inward by `margin`, but at most half way to `inside`."""
        m = self.dimension
        moves = np.clip(self.slack(self.inside) / 2, 0, margin)
        return evolve(
            self,
            lower=self.lower + moves[:m],
            upper=self.upper - moves[m : 2 * m],
            offsets=self.offsets - moves[2 * m :],
        )


def region_of(normals: Matrix, offsets: Vector, inside: Vector) -> Region:
    """The region `normals @ z <= offsets`, for unit normals, with each face stated once."""
    m = len(inside)
    lower, upper = np.full(m, -np.inf), np.full(m, np.inf)
    on_axis = np.count_nonzero(normals, axis=1) == 1
    faces, axes = np.nonzero(on_axis[:, None] & (normals != 0))
    is_upper = normals[faces, axes] > 0
    np.minimum.at(upper, axes[is_upper], offsets[faces[is_upper]])
    np.maximum.at(lower, axes[~is_upper], -offsets[faces[~is_upper]])
    return Region(lower, upper, *_tightest(normals[~on_axis], offsets[~on_axis]), inside)


def _tightest(normals: Matrix, offsets: Vector) -> tuple[Matrix, Vector]:
    """Of the faces that share a normal, keep the innermost."""
    kept: dict[bytes, int] = {}
    for face, normal in enumerate(normals.round(14) + 0.0):
        key = normal.tobytes()
        if key not in kept or offsets[face] < offsets[kept[key]]:
            kept[key] = face
    faces = np.array(list(kept.values()), dtype=np.intp)
    return normals[faces], offsets[faces]
