"""Keep the model's steps on this side of an area where evaluations fail."""

import numpy as np
from attrs import evolve

from fle_asktell.arrays import norm, row_norms
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.geometry.region import Region
from fle_asktell.models.fence import widest_margin
from fle_asktell.steps.archive import RECENT
from fle_asktell.steps.state import State


def fenced(state: State, ellipsoid: Ellipsoid) -> Region | None:
    """The region, cut by a plane that parts the nearest failures from the nearest successes.

    None if no plane does, as when failures are scattered.
    """
    archive, center, region = state.archive, state.iterate.z, state.region
    points = (archive.points[-RECENT:] - center) @ ellipsoid.inverse.T
    order = np.argsort(row_norms(points), kind="stable")
    failed = np.isnan(archive.values[-RECENT:])[order]
    inside, outside = points[order[~failed]], points[order[failed]]
    inside = np.vstack([np.zeros_like(center), inside])
    for count in _failure_counts(len(center)):
        if len(outside) and (plane := widest_margin(inside[: 2 * count], outside[:count])):
            normal = plane[0] @ ellipsoid.inverse
            offset = (plane[1] + normal @ center) / norm(normal)
            normals = np.vstack([region.normals, normal / norm(normal)])
            return evolve(region, normals=normals, offsets=np.append(region.offsets, offset))
    return None


def _failure_counts(m: int) -> tuple[int, int]:
    """Many failures fix a flat edge best. If no plane parts those, the edge may be curved."""
    return 10 * (m + 2), 10 * (m + 2) // 4
