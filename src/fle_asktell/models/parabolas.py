"""The slope and the bend along each of many directions, from two noisy values on each.

Where both values lie on one side, a bend is mostly noise, and would make the slope four times as
wrong. So each is drawn towards the usual bend, as far as the noise explains their spread.
"""

from typing import Self

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Vector

_LEAST_SPREAD = 0.1  # The variance of the bends, over the square of the usual one.


@frozen(eq=False)
class Parabolas:
    """`slopes * t + bends * t**2`, with the standard errors of both."""

    slopes: Vector
    bends: Vector
    slope_errors: Vector
    bend_errors: Vector

    @classmethod
    def through(cls, first: Vector, t: Vector, second: Vector, noise: float) -> Self:
        """The changes in value at 1, and at each `t`."""
        gaps = np.where(np.abs(t * t - t) > 1e-3, t * t - t, 1e-3)
        raw, variances = (second - t * first) / gaps, (noise / gaps) ** 2 * (1 + t * t)
        weights = 1 / (variances / noise**2 + np.median((raw / noise) ** 2))
        usual = np.average(raw, weights=weights)
        spread = np.average((raw - usual) ** 2 - variances, weights=(weights / weights.max()) ** 2)
        spread = max(spread, _LEAST_SPREAD * usual**2, variances.min() / len(t))
        own_share, lever = spread / (spread + variances), (1 + t**3) / (1 + t * t)
        bends = usual + own_share * (raw - usual)
        slopes = (first + t * second) / (1 + t * t) - lever * bends
        slope_errors = np.sqrt(noise**2 / (1 + t * t) + lever**2 * own_share * variances)
        return cls(slopes, bends, slope_errors, np.sqrt(own_share * variances))
