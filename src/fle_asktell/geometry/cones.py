"""Generators of the tangent cone {d : normals @ d <= 0} (2.6).

The cone is split into the largest subspace in it and a pointed part at right angles to that.
"""

import numpy as np
from attrs import frozen
from scipy import linalg

from fle_asktell.arrays import Mask, Matrix, row_norms, unit_rows
from fle_asktell.geometry.projection import project
from fle_asktell.geometry.region import region_of

_ZERO = 1e-10  # For products of unit vectors, and for singular values.
_MAX_EDGES = 64  # Double description can need exponentially many, and a poll pays for half.


@frozen(eq=False)
class Cone:
    """All combinations of `lineality` plus all non-negative combinations of `edges`.

    The rows of `lineality` are orthonormal, and the edges are unit vectors orthogonal to them.
    `edges` is None if there are too many to list; `sample_cone` then stands in for them.
    """

    lineality: Matrix
    edges: Matrix | None


def tangent_cone(normals: Matrix) -> Cone:
    """The polar of the cone that the unit `normals` span."""
    if np.count_nonzero(normals) == len(normals):
        return _box_cone(normals)
    span, lineality = split_space(normals)
    edges = _pointed_edges(normals @ span.T)
    return Cone(lineality, None if edges is None else edges @ span)


def split_space(normals: Matrix) -> tuple[Matrix, Matrix]:
    """Orthonormal bases of the span of the normals, and of its complement."""
    count, dimension = normals.shape
    if not count:
        return normals, np.eye(dimension)
    _, singular_values, basis = np.linalg.svd(normals, full_matrices=count < dimension)
    rank = np.count_nonzero(singular_values > _ZERO)
    return basis[:rank], basis[rank:]


def simplex_edges(normals: Matrix) -> Matrix:
    """The direct formula for a square, regular matrix: edge i leaves face i and no other."""
    return unit_rows(np.asarray(-np.linalg.inv(normals).T, dtype=np.float64))


def sample_cone(normals: Matrix, vectors: Matrix) -> Matrix:
    """The unit directions of those projections of `vectors` onto the cone that are not zero."""
    cone = region_of(normals, np.zeros(len(normals)), np.zeros(normals.shape[1]))
    projections = np.array([project(cone, vector) for vector in vectors])
    return unit_rows(projections[row_norms(projections) > 1e-6 * row_norms(vectors)])


def _box_cone(normals: Matrix) -> Cone:
    """Normals along the axes need no factorisation."""
    above, below = (normals > 0).any(axis=0), (normals < 0).any(axis=0)
    axes = np.eye(normals.shape[1])
    return Cone(axes[~above & ~below], np.vstack([axes[below & ~above], -axes[above & ~below]]))


def _pointed_edges(normals: Matrix) -> Matrix | None:
    """Double description (Fukuda and Prodon, 1996), for normals of full column rank.

    It starts from the direct formula on independent normals and cuts by the others, deepest cut
    first, so that a redundant face is never looked at.
    """
    rank = normals.shape[1]
    _, order = linalg.qr(normals.T, mode="r", pivoting=True)
    edges = simplex_edges(normals[order[:rank]])
    touches = ~np.eye(rank, dtype=bool)  # Which of the faces used so far each edge lies in.
    unused = normals[order[rank:]]
    while len(edges) and len(unused):
        depths = (unused @ edges.T).max(axis=1)
        deepest = int(depths.argmax())
        if depths[deepest] <= _ZERO:
            break
        cut = _cut(edges, touches, unused[deepest], limit=_MAX_EDGES + rank)
        if cut is None:
            return None
        edges, touches = cut
        unused = np.delete(unused, deepest, axis=0)
    return edges


def _cut(edges: Matrix, touches: Mask, normal: Matrix, limit: int) -> tuple[Matrix, Mask] | None:
    """Intersect a pointed cone with one more half-space, unless the edges pass `limit`."""
    heights = edges @ normal
    kept = heights <= _ZERO
    new_edges = list(edges[kept])
    new_touches = list(np.column_stack([touches, heights >= -_ZERO])[kept])
    inner = np.flatnonzero(heights < -_ZERO)
    for outer in np.flatnonzero(~kept):
        shared = touches[inner] & touches[outer]
        # Two edges are neighbours if no third one lies in all the faces that they share.
        misses = shared.astype(np.float32) @ (~touches).T.astype(np.float32)
        neighbours = np.count_nonzero(misses == 0, axis=1) == 2
        for edge, faces in zip(inner[neighbours], shared[neighbours], strict=True):
            new_edges.append(heights[outer] * edges[edge] - heights[edge] * edges[outer])
            new_touches.append(np.append(faces, True))
        if len(new_edges) > limit:
            return None
    return (
        unit_rows(np.array(new_edges).reshape(-1, edges.shape[1])),
        np.array(new_touches, dtype=bool).reshape(-1, touches.shape[1] + 1),
    )
