"""Follow the trend of the values, to find a start where ripples or stairs would stop a descent.

Each round draws a few points from an ellipsoid, fits a quadratic to the latest ones and tries its
minimum. The ellipsoid follows the trials that are good, shrinks, and stretches along valleys.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from attrs import define, field

from fle_asktell.arrays import Matrix, Vector, norm
from fle_asktell.geometry.ball import Quadratic, minimize_in_ball
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.geometry.region import Region
from fle_asktell.models.regression import fitted_trend, sample_count
from fle_asktell.steps.protocol import Point, Step

Evaluate: TypeAlias = Callable[[Matrix], Step[list[Point]]]

_REACH = 2.0  # Of a trial, in radii.
_GOOD = 0.3  # A trial is followed if it beats all but this share of the drawn points.


@define(eq=False)
class Trend:
    region: Region
    center: Vector
    ellipsoid: Ellipsoid
    points: list[Point] = field(factory=list)  # The latest that have a value.
    best: Point | None = None
    level: float = np.inf  # The value at or near the centre.

    @property
    def scatter(self) -> float:
        """The range of the latest values."""
        values = [point.value for point in self.points[-2 * len(self.center) - 4 :]]
        return float(np.ptp(values)) if values else 0.0

    def round(self, evaluate: Evaluate, rng: np.random.Generator) -> Step[bool]:
        """False if the values show no trend."""
        m, center, ellipsoid = len(self.center), self.center, self.ellipsoid
        draws = rng.standard_normal((int(0.7 * (m + 1)) + 1, m)) / m**0.5
        drawn = self._noted((yield from evaluate(center + draws @ ellipsoid.axes.T)))
        steps = np.reshape([point.z for point in self.points], (-1, m)) - center
        trend = fitted_trend(steps @ ellipsoid.inverse.T, np.array([p.value for p in self.points]))
        if trend is None or not drawn:
            return False
        wide = ellipsoid.resized(_REACH * ellipsoid.radius)
        zoomed = Quadratic.of(_REACH * trend.gradient, _REACH**2 * trend.hessian)
        u = minimize_in_ball(zoomed, wide.feasible_steps(self.region, center))
        trials = self._noted((yield from evaluate((center + wide.axes @ u)[None])))
        rank = np.mean([trials[0].value >= point.value for point in drawn]) if trials else 1.0
        factor = self._follow(trials[0], norm(u)) if rank < _GOOD else self._recentre(drawn)
        ellipsoid = _stretched(ellipsoid, trend) if rank < 0.5 else ellipsoid
        self.ellipsoid = ellipsoid.resized(factor * ellipsoid.radius)
        return True

    def _follow(self, trial: Point, length: float) -> float:
        """Go to a good trial, whose step had this share of its reach. Returns a factor on that."""
        is_held_back = length > 0.95 and trial.value < self.level
        self.center, self.level = trial.z, trial.value
        return 1.3 if is_held_back else min(max(_REACH * length, 0.6), 1.0)

    def _recentre(self, drawn: list[Point]) -> float:
        """After a poor trial, go to the mean of the best third of the drawn points."""
        best = sorted(drawn, key=lambda point: point.value)[: max(len(drawn) // 3, 1)]
        self.center, self.level = np.mean([point.z for point in best], axis=0), best[0].value
        return 0.9

    def _noted(self, found: list[Point]) -> list[Point]:
        found = [point for point in found if not point.failed]
        self.points = [*self.points, *found][-sample_count(len(self.center)) :]
        self.best = min(filter(None, [self.best, *found]), key=lambda p: p.value, default=None)
        return found


def _stretched(ellipsoid: Ellipsoid, trend: Quadratic) -> Ellipsoid:
    """Unlike a descent's trust region, it does not forget, since it has no gradients to turn to."""
    floor = 0.02 * norm(trend.gradient) + 1e-9
    return ellipsoid.reshaped(trend.curvatures, trend.directions, floor, rate=0.2, forgetting=0.0)
