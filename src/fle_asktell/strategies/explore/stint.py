"""When one stint of a local search ends. The search is only paused, so it can have another."""

import math
from collections.abc import Callable

import numpy as np
from attrs import define, field

from fle_asktell.arrays import row_norms
from fle_asktell.local.pace import PACES, Pace
from fle_asktell.local.result import LocalResult
from fle_asktell.local.search import LocalSearch
from fle_asktell.record.stops import RUNNING
from fle_asktell.strategies.minima import Basin, Minima

_AHEAD = 0.2  # Of the way from the start to a known minimum: what is left when it counts as found.
_NEAR = 0.03  # The same at most, as a share of each variable's range.


@define(eq=False)
class Stint:
    """Lengths are in gradients' worth of evaluations."""

    search: LocalSearch
    began: LocalResult
    minima: Minima
    rival: Callable[[], float]  # The best value of all other searches.
    longest: float
    longest_if_rough: float
    is_racing: bool  # Whether it ends once it cannot win; else it goes on to find its minimum.
    pace: Pace = field(factory=lambda: Pace(window=1.5))
    speed: float = math.inf
    ahead: Basin | None = None  # The known minimum that it was heading for.
    is_slow: bool = False  # Whether its length ended it.

    def is_settled(self, now: LocalResult) -> bool:
        """Whether it is at a minimum, to a thousandth of its distance from the best value.

        On rough values the model's prediction says nothing, so the gain of a whole stint counts.
        """
        gap = now.merit - self.rival()
        gain = self.pace.trail[0][1] - now.merit if self.is_slow else math.inf
        is_level = self.speed <= max(1e-3 * gap, 1e-9 * now.progress)
        is_level = is_level or gain <= max(1e-2 * gap, now.real_gain)
        return is_level or (now.stop != RUNNING and not now.ends_the_run)

    def is_over(self, now: LocalResult, spread: float) -> bool:
        """A search that leads pauses once its gains are small beside the `spread` of the minima."""
        self.speed = self.pace(now)
        if math.isnan(now.merit):
            return now.length > 3 and math.isfinite(self.rival())
        if (gap := now.merit - self.rival()) > 0 and (basin := self._basin_ahead(now)):
            self.ahead = basin
            return True
        most = self.longest_if_rough if now.is_rough else self.longest
        self.is_slow = now.length - self.began.length > most
        enough = (gap / PACES if gap > 0 else spread / 100) * self.is_racing
        return self.is_slow or self.is_settled(now) or self.speed <= enough

    def _basin_ahead(self, now: LocalResult) -> Basin | None:
        space, ends = self.minima.space, self.minima.points
        z, start = space.to_z(now.merit_x), space.to_z(self.began.space.origin)
        reach = np.minimum(_AHEAD * row_norms(ends - start), _NEAR * len(z) ** 0.5)
        near = (self.minima.basins[i] for i in np.flatnonzero(row_norms(ends - z) < reach).tolist())
        lower = (b for b in near if b.value < now.merit and b.search is not self.search)
        return next(lower, None)
