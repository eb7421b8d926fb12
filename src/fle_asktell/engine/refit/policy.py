"""When a fit looks for another start, and when it has looked enough.

Samples span many decades, where a model may overflow and a solver may take very long. So it looks
only once the fit itself has shown that its start was no guide.
"""

from collections.abc import Iterable
from functools import partial

import numpy as np
from attrs import define, evolve, field

from fle_asktell.arrays import Vector
from fle_asktell.engine.descent import Descent
from fle_asktell.engine.refit.samples import Sampler, sampler_for
from fle_asktell.engine.serving import Search, served
from fle_asktell.geometry.space import Space
from fle_asktell.models.covariance import serial_correlation
from fle_asktell.result import Stop
from fle_asktell.steps.protocol import Step
from fle_asktell.steps.stops import LOST_RANK, OVERTAKEN, RUNNING, WANTS_A_LIMIT

_SAMPLES = 10  # For each nonlinear parameter.
_PATIENCE = 6  # Other starts in a row that gain nothing.
_CRAWL = 40  # Gradients' worth of evaluations. Most fits take a third of that.
_FAR = 30  # A factor on a parameter that shows that its start was no guess.
_SYSTEMATIC = 0.5  # A serial correlation of the residuals.


@define(eq=False)
class Refits:
    """It follows each descent of a sum of squares, and may leave a `start` for the next."""

    origin: Vector  # The run's start.
    rng: np.random.Generator
    start: tuple[Vector, Vector] | None = None  # A point and its units.
    rank: int = 0  # The highest that the Jacobian has had anywhere.
    is_linear: dict[int, bool] = field(factory=dict)
    best: float = np.inf  # The value when a descent last gained,
    fruitless: int = 0  # and how many have ended since.

    def watch(self, descent: Descent) -> Search[None]:
        """Run a descent. One that crawls, as to a limit of the model, yields to a better start."""
        due = _CRAWL
        while descent.state.lattice is None:
            yield from descent.run(partial(_is_longer, due))
            if descent.stop != RUNNING:
                return
            due *= 2
            if self._has_strayed(descent):
                yield from self._look(descent, descent.merit)
            if self.start or (self.fruitless and descent.merit > self.best):
                descent.send(OVERTAKEN)
        yield from descent.run()

    def review(self, last: Descent, deciding: Descent) -> Search[None]:
        """After the `last` descent, look elsewhere if the fit that is `deciding` is in doubt."""
        has_gained = deciding.value < (1 - 1e-3) * self.best
        self.best, self.fruitless = deciding.value, 0 if has_gained else self.fruitless + 1
        if self.start or last.ends_the_run or self.fruitless >= _PATIENCE:
            return
        if deciding.stop == LOST_RANK:
            yield from self._look(deciding, np.inf)
        elif deciding.stop == OVERTAKEN or self._is_doubtful(deciding):
            yield from self._look(deciding, deciding.value if self.fruitless > 1 else np.inf)

    def next_space(self, space: Space) -> Space | None:
        start, self.start = self.start, None
        return start and space.rescaled(*start)

    def accounted(self, stop: Stop, deciding: Descent) -> Stop:
        """Once other starts have had their chance, the lack of rank is the data's own wish."""
        fit = deciding.state.report.linearised
        if stop == LOST_RANK and fit and self.fruitless >= _PATIENCE:
            return fit.naming(WANTS_A_LIMIT)
        return stop

    def _is_doubtful(self, descent: Descent) -> bool:
        """Whether it has a misfit that is not scatter, after a start such as all ones."""
        is_exact = descent.is_confirmed and descent.state.report.linearised is None
        is_careless = len(set(np.abs(self.origin)) - {0.0}) == 1 and self._has_strayed(descent)
        return is_careless and not is_exact and _is_misfit(descent)

    def _has_strayed(self, descent: Descent) -> bool:
        """Whether a parameter has left the size or the sign of its start."""
        is_stated = self.origin != 0
        ratios = descent.gate.x_of(descent.end)[is_stated] / self.origin[is_stated]
        return bool(((ratios < 1 / _FAR) | (ratios > _FAR)).any())

    def _look(self, descent: Descent, rival: float) -> Search[None]:
        """Sample, and leave the best as the `start` if it is below the `rival` value."""
        sampler = evolve(sampler_for(descent.gate, self.origin, self.rng), is_linear=self.is_linear)
        if descent.gate.has_budget:
            yield from served(sampler.gate, self._choose(sampler, descent, rival))

    def _choose(self, sampler: Sampler, descent: Descent, rival: float) -> Step[None]:
        """A model that has no more rank anywhere is redundant, as a gain times a dose is."""
        end, fit = descent.gate.x_of(descent.end), descent.state.report.linearised
        rank = fit.rank if fit and descent.stop == LOST_RANK else -1
        has_more = yield from self._has_more(rank, sampler, map(sampler.beside, (end, self.origin)))
        samples = []
        if has_more or self._has_strayed(descent) or _is_misfit(descent):
            open = fit.open if fit else tuple(range(len(end)))
            samples = yield from sampler.samples(end, open, _SAMPLES)
        if not (yield from self._has_more(rank, sampler, samples[:2])):
            descent.excuse_rank()
            return
        tried = yield from sampler.evaluate(samples[:3] or [sampler.beside(end)])
        best = min(tried, key=lambda point: np.nan_to_num(point.value, nan=np.inf))
        if best.value < rival:
            x = sampler.gate.x_of(best)
            self.start = x, sampler.units(x)

    def _has_more(self, rank: int, sampler: Sampler, points: Iterable[Vector]) -> Step[bool]:
        """Whether the Jacobian has had more than this `rank`, at these points or before."""
        for x in points:
            if self.rank <= rank:
                self.rank = max(self.rank, (yield from sampler.rank_at(x)))
        return self.rank > rank


def _is_longer(length: float, descent: Descent) -> bool:
    return descent.length > length


def _is_misfit(descent: Descent) -> bool:
    reading = descent.end.reading
    parts = None if reading is None else reading.parts
    return parts is not None and serial_correlation(parts) > _SYSTEMATIC
