"""Spend the budget on finding a lower minimum, and keep enough of it to confirm the best."""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np
from attrs import evolve

from fle_asktell.arrays import row_norms
from fle_asktell.geometry.sampling import ranges_of, spread
from fle_asktell.local.result import LocalResult
from fle_asktell.local.search import LocalSearch
from fle_asktell.record.stops import LOCAL_ENDS, RUNNING
from fle_asktell.result import Status, Stop
from fle_asktell.runtime.ledger import Waiting
from fle_asktell.runtime.serving import Task, served
from fle_asktell.steps.protocol import Step
from fle_asktell.strategies.context import Context
from fle_asktell.strategies.explore.shares import Heuristic, Shares
from fle_asktell.strategies.explore.starts import Start, Starts
from fle_asktell.strategies.explore.stint import Stint
from fle_asktell.strategies.minima import Basin, Minima
from fle_asktell.strategies.strategy import Strategy

_Outcome = TypeVar("_Outcome")

# In gradients' worth of evaluations.
_FIRST_STINT, _STINT = (40, 15), (12, 8)  # The longest; and the same if the values are rough.
_RESERVE, _LAST_RESERVE = 30, 15  # For the best minimum; and for a new one, once that is confirmed.
_SLOT = 12  # The least budget for each search that runs beside others.
_LONG = 100  # With no new minimum.
_IDLE_PICKS = 30

_SHARED = 3  # In units. A new search is shown the higher samples that are so near.

_ONE = "One {minimum} was found, from {finds} of {starts} starts."
_MANY = "{count} distinct {minima} were found, and the best from {finds} of {starts} starts."
_NOTHING_NEW = "New starts had long found nothing new."
_MORE = "{Raise `max_evaluations`} to explore further."


class Explore(Strategy):
    """Each parallel slot picks a start by the heuristic that is due, and descends from it."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        plan, home, rng = context.plan, context.home, context.rng
        space = home.rescaled(home.origin, ranges_of(home, rng))
        self._gradient = space.region.dimension + 1
        self._slots = max(min(plan.batch_size, plan.budget_at(0) // (_SLOT * self._gradient)), 1)
        share = math.ceil(plan.batch_size / self._slots)
        self.spec, self.minima = evolve(self.spec, workers=share, since=math.inf), Minima(space)
        self._gate = context.gate(self.spec.for_samples(space))
        self._starts = Starts(self._gate, self.minima, spread(space.region, rng), rng)
        self._shares = Shares(first_cost=4 * self._gradient)
        self._running: dict[LocalSearch, None] = {}
        self._is_trend_busy = False
        self._stints = self._slow_stints = 0
        self._idle_picks = self._news_at = 0  # Since the last new minimum; the requests by then.
        self._last_leader: LocalSearch | None = None  # The best when the slots last began.
        self._stop: Stop | None = None  # If the values or the budget have ended the exploring.

    def run(self) -> Waiting[Stop]:
        """Explore, and confirm the best; and again, if that has left enough of the budget."""
        context, first = self.context, [self.first()]
        if known := first[0].spec.known:
            self._starts.learn(known)
        while first or not self._is_over:
            yield from context.serve(
                [self._slot(*first), *(self._slot() for _ in range(self._slots - 1))]
            )
            while not self._has_ended and (search := self._unconfirmed()):
                yield from context.serve([self._confirm(search)])
            first, self._running, self._is_trend_busy = [], {}, False
            self._last_leader = self._leader
        if self._stop and self._has_ended:
            return self.accounted(self._stop)
        while search := self.follow_up(self.contenders[0].result):
            yield from context.serve([self._confirm(search)])
        return self.verdict()

    def accounted(self, stop: Stop) -> Stop:
        """With what was found, and why the exploring has ended."""
        found, starts = self.minima.found, sum(basin.finds for basin in self.minima.basins)
        if not found or (starts == 1 and not found[0].is_settled):
            return stop
        if stop.status is not Status.BUDGET_SPENT:
            stop = stop.after(_NOTHING_NEW if self._finds_nothing_new else _MORE)
        head = _MANY if len(found) > 1 else _ONE
        return stop.after(head, count=len(found), finds=found[0].finds, starts=starts)

    def _unconfirmed(self) -> LocalSearch | None:
        """A search from a sample that beats all searches; or else the best, if it is not over."""
        if self._gate.lowest < self.floor and (start := self._starts.from_best()):
            return self._search_from(start)
        return None if (best := self.contenders[0]).is_finished else best

    def _confirm(self, search: LocalSearch) -> Task[None]:
        result = yield from self.finish(search)
        self.minima.enter(search, self.minima.beside(search), result.stop.status in LOCAL_ENDS)

    @property
    def _has_ended(self) -> bool:
        return self._stop is not None and self._stop.status not in LOCAL_ENDS

    @property
    def _is_over(self) -> bool:
        """Whether the slots should end, and the best minimum be confirmed."""
        if self._stop is not None or self._is_at_reserve or self._has_provisional_leader:
            return True
        return self._finds_nothing_new and not any(map(self._is_unfinished, self.minima.basins[1:]))

    @property
    def _finds_nothing_new(self) -> bool:
        """Whether new starts have found no new minimum for as long as it took to find the last."""
        since = self.context.requested - self._news_at
        is_long = since >= max(_LONG * self._gradient, self._news_at)
        return self._idle_picks >= _IDLE_PICKS * (1 if is_long else 10)

    @property
    def _leader(self) -> LocalSearch | None:
        return self.minima.basins[0].search if self.minima.basins else None

    @property
    def _has_provisional_leader(self) -> bool:
        """Whether a new best search has ended on a grid that has continuous variables too.

        Most of its way down may still lie in the descents of its neighbours, so those cannot wait.
        """
        if (leader := self._leader) is None or leader is self._last_leader:
            return False
        return (best := leader.result).is_provisional and best.stop != RUNNING

    @property
    def _is_at_reserve(self) -> bool:
        left, best = self.context.budget_left, self._leader and self._leader.result
        budget = left + self.context.requested
        is_done = best and best.stop != RUNNING and not self._gate.lowest < best.floor
        if best and best.is_noisy and not is_done:  # Its verdict takes long.
            return left <= min(4 * _RESERVE * self._gradient, budget / 3)
        reserve = _LAST_RESERVE if is_done else max(_RESERVE, budget / self._gradient / 10)
        return left <= min(reserve * self._gradient, budget / 4)

    @property
    def _lowest(self) -> float:
        return float(np.fmin(self._rival_of(None), self._gate.archive.best.value))

    @property
    def _spread(self) -> float:
        """How much the best few minima differ."""
        best = [basin.value for basin in self.minima.basins[:11]]
        return best[len(best) // 2] - best[0] if best else 0.0

    @property
    def _needs_trend(self) -> bool:
        """Whether searches are slow, as on ripples, or find hardly any other minima."""
        return len(self.minima.basins) <= 2 or self._slow_stints >= 0.4 * self._stints

    def _rival_of(self, search: LocalSearch | None) -> float:
        ended = (b.rank for b in self.minima.basins[:2] if b.search is not search)
        others = (other.value for other in self._running if other is not search)
        return min([*ended, *others], default=math.inf)

    def _slot(self, first: LocalSearch | None = None) -> Task[None]:
        """Give the `first` search its stint, if there is one, and then explore until it is over."""
        if first is not None:
            yield from self._stint(first, _FIRST_STINT, is_racing=False)
        shares = self._shares
        while not self._is_over:
            basin, best = self._due(), self._lowest
            heuristic = self._next_heuristic(basin)
            shares.spent[heuristic] += self._gradient  # In advance, so that other slots differ.
            resumes = basin is not None and heuristic is Heuristic.RESUME
            cost, prize = yield from (
                self._resume(basin) if basin and resumes else self._pick(heuristic)
            )
            shares.spent[heuristic] += cost + 1 - self._gradient
            if self._lowest < best - 1e-3 * self._spread:
                shares.wins[heuristic] += prize

    def _next_heuristic(self, due: Basin | None) -> Heuristic:
        """Beside other slots, the best search never waits."""
        leads = due is not None and due is self.minima.basins[0]
        if due and (self._finds_nothing_new or (leads and self._slots > 1)):
            return Heuristic.RESUME
        closed = [Heuristic.TREND] * self._is_trend_busy + [Heuristic.RESUME] * (due is None)
        return self._shares.next(closed, leads, len(self.minima.found) == 1, self._needs_trend)

    def _due(self) -> Basin | None:
        """The one to resume. Once nothing new is found, the best waits to be confirmed."""
        basins = self.minima.basins[self._finds_nothing_new :]
        free = (b for b in basins if b.search not in self._running and self._is_unfinished(b))
        return next(free, None)

    def _is_unfinished(self, basin: Basin) -> bool:
        is_due = not basin.is_settled or (self._slots > 1 and basin is self.minima.basins[0])
        return is_due and basin.search.result.stop == RUNNING

    def _pick(self, heuristic: Heuristic) -> Task[tuple[int, float]]:
        """Pick a start and descend from it. Returns the cost, and what a new best would earn."""
        starts, before, is_trend = (
            self._starts,
            len(self._gate.requested),
            heuristic is Heuristic.TREND,
        )
        steps: dict[Heuristic, Callable[[], Step[Start | None]]] = {
            Heuristic.SAMPLE: starts.from_sample,
            Heuristic.TREND: partial(starts.from_trend, self._needs_trend),
            Heuristic.HOP: starts.by_a_hop,
            Heuristic.AXIS: starts.along_an_axis,
        }
        self._is_trend_busy |= is_trend
        start = yield from self._served(steps[heuristic]())
        self._is_trend_busy &= not is_trend
        cost = len(self._gate.requested) - before
        self._idle_picks += not is_trend or starts.trend is None
        if start is None:
            return cost, 0.5
        return cost + (yield from self._stint(self._search_from(start), _STINT, True)), 1.0

    def _resume(self, basin: Basin) -> Task[tuple[int, float]]:
        """On rough values a search may crawl for ever, so there its gains earn it nothing."""
        cost = yield from self._stint(basin.search, _STINT, is_racing=False)
        return cost, 0.0 if basin.search.result.is_rough else 2.0

    def _search_from(self, start: Start) -> LocalSearch:
        """A search that sees only higher samples, since a lower one draws it out of its basin."""
        gate, archive, point = self._gate, self._gate.archive, start.point
        space = gate.space.rescaled(gate.x_of(point), start.unit * gate.space.frame.scale)
        distances = np.abs(archive.points - point.z).max(axis=1)
        rows = np.flatnonzero((distances < _SHARED * start.unit) & (archive.values > point.value))
        known = [] if point.id is None else [point.id, *(archive.ids[row] for row in rows[-50:])]
        return self.context.spawn(self.spec.anew(space, known), self.context.rng.spawn(1)[0])

    def _stint(self, search: LocalSearch, lengths: tuple[int, int], is_racing: bool) -> Task[int]:
        """Advance a search until it pauses, and enter where it is. Returns its cost."""
        self._running[search], minima = None, self.minima
        rival = partial(self._rival_of, search)
        stint = Stint(search, search.result, minima, rival, *lengths, is_racing)
        result = yield from search.advance(partial(self._pauses, stint))
        self._stop = result.stop if result.ends_the_run else self._stop
        self._stints, self._slow_stints = self._stints + 1, self._slow_stints + stint.is_slow
        if math.isfinite(result.value):
            known = stint.ahead or minima.beside(search) or (yield from self._joined(search))
            count = len(minima.found)
            minima.enter(search, known, stint.is_settled(result))
            if len(minima.found) > count:
                self._idle_picks, self._news_at = 0, self.context.requested
        del self._running[search]
        return result.cost - stint.began.cost

    def _pauses(self, stint: Stint, now: LocalResult) -> bool:
        """The best search goes on into the reserve; and to its end, beside other slots."""
        is_over = stint.is_over(now, self._spread)
        if now.merit <= stint.rival():
            return is_over and self._slots == 1
        return is_over or (math.isfinite(now.merit) and self._is_over)

    def _joined(self, search: LocalSearch) -> Task[Basin | None]:
        """The nearest other basin, if one more point shows no hill between it and the search."""
        own, others = search.result, [b for b in self.minima.basins if b.search is not search]
        if not others or self._stop or not self.context.has_budget:
            return None
        z = self.minima.space.to_z(own.x)
        basin = others[int(row_norms(np.array([each.z for each in others]) - z).argmin())]
        # Off the middle, where minima that are evenly spaced would have another.
        found = yield from self._served(self._starts.evaluate((z + 0.382 * (basin.z - z))[None]))
        allowed = max(own.value, basin.value) + max(own.real_gain, basin.search.result.real_gain)
        is_between = found and all((found[0].z != end).any() for end in (z, basin.z))
        return basin if found and is_between and found[0].value <= allowed else None

    def _served(self, step: Step[_Outcome]) -> Task[_Outcome | None]:
        """Run a step through the gate of the samples. None if the run ends first."""
        if isinstance(outcome := (yield from served(self._gate, step)), Stop):
            self._stop = outcome
            return None
        return outcome
