"""Put a run together: reduce the problem, take over earlier requests, descend, and report."""

from collections.abc import Generator, Iterable, Mapping
from functools import reduce
from typing import Any, Unpack

import numpy as np
from attrs import evolve, frozen
from scipy.optimize import Bounds

from fle_asktell.answer.presentation import at_best, minima_of, presented, with_added
from fle_asktell.answer.remarks import remarks
from fle_asktell.answer.sensitivity import sensitivity_of
from fle_asktell.arrays import Vector
from fle_asktell.errors import in_terms_of
from fle_asktell.geometry.middle import with_start
from fle_asktell.local.spaces import first_space
from fle_asktell.problem.known import Known
from fle_asktell.problem.settings import Plan, Settings, Start, read_plan
from fle_asktell.problem.values import Form, Value
from fle_asktell.record.ledger import Ledger
from fle_asktell.record.ranking import Ranking
from fle_asktell.record.stops import (
    BUDGET_SPENT,
    CITE_THE_ESTIMATE,
    OVERTAKEN,
    RUNNING,
    TARGET_REACHED,
)
from fle_asktell.result import Batch, Estimate, Result, Sensitivity, Status, Stop
from fle_asktell.runtime.exchange import Exchange, Trade, quietly
from fle_asktell.runtime.gate import Gate
from fle_asktell.strategies.minima import Listing
from fle_asktell.strategies.scheduler import LOCAL_ENDS, Scheduler


def search(
    x0: Start = None, **settings: Unpack[Settings]
) -> Generator[Batch, Iterable[Any] | Mapping[int, Any], Result]:
    """Minimise as a generator, which yields batches of points and is sent their values.

    Send one value for each point, or a mapping from ids to values for whichever points have
    finished. It then yields the points that are new, which in lockstep are none until the whole
    batch is back. A wrong `send` raises and ends the generator; `Optimizer` guards against that.

    Parameters
    ----------
    x0 : sequence or mapping, optional
        The start, by default the middle of the region.
    **settings
        Those of `Optimizer`, without `journal` and `amend`. Bad ones raise here, before `next`.

    Returns
    -------
    generator
        It yields each `Batch`, and returns the `Result` as the value of its `StopIteration`.
    """
    return Engine(read_plan(x0, settings)).batches()


@frozen(eq=False)
class Inherited:
    """The requests of a run that was changed or cannot be replayed; and its end, if any."""

    requests: Batch
    values: Mapping[int, Value]  # Those that had been told by then.
    end: Stop | None
    is_amended: bool  # Whether some may lie outside the region.
    estimate: Estimate | None
    sensitivity: Sensitivity | None
    minima: tuple[Listing, ...]


class Engine:
    """One run. Unlike the bare generator, it can give a result at any time.

    The `inherited` requests are its first batch, so they keep their ids and count in the budget.
    """

    def __init__(self, plan: Plan, inherited: Inherited | None = None) -> None:
        self._ending = self.stop = RUNNING  # Of the search; and once the limits have had their say.
        self._inherited = inherited
        self._recorded: Estimate | None = None  # It stands in while no step is taken.
        self._sensitivity: Sensitivity | None = None  # Once the run is over, it is kept.
        self._minima: tuple[Listing, ...] | None = None  # On record, while no step is taken.
        given = plan.problem.x0
        with np.errstate(all="ignore"), in_terms_of(plan.terms):
            self.plan = plan = evolve(plan, problem=with_start(plan.problem, plan.log))
            self._space = space = first_space(plan)
            feasible = np.array(list(map(self._keeps, plan.known.points)), dtype=bool)
            self.ledger = Ledger(plan.known.only(feasible), plan.form)
            self._exchange = Exchange(self.ledger)
            self._scheduler = Scheduler.of(Gate.of(plan, space, self._exchange))
        self._floor = -np.inf  # A late value below this refutes the claim that the run ended with.
        self._set_aside = int(np.count_nonzero(~feasible))
        self._is_moved = bool(((space.origin != given) & ~np.isnan(given)).any())

    def batches(self) -> Trade[Result]:
        return quietly(self._run())

    def _run(self) -> Trade[Result]:
        end = None if self._inherited is None else (yield from self._inherit(self._inherited))
        self._ending = end or (yield from self._descend())
        self.add_late(self._exchange.unread())
        return self.result(early={}, reasons={})

    def stand_at(self, inherited: Inherited) -> None:
        """In place of `batches`: take a run as it was recorded, to report on it with no replay."""
        self._enter(inherited)
        self._inherited, self._recorded = inherited, inherited.estimate
        self._minima = inherited.minima
        self._is_moved &= not (self._ranking({}, {}).history.id < 0).any()
        if (end := inherited.end or self._evident_end()) is not None:
            self._ending = end
            self.add_late({})

    def add_late(self, values: Mapping[int, Value]) -> None:
        """Take the values of requests that the run did not wait for before it ended."""
        for id, value in values.items():
            self._exchange.enter(id, value)
        if values and self._has_reached_target():
            self._ending = TARGET_REACHED
        elif values and self._lowest() < self._floor and self._ending.status in LOCAL_ENDS:
            self._ending = OVERTAKEN
        self.stop = self._ranking({}, {}).verdict(self._ending)
        if self._inherited is not None and self._inherited.end == self.stop:
            self._sensitivity = self._inherited.sensitivity
        elif values:
            self._sensitivity = None

    def is_beaten_by(self, x: Vector, value: Value, early: Mapping[int, Value]) -> bool:
        """Whether an evaluation from elsewhere would be the best."""
        return self.admits(x) and self._ranking(early, {}).is_beaten_by(value)

    def admits(self, x: Vector) -> bool:
        with np.errstate(all="ignore"):
            return self._space.admits(x)

    def _keeps(self, x: Vector) -> bool:
        """Whether an evaluation from elsewhere belongs in the history."""
        return self.plan.terms.has_former_text(x) or self.admits(x)

    @property
    def is_over(self) -> bool:
        return self.stop.status is not Status.RUNNING

    @property
    def estimate(self) -> Estimate | None:
        with np.errstate(all="ignore"):
            return self._recorded or self._scheduler.deciding.estimate()

    @property
    def minima(self) -> tuple[Listing, ...]:
        return self._scheduler.minima.listings if self._minima is None else self._minima

    @property
    def sensitivity(self) -> Sensitivity:
        ranking = self._ranking({}, {})
        return self._sensitivity_of(self._bare_result(ranking), ranking)

    def result(
        self,
        early: Mapping[int, Value],
        reasons: Mapping[int, str],
        added: Known | None = None,
        phrases: Mapping[str, str] | None = None,
    ) -> Result:
        """The result so far, in the caller's terms. A front end may have its own `phrases`.

        It has `early` values that were not sent, why some failed, and those `added` but unseen.
        """
        ranking, plan = self._ranking(early, reasons), self.plan
        result = self._bare_result(ranking)
        found = self._sensitivity_of(result, ranking)
        if added is not None:
            feasible = added.only(np.array(list(map(self._keeps, added.points)), dtype=bool))
            set_aside = self._set_aside + len(added.values) - len(feasible.values)
            result = evolve(result, history=with_added(ranking, feasible), set_aside=set_aside)
        with np.errstate(all="ignore"):
            result = presented(result, found, plan.terms)
            is_noisy = bool(plan.noise) or self._scheduler.deciding.state.report.is_noisy
            more = "".join(remarks(result, self.stop, plan, self.ledger, is_noisy))
        message = self.stop.message.worded(
            lambda t: (phrases or {}).get(t.text, plan.terms.word(t))
        )
        return evolve(result, message=message + more)

    def _bare_result(self, ranking: Ranking) -> Result:
        """For the value that is minimised, with no message and nothing that rests on slopes."""
        ranges = ranking.ranges
        with np.errstate(all="ignore"):
            result = Result(
                x=self._space.origin.copy(),
                fun=np.nan,
                status=self.stop.status,
                message="",
                nit=sum(descent.state.report.iterations for descent in self._scheduler.descents),
                history=ranking.history,
                criticality=None,
                estimate=self._cited_or_plausible(ranking),
                start_moved=self._is_moved and not self._scheduler.is_warm,
                set_aside=self._set_aside,
                limits=ranges and Bounds(ranges.lower, ranges.upper),
            )
            if not len(ranked := ranking.ranked):
                return result
            best = int(ranking.history.id[ranked[0]])
            listings = self._scheduler.minima.with_best(self.minima, best, self.ledger)
            descent = self._scheduler.owner_of(ranking.history.x[ranked[0]])
            return evolve(at_best(result, ranking, descent), minima=minima_of(listings, ranking))

    def _sensitivity_of(self, result: Result, ranking: Ranking) -> Sensitivity:
        if np.isnan(result.fun) or result.violation:
            return Sensitivity()
        with np.errstate(all="ignore"):
            descent = self._scheduler.owner_of((result.estimate or result).x)
            found = self._sensitivity or sensitivity_of(result, descent, ranking.ranges)
        self._sensitivity = found if self.is_over else None
        return found

    def _cited_or_plausible(self, ranking: Ranking) -> Estimate | None:
        """The estimate, unless it is from a fit that the values have since left behind.

        Luck puts the lowest of even a million values at most five deviations below the truth. With
        limits, luck in the outputs lowers it by any amount, so the test is that it meets them.
        """
        estimate = self.estimate
        if estimate is None or self.stop in CITE_THE_ESTIMATE:
            return estimate
        if self.plan.form.is_limited and estimate.outputs is not None:
            return None if ranking.violations_of(estimate.outputs[None]).any() else estimate
        lowest = ranking.history.fun[ranking.ranked[:1]]
        return estimate if (abs(estimate.fun - lowest) <= 5 * estimate.noise).any() else None

    def _ranking(self, early: Mapping[int, Value], reasons: Mapping[int, str]) -> Ranking:
        form = reduce(Form.after, early.values(), self.ledger.form)
        history = self.ledger.history(early, reasons)
        return Ranking.of(history, form, self.ledger.outside, self._ending)

    def _enter(self, inherited: Inherited) -> None:
        for x, purpose in zip(inherited.requests.points, inherited.requests.purposes, strict=True):
            id = self._exchange.request(x, purpose)
            if inherited.is_amended and not self.admits(x):
                self.ledger.withdraw(id)
        for id, value in inherited.values.items():
            self._exchange.enter(id, value)

    def _evident_end(self) -> Stop | None:
        """What the values alone show."""
        if self.ledger.running:
            return None
        if self._has_reached_target():
            return TARGET_REACHED
        return BUDGET_SPENT if len(self.ledger) >= self.plan.max_evaluations else None

    def _inherit(self, inherited: Inherited) -> Trade[Stop | None]:
        self._enter(inherited)
        if self.plan.lockstep or inherited.end is None:
            yield from self._exchange.catch_up(0 if self.plan.lockstep else self.plan.batch_size)
        self._floor, self._recorded = self._lowest(), inherited.estimate if inherited.end else None
        self._minima = inherited.minima if inherited.end else None
        return inherited.end

    def _lowest(self) -> float:
        return self._ranking({}, {}).lowest

    def _has_reached_target(self) -> bool:
        return self.plan.target is not None and self._lowest() <= self.plan.target

    def _descend(self) -> Trade[Stop]:
        scheduler = self._scheduler
        stop = yield from scheduler.run()
        self._floor = scheduler.floor
        return TARGET_REACHED if self._has_reached_target() else stop
