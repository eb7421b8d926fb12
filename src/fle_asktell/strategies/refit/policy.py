"""When a fit looks for another start, and when it has looked enough.

Samples span many decades, where a model may overflow and a solver may take very long. So it looks
only once the fit itself has shown that its start was no guide.
"""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
from attrs import define, field

from fle_asktell.arrays import Vector
from fle_asktell.geometry.space import Space
from fle_asktell.local.result import LocalResult
from fle_asktell.local.search import LocalSearch
from fle_asktell.models.covariance import serial_correlation
from fle_asktell.record.stops import ABANDONED, LOST_RANK, RUNNING, WANTS_A_LIMIT
from fle_asktell.result import Stop
from fle_asktell.runtime.serving import Task, served
from fle_asktell.steps.protocol import Step
from fle_asktell.steps.state import Rank
from fle_asktell.strategies.context import Context
from fle_asktell.strategies.refit.samples import Sampler

_SAMPLES = 10  # For each nonlinear parameter.
_PATIENCE = 6  # Other starts in a row that gain nothing.
_GAIN = 1e-3  # A share of the value that no fit would be chosen by.
_CRAWL = 40  # Gradients' worth of evaluations. Most fits take a third of that.
_FAR = 30  # A factor on a parameter that shows that its start was no guess.
_SYSTEMATIC = 0.5  # A serial correlation of the residuals.


@define(eq=False)
class Refits:
    """Follows each search of a sum of squares, and may leave a `start` for the next."""

    context: Context
    start: tuple[Vector, Vector] | None = None  # A point and its units.
    is_mine: bool = False  # Whether the latest search began at such a start.
    rank: int = 0  # The highest that the Jacobian has had anywhere.
    ranks: dict[LocalSearch, Rank] = field(factory=dict)  # Where each has ended.
    is_linear: dict[int, bool] = field(factory=dict)
    best: float = np.inf  # The value when a search last gained,
    fruitless: int = 0  # and how many have ended since.

    @property
    def origin(self) -> Vector:
        return self.context.home.origin

    def watch(self, search: LocalSearch) -> Task[None]:
        """Advance a search, and conclude it if it crawls, as to a limit of the model."""
        due, before = _CRAWL, self.best
        while not (search.is_finished or search.result.is_on_grid):
            fit = yield from search.advance(partial(_is_longer, due))
            if fit.stop != RUNNING:
                return
            has_strayed, is_slow = self._has_strayed(fit), fit.merit > (1 - _GAIN) * before
            if has_strayed and is_slow:
                yield from self._served(search, self._end_at_a_limit)
            if has_strayed and not search.is_finished:
                yield from self._served(search, partial(self._look, fit.merit))
            is_behind = self.is_mine and fit.merit > self.best
            if not search.is_finished and (self.start or is_behind):
                search.conclude(ABANDONED)
            due, before = 2 * due, fit.merit

    def review(self, search: LocalSearch, leader: LocalSearch) -> Task[None]:
        """After a `search`, look elsewhere if the fit of the `leader` is in doubt.

        A start that comes back to the same value says more than one that ends higher.
        """
        last, best = search.result, leader.result
        if (fit := last.report.linearised) is not None:
            self.ranks[search], self.rank = fit.rank, max(self.rank, fit.rank.count * fit.is_sure)
        has_gained = best.value < (1 - _GAIN) * self.best
        is_back = last.value < (1 + _GAIN) * self.best
        self.best = best.value
        self.fruitless = 0 if has_gained else self.fruitless + 1 + is_back
        if self.start or last.ends_the_run or self.fruitless >= _PATIENCE:
            return
        if best.stop == LOST_RANK:
            yield from self._served(leader, self._look_for_rank)
        elif best.stop == ABANDONED or self._is_doubtful(best):
            rival = best.value if self.fruitless > 2 else np.inf
            yield from self._served(leader, partial(self._look, rival))

    def next_space(self, space: Space) -> Space | None:
        start, self.start, self.is_mine = self.start, None, self.start is not None
        return start and space.rescaled(*start)

    def accounted(self, stop: Stop, leader: LocalSearch) -> Stop:
        """Once other starts have had their chance, the lack of rank is the data's own wish."""
        if stop == LOST_RANK and self.fruitless >= _PATIENCE:
            return self.ranks[leader].naming(WANTS_A_LIMIT)
        return stop

    def _is_doubtful(self, fit: LocalResult) -> bool:
        """Whether it has a misfit that is not scatter, after a start such as all ones."""
        is_exact = fit.is_confirmed and fit.report.linearised is None
        is_careless = len(set(np.abs(self.origin)) - {0.0}) == 1 and self._has_strayed(fit)
        return is_careless and not is_exact and _is_misfit(fit)

    def _has_strayed(self, fit: LocalResult) -> bool:
        """Whether a parameter has left the size or the sign of its start."""
        is_stated = self.origin != 0
        ratios = fit.x[is_stated] / self.origin[is_stated]
        return bool(((ratios < 1 / _FAR) | (ratios > _FAR)).any())

    def _served(
        self, search: LocalSearch, step: Callable[[LocalSearch, Sampler], Step[None]]
    ) -> Task[None]:
        context, spec = self.context, search.result.spec
        if context.has_budget:
            gate = context.gate(spec.for_samples(spec.space))
            yield from served(
                gate, step(search, Sampler(gate, self.origin, context.rng, self.is_linear))
            )

    def _end_at_a_limit(self, search: LocalSearch, sampler: Sampler) -> Step[None]:
        """End a search that gains next to nothing, if it has less rank than the model has."""
        rank = yield from sampler.rank_at(search.result.x)
        if rank.open:
            samples = yield from sampler.samples(self.origin, rank.open, 1)
            if (yield from self._has_more(rank.count, sampler, [self.origin, *samples])):
                self.ranks[search] = rank
                search.conclude(rank.naming(LOST_RANK))

    def _look(self, rival: float, search: LocalSearch, sampler: Sampler) -> Step[None]:
        """Sample, and leave the best as the `start` if it is below the `rival` value."""
        samples = yield from self._samples(search, sampler)
        yield from self._start_from(samples, rival, sampler)

    def _look_for_rank(self, search: LocalSearch, sampler: Sampler) -> Step[None]:
        """Leave a `start` for a fit that has lost rank; or excuse it, if it has no more anywhere.

        Such a model is redundant, as a gain times a dose is. If the fit is in doubt, the samples
        may all be degenerate too, so other starts are tried first. A misfit is not excused at all
        once the rank has been lower elsewhere, which shows that the model does degenerate.
        """
        end, rank, samples = search.result.x, self.ranks[search].count, []
        has_more = yield from self._has_more(rank, sampler, map(sampler.beside, (end, self.origin)))
        if has_more or self._has_strayed(search.result) or _is_misfit(search.result):
            samples = yield from self._samples(search, sampler)
        has_more = yield from self._has_more(rank, sampler, samples[:2])
        is_degenerate = _is_misfit(search.result) and any(
            r.count < rank for r in self.ranks.values()
        )
        if has_more or is_degenerate or (samples and self.fruitless < _PATIENCE / 2):
            yield from self._start_from(samples or [sampler.beside(end)], np.inf, sampler)
        elif excused := search.result.report.if_redundant:
            search.conclude(excused)

    def _samples(self, search: LocalSearch, sampler: Sampler) -> Step[list[Vector]]:
        end = search.result.x
        open = self.ranks[search].open if search in self.ranks else tuple(range(len(end)))
        return sampler.samples(end, open, _SAMPLES)

    def _start_from(self, samples: list[Vector], rival: float, sampler: Sampler) -> Step[None]:
        """Their values are predictions, so the first few are evaluated."""
        tried = (yield from sampler.evaluate(samples[:3])) if samples else []
        if below := [point for point in tried if point.value < rival]:
            x = sampler.gate.x_of(min(below, key=lambda point: point.value))
            self.start = x, sampler.units(x)

    def _has_more(self, rank: int, sampler: Sampler, points: Iterable[Vector]) -> Step[bool]:
        """Whether the Jacobian has had more than this `rank`, at these points or before."""
        for x in points:
            if self.rank <= rank:
                self.rank = max(self.rank, (yield from sampler.rank_at(x)).count)
        return self.rank > rank


def _is_longer(length: float, fit: LocalResult) -> bool:
    return fit.length > length


def _is_misfit(fit: LocalResult) -> bool:
    reading = fit.end.reading
    parts = None if reading is None else reading.parts
    return parts is not None and serial_correlation(parts) > _SYSTEMATIC
