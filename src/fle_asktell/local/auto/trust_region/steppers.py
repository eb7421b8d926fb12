"""Step to the model's minimum, on this side of an area where evaluations fail."""

from collections.abc import Iterator
from typing import Generic

import numpy as np
from attrs import define, evolve

from fle_asktell.arrays import Vector, norm, row_norms
from fle_asktell.geometry.region import Region
from fle_asktell.local.auto.trust_region.fit import AnyFit, Fit
from fle_asktell.models.separation import widest_margin
from fle_asktell.steps.archive import RECENT
from fle_asktell.steps.state import State

_OTHER_RADII = (3.0, 0.3, 9.0, 0.1)  # Where one or two more iterations could take the radius.


@define(eq=False)
class Stepper(Generic[AnyFit]):
    """Another kind of step is a subclass with its own `steps`."""

    state: State
    has_met_failures: bool = False  # Whether a step has failed twice, and a plane explains that.
    hold: float = 0.7  # The least factor on the radius after a step that gained, or that failed.
    least_gain: float = 0.0  # A step is judged as if it had predicted a change of at least this.

    def steps(self, fit: AnyFit) -> Iterator[Vector]:
        """The step to take, and then others for idle workers: those for other radii.

        A step that ends well inside the trust region would be the same for a wider one.
        """
        region = self.region(fit)
        yield (step := fit.step(region))
        length = min(max(fit.length(step), 0.01), 1.0)
        for factor in _OTHER_RADII:
            if factor < 1 or length >= 0.9:
                yield fit.step(region, factor * length)

    def region(self, fit: Fit) -> Region:
        """The region for steps and samples. If no plane parts the failures, they are scattered."""
        cut = _behind_plane(self.state, fit) if self.has_met_failures and fit.takes_cuts else None
        self.has_met_failures = cut is not None
        return cut or self.state.region


def _behind_plane(state: State, fit: Fit) -> Region | None:
    """The region, cut by a plane between the nearest failures and successes, if there is one.

    Many failures fix a flat edge best. If no plane parts those, the edge may be curved.
    """
    archive, region = state.archive, state.region
    center, inverse = fit.center.z, fit.ellipsoid.inverse
    points = (archive.points[-RECENT:] - center) @ inverse.T
    order = np.argsort(row_norms(points), kind="stable")
    failed = np.isnan(archive.values[-RECENT:])[order]
    inside, outside = np.vstack([0 * center, points[order[~failed]]]), points[order[failed]]
    for count in (10 * (len(center) + 2), 10 * (len(center) + 2) // 4):
        if len(outside) and (plane := widest_margin(inside[: 2 * count], outside[:count])):
            normal = plane[0] @ inverse
            offset = (plane[1] + normal @ center) / norm(normal)
            normals = np.vstack([region.normals, normal / norm(normal)])
            return evolve(region, normals=normals, offsets=np.append(region.offsets, offset))
    return None
