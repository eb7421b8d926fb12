"""The two tests for a kink at a claimed minimum. Each caller says how much error to allow.

Up close its walls keep their slope, where a smooth valley levels off. And its floor can leave a
corner between edges that all rise, so that the value sags between those.
"""

from collections.abc import Callable

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Mask, Matrix, Vector, row_norms
from fle_asktell.geometry.region import Region
from fle_asktell.local.differences import probe
from fle_asktell.local.rays import SECOND_TRIES
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step


def is_kinked(near: Vector | float, far: Vector | float, share: float) -> Mask:
    """Whether a `near` bend, over a `share` of the steps of the `far` one, is too much for a curve.

    A parabola has `share**2` of the far bend, and a kink `share`. It takes their geometric mean.
    """
    return np.asarray(~np.less_equal(near, share**1.5 * far))


def is_curved(near: Vector | float, far: Vector | float, share: float) -> Mask:
    """Whether it is at least a quarter of a parabola's. On a wall, or beside a jump, it is not."""
    return np.greater(near, share**2 * far / 4)


@frozen(eq=False)
class Probes:
    """Evaluations around a `center`, less the change that is `expected` over each step."""

    region: Region
    center: Point
    expected: Callable[[Vector], float] = lambda _: 0.0

    def errors(self, steps: Matrix) -> Step[Vector]:
        if not len(steps):
            return np.empty(0)
        points = yield from probe(self.region, self.center, steps, Purpose.POLL, SECOND_TRIES)
        changes = np.array([each.value for each in points]) - self.center.value
        return np.asarray(changes - [self.expected(each.z - self.center.z) for each in points])

    def bend(self, steps: Matrix) -> Step[float]:
        """How far the chord between two opposite steps passes above the centre."""
        lengths = row_norms(steps)
        return float(lengths[::-1] @ (yield from self.errors(steps)) / lengths.sum())

    def sags(self, edges: Matrix, least: float) -> Step[bool]:
        """Whether the value at the mean of the `edges` of a corner errs below `least`, or fails."""
        between = edges.mean(axis=0, keepdims=True) if len(edges) > 1 else None
        if between is None or self.region.reach(self.center.z, between)[0] < 1:
            return False
        (error,) = yield from self.errors(between)
        return not error >= least
