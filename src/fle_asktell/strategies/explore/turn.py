"""When one turn of a descent ends. It is only paused, so it can have another."""

import math
from collections.abc import Callable

import numpy as np
from attrs import define, field

from fle_asktell.arrays import Vector, row_norms
from fle_asktell.local.contest import PACES, Pace
from fle_asktell.record.stops import RUNNING
from fle_asktell.runtime.descent import Descent
from fle_asktell.strategies.minima import Basin, Minima

_AHEAD = 0.2  # Of the way from the start to a known minimum: what is left when it counts as found.
_NEAR = 0.03  # The same at most, as a share of each variable's range.


@define(eq=False)
class Turn:
    """Its lengths are in gradients' worth of evaluations."""

    descent: Descent
    minima: Minima
    rival: Callable[[], float]  # The best value of all other descents.
    longest: float
    longest_if_rough: float
    is_racing: bool  # Whether it ends once it cannot win; else it goes on to find its minimum.
    began: float = field(init=False)
    start: Vector = field(init=False)
    pace: Pace = field(factory=lambda: Pace(window=1.5))
    speed: float = math.inf
    ahead: Basin | None = None  # The known minimum that it was heading for.
    is_slow: bool = False  # Whether its length ended it.

    def __attrs_post_init__(self) -> None:
        self.began = self.descent.length
        self.start = self.minima.space.to_z(self.descent.gate.space.origin)

    @property
    def is_settled(self) -> bool:
        """Whether it is at a minimum, to a thousandth of its distance from the best value.

        On rough values the model's prediction says nothing, so the gain of a whole turn counts.
        """
        descent, gap = self.descent, self.descent.merit - self.rival()
        gain = self.pace.trail[0][1] - descent.merit if self.is_slow else math.inf
        is_level = self.speed <= max(1e-3 * gap, self._least_speed)
        is_level = is_level or gain <= max(1e-2 * gap, descent.real_gain)
        return is_level or (descent.stop != RUNNING and not descent.ends_the_run)

    @property
    def _least_speed(self) -> float:
        return 1e-9 * self.descent.state.archive.progress * self.descent.gate.value_unit

    def is_over(self, spread: float) -> bool:
        """A descent that leads waits once its gains are small beside the `spread` of the minima."""
        descent, self.speed = self.descent, self.pace(self.descent)
        if math.isnan(descent.merit):
            return descent.length > 3 and math.isfinite(self.rival())
        if (gap := descent.merit - self.rival()) > 0 and (basin := self._basin_ahead()):
            self.ahead = basin
            return True
        most = self.longest_if_rough if descent.is_rough else self.longest
        self.is_slow = descent.length - self.began > most
        enough = (gap / PACES if gap > 0 else spread / 100) * self.is_racing
        return self.is_slow or self.is_settled or self.speed <= enough

    def _basin_ahead(self) -> Basin | None:
        descent, ends = self.descent, self.minima.points
        z = self.minima.space.to_z(descent.gate.x_of(descent.state.archive.best))
        reach = np.minimum(_AHEAD * row_norms(ends - self.start), _NEAR * len(z) ** 0.5)
        near = (self.minima.basins[i] for i in np.flatnonzero(row_norms(ends - z) < reach).tolist())
        lower = (b for b in near if b.value < descent.merit and b.descent is not descent)
        return next(lower, None)
