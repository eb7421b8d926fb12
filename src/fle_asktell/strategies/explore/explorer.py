"""Share the budget among the ways to a lower minimum, and keep enough of it to confirm the best."""

import math
from collections import Counter
from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from typing import Self, TypeVar

import numpy as np
from attrs import define, evolve, field

from fle_asktell.arrays import row_norms
from fle_asktell.geometry.sampling import ranges_of, spread
from fle_asktell.record.stops import RUNNING
from fle_asktell.result import Status, Stop
from fle_asktell.runtime.descent import Descent
from fle_asktell.runtime.gate import Gate
from fle_asktell.runtime.serving import Search, served
from fle_asktell.steps.protocol import Step
from fle_asktell.strategies.explore.starts import Start, Starts
from fle_asktell.strategies.explore.turn import Turn
from fle_asktell.strategies.minima import Basin, Minima

_Outcome = TypeVar("_Outcome")

# In gradients' worth of evaluations.
_FIRST_TURN, _TURN = (40, 15), (12, 8)  # The longest; and the same if the values are rough.
_RESERVE, _LAST_RESERVE = 30, 15  # For the best minimum; and for a new one, once that is confirmed.
_LANE = 12  # The least budget for each descent that runs beside others.
_LONG = 100  # With no new minimum.
_IDLE_PICKS = 30

_SHARED = 3  # In units. A new descent is shown the higher samples that are so near.

_ONE = "One {minimum} was found, from {finds} of {starts} starts."
_MANY = "{count} distinct {minima} were found, and the best from {finds} of {starts} starts."
_NOTHING_NEW = "New starts had long found nothing new."
_MORE = "{Raise `max_evaluations`} to explore further."


class Way(Enum):
    """What the next evaluations are spent on."""

    SAMPLE = auto()
    TREND = auto()
    HOP = auto()
    AXIS = auto()
    RESUME = auto()  # Another turn of the best descent that has not reached its minimum.


# The first shares of the ways; and those while there is one minimum, and its descent still gains.
_WEIGHTS = {Way.SAMPLE: 1.0, Way.TREND: 1.0, Way.HOP: 1.0, Way.AXIS: 2.0, Way.RESUME: 2.0}
_ALONE = {Way.SAMPLE: 0.2, Way.TREND: 1.0, Way.HOP: 0.2, Way.AXIS: 0.4, Way.RESUME: 3.0}


@define(eq=False)
class Explorer:
    """Each lane takes the way that is furthest behind its share, which grows with its new bests."""

    gate: Gate  # Its units are the ranges of the variables.
    starts: Starts
    minima: Minima
    descents: list[Descent]  # The scheduler's. It adds to them.
    rng: np.random.Generator
    lanes: int
    spent: Counter[Way] = field(factory=Counter)
    wins: dict[Way, float] = field(factory=lambda: dict.fromkeys(Way, 0.0))
    running: dict[Descent, None] = field(factory=dict)
    is_trend_busy: bool = False
    turns: int = 0
    slow_turns: int = 0
    idle_picks: int = 0  # Since the last new minimum,
    news_at: int = 0  # which came after so many requests.
    last_leader: Descent | None = None  # The best descent when the lanes last began.
    stop: Stop | None = None  # If the values or the budget have ended the run.

    @classmethod
    def of(cls, first: Gate, descents: list[Descent], rng: np.random.Generator) -> Self:
        plan, space = first.plan, first.space
        space = space.rescaled(space.origin, ranges_of(space, rng))
        room = plan.budget_at(0) // (_LANE * (space.region.dimension + 1))
        lanes, minima = max(min(plan.batch_size, room), 1), Minima(space)
        share = math.ceil(plan.batch_size / lanes)
        gate = evolve(first.about(space, 1.0), workers=share, since=math.inf, requested=[])
        gate.archive.marks_walls = False  # A trend needs the steep sides of a valley too.
        starts = Starts(gate, minima, spread(space.region, rng), rng)
        return cls(gate, starts, minima, descents, rng, lanes)

    @property
    def is_over(self) -> bool:
        """Whether the lanes should end, and the best minimum be confirmed."""
        is_due = self._is_at_reserve or self._has_mixed_leader
        return self.stop is not None or self.is_exhausted or is_due

    def reopen(self) -> None:
        """Get ready for new lanes, after the best minimum has been confirmed."""
        self.running, self.is_trend_busy, self.last_leader = {}, False, self._leader

    @property
    def is_exhausted(self) -> bool:
        return self._finds_nothing_new and not any(map(self._is_unfinished, self.minima.basins[1:]))

    @property
    def _finds_nothing_new(self) -> bool:
        """Whether new starts have found no new minimum for as long as it took to find the last."""
        since = len(self.gate.ledger) - self.news_at
        is_long = since >= max(_LONG * self._gradient, self.news_at)
        return self.idle_picks >= _IDLE_PICKS * (1 if is_long else 10)

    def accounted(self, stop: Stop) -> Stop:
        """The stop of the run, with what was found and why the exploring has ended."""
        found, starts = self.minima.found, sum(basin.finds for basin in self.minima.basins)
        if not found or (starts == 1 and not found[0].is_settled):
            return stop
        if stop.status is not Status.BUDGET_SPENT:
            stop = stop.after(_NOTHING_NEW if self._finds_nothing_new else _MORE)
        head = _MANY if len(found) > 1 else _ONE
        return stop.after(head, count=len(found), finds=found[0].finds, starts=starts)

    def lane(self, first: Descent | None) -> Search[None]:
        """Give the `first` descent its turn, if there is one, and then explore until it is over."""
        if first is not None:
            yield from self._take_turn(first, _FIRST_TURN, is_racing=False)
        while not self.is_over:
            way, best = self._next_way(), self._lowest
            self.spent[way] += self._gradient  # In advance, so that other lanes take other ways.
            cost, prize = yield from (self._resume() if way is Way.RESUME else self._pick(way))
            self.spent[way] += cost + 1 - self._gradient
            if self._lowest < best - 1e-3 * self._spread:
                self.wins[way] += prize

    def descent_from(self, start: Start) -> Descent:
        """It is shown only higher samples, since a lower one would draw it out of its basin."""
        gate, archive, point = self.gate, self.gate.archive, start.point
        space = gate.space.rescaled(gate.x_of(point), start.unit * gate.space.frame.scale)
        distances = np.abs(archive.points - point.z).max(axis=1)
        rows = np.flatnonzero((distances < _SHARED * start.unit) & (archive.values > point.value))
        ids, descent = list(gate.archived), Descent.begin(gate.anew(space), self.rng.spawn(1)[0])
        if (first := gate.id_of(point)) is not None:
            descent.learn([first, *(ids[row] for row in rows[-50:])])
        self.descents.append(descent)
        return descent

    @property
    def _gradient(self) -> int:
        return self.gate.space.region.dimension + 1

    @property
    def _leader(self) -> Descent | None:
        return self.minima.basins[0].descent if self.minima.basins else None

    @property
    def _has_mixed_leader(self) -> bool:
        """Whether a new best descent has ended on a grid that has continuous variables too.

        Most of its way down may still lie in the descents of its neighbours, so those cannot wait.
        """
        best = self._leader
        return bool(
            best and best is not self.last_leader and best.is_mixed and best.stop != RUNNING
        )

    @property
    def _is_at_reserve(self) -> bool:
        count, best = len(self.gate.ledger), self._leader
        budget = self.gate.plan.budget_at(count)
        is_done = best and best.stop != RUNNING and not self.gate.lowest < best.floor
        if best and best.state.report.is_noisy and not is_done:  # Its verdict takes long.
            return budget - count <= min(4 * _RESERVE * self._gradient, budget / 3)
        reserve = _LAST_RESERVE if is_done else max(_RESERVE, budget / self._gradient / 10)
        return budget - count <= min(reserve * self._gradient, budget / 4)

    @property
    def _lowest(self) -> float:
        return float(np.fmin(self._rival_of(None), self.gate.archive.best.value))

    @property
    def _spread(self) -> float:
        """How much the best few minima differ."""
        basins = self.minima.basins
        return basins[min(len(basins) // 2, 5)].value - basins[0].value if basins else 0.0

    @property
    def _needs_trend(self) -> bool:
        """Whether descents are slow, as on ripples, or find hardly any other minima."""
        return len(self.minima.basins) <= 2 or self.slow_turns >= 0.4 * self.turns

    def _rival_of(self, descent: Descent | None) -> float:
        ended = (basin.rank for basin in self.minima.basins[:2] if basin.descent is not descent)
        others = (other.value for other in self.running if other is not descent)
        return min([*ended, *others], default=math.inf)

    def _next_way(self) -> Way:
        """Beside other lanes, the best descent never waits."""
        basin, first_cost = self._due(), 4 * self._gradient
        leads = basin is not None and basin is self.minima.basins[0]
        if basin and (self._finds_nothing_new or (leads and self.lanes > 1)):
            return Way.RESUME
        weights = dict(_ALONE if leads and len(self.minima.found) == 1 else _WEIGHTS)
        weights[Way.TREND] *= 8 if self._needs_trend else 1
        weights[Way.RESUME] *= 1 if leads else 0.25
        is_closed = {Way.TREND: self.is_trend_busy, Way.RESUME: basin is None}
        ways = (way for way in Way if not is_closed.get(way))
        return min(ways, key=lambda w: (self.spent[w] + first_cost) / (weights[w] + self.wins[w]))

    def _due(self) -> Basin | None:
        """The one to resume. Once nothing new is found, the best waits to be confirmed."""
        basins = self.minima.basins[self._finds_nothing_new :]
        free = (b for b in basins if self._is_unfinished(b) and b.descent not in self.running)
        return next(free, None)

    def _is_unfinished(self, basin: Basin) -> bool:
        is_due = not basin.is_settled or (self.lanes > 1 and basin is self.minima.basins[0])
        return is_due and basin.descent.stop == RUNNING

    def _pick(self, way: Way) -> Search[tuple[int, float]]:
        """Pick a start and descend from it. Returns the cost, and what a new best would earn."""
        starts, before = self.starts, len(self.gate.requested)
        steps: dict[Way, Callable[[], Step[Start | None]]] = {
            Way.SAMPLE: starts.from_sample,
            Way.TREND: partial(starts.from_trend, self._needs_trend),
            Way.HOP: starts.by_a_hop,
            Way.AXIS: starts.along_an_axis,
        }
        self.is_trend_busy |= way is Way.TREND
        start = yield from self._served(steps[way]())
        self.is_trend_busy &= way is not Way.TREND
        cost = len(self.gate.requested) - before
        self.idle_picks += way is not Way.TREND or starts.trend is None
        if start is None:
            return cost, 0.5
        return cost + (yield from self._take_turn(self.descent_from(start), _TURN, True)), 1.0

    def _resume(self) -> Search[tuple[int, float]]:
        """On rough values a descent may crawl for ever, so there its gains earn it nothing."""
        basin = self._due()
        assert basin is not None
        cost = yield from self._take_turn(basin.descent, _TURN, is_racing=False)
        return cost, 0.0 if basin.descent.is_rough else 2.0

    def _take_turn(
        self, descent: Descent, lengths: tuple[int, int], is_racing: bool
    ) -> Search[int]:
        """Run a descent until it pauses, and enter where it is. Returns its cost."""
        before, self.running[descent] = len(descent.gate.requested), None
        turn = Turn(descent, self.minima, partial(self._rival_of, descent), *lengths, is_racing)
        yield from descent.run(partial(self._pauses, turn))
        self.stop = descent.stop if descent.ends_the_run else self.stop
        self.turns, self.slow_turns = self.turns + 1, self.slow_turns + turn.is_slow
        if math.isfinite(descent.value):
            known = turn.ahead or self.minima.beside(descent) or (yield from self._joined(descent))
            count = len(self.minima.found)
            self.minima.enter(descent, known, turn.is_settled)
            if len(self.minima.found) > count:
                self.idle_picks, self.news_at = 0, len(self.gate.ledger)
        del self.running[descent]
        return len(descent.gate.requested) - before

    def _pauses(self, turn: Turn, descent: Descent) -> bool:
        """The best descent goes on into the reserve; and to its end, beside other lanes."""
        is_over, leads = turn.is_over(self._spread), descent.merit <= turn.rival()
        if leads:
            return is_over and self.lanes == 1
        return is_over or (math.isfinite(descent.merit) and self.is_over)

    def _joined(self, descent: Descent) -> Search[Basin | None]:
        """The nearest other basin, if one more point shows no hill between it and the descent."""
        z, others = self.minima.z_of(descent), self.minima.basins
        others = [basin for basin in others if basin.descent is not descent]
        if not others or self.stop or not self.gate.has_budget:
            return None
        basin = others[int(row_norms(np.array([each.z for each in others]) - z).argmin())]
        # Off the middle, where minima that are evenly spaced would have another.
        found = yield from self._served(self.starts.evaluate((z + 0.382 * (basin.z - z))[None]))
        allowed = max(descent.value, basin.value) + max(descent.real_gain, basin.descent.real_gain)
        is_between = found and all((found[0].z != end).any() for end in (z, basin.z))
        return basin if found and is_between and found[0].value <= allowed else None

    def _served(self, step: Step[_Outcome]) -> Search[_Outcome | None]:
        """Run a step through its own gate. None if the run ends first."""
        if isinstance(outcome := (yield from served(self.gate, step)), Stop):
            self.stop = outcome
            return None
        return outcome
