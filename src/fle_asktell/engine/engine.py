"""The search that follows a run: it reads the values in the table, and drafts the next requests.

A generator cannot be pickled or copied, and is dead once an exception has passed through it. But
the plan and the values, in their order, fix a run. So a new engine that reads the same table takes
the place of the old one, and a replay is nothing but that.
"""

from collections.abc import Mapping

import numpy as np
from attrs import evolve

from fle_asktell.answer.assembly import Answer
from fle_asktell.answer.estimate import full_estimate
from fle_asktell.answer.shortfall import final_stop
from fle_asktell.arrays import Vector
from fle_asktell.errors import in_terms_of
from fle_asktell.geometry.middle import with_start
from fle_asktell.local.search import blank_result
from fle_asktell.local.spaces import first_space
from fle_asktell.problem.values import Value
from fle_asktell.record.events import Findings
from fle_asktell.record.order import Order
from fle_asktell.record.run import Epoch, Run
from fle_asktell.record.stops import BUDGET_SPENT, LOCAL_ENDS, OVERTAKEN, RUNNING, TARGET_REACHED
from fle_asktell.result import Result, Sensitivity, Status, Stop
from fle_asktell.runtime.ledger import Divergence, Ledger, Waiting
from fle_asktell.strategies.context import Context
from fle_asktell.strategies.selection import strategy_for


class Engine:
    """Make one by `replayed` or `at_rest`. It can give a result at any time."""

    def __init__(self, run: Run, epoch: Epoch) -> None:
        self.run, self.epoch, self.is_alive = run, epoch, True
        self._ending = self.stop = RUNNING  # Of the search; and once the limits have had their say.
        self._floor = -np.inf  # A late value below this refutes the claim that the run ended with.
        self._recorded: Findings | None = None  # They stand in while no step is taken.
        self._recorded_end = run.end if run.table.requested == epoch.requested > 0 else None
        self._sensitivity: Sensitivity | None = None  # Once the run is over, it is kept.
        with np.errstate(all="ignore"), in_terms_of(run.plan.terms):
            self.plan = evolve(run.plan, problem=with_start(run.plan.problem, run.plan.log))
            self._space = first_space(self.plan)
            run.table.confine(self._space.admits)
            self.ledger = Ledger(self.plan, run.table, epoch)
            self._strategy = strategy_for(Context(self.ledger, self._space))
        self._steps = self._run()

    @classmethod
    def replayed(cls, run: Run) -> "Engine":
        """One that has just made the last request on record, or else a `Divergence`.

        It reads no value beyond that: should the next step raise every time, it can still give a
        result. But a run that had ended must end again, or another release would reopen it.
        """
        engine, count = cls(run, run.epoch), run.table.requested
        engine._step()
        while len(engine.ledger) < count or (run.end is not None and not engine.is_over):
            if engine.is_over or not engine.ledger.has_news:
                raise Divergence(min(len(engine.ledger), count))
            engine._step()
        return engine

    @classmethod
    def at_rest(cls, run: Run) -> "Engine":
        """One that takes no step, and reports on the run from its record alone."""
        engine = cls(run, Epoch.of(run.table))
        engine._recorded, engine._recorded_end = run.findings, run.end
        if (end := run.end or engine._evident_end()) is not None:
            engine._end_with(end)
        return engine

    @property
    def is_over(self) -> bool:
        return self.stop.status is not Status.RUNNING

    def advance(self) -> None:
        """Let the search see the values that have been told since."""
        while self.ledger.has_news:
            self._step()

    def admits(self, x: Vector) -> bool:
        with np.errstate(all="ignore"):
            return self._space.admits(x)

    def is_beaten_by(self, x: Vector, value: Value) -> bool:
        """Whether an evaluation from elsewhere would be the best."""
        return self.admits(x) and self.ledger.order(self._ending).is_beaten_by(value)

    def _order(self) -> Order:
        """Of all evaluations on record."""
        table = self.run.table
        table.confine(self.admits)
        return Order.of(table, table.ids, self._ending, first=self.ledger.given.start)

    def findings(self) -> Findings:
        with np.errstate(all="ignore"):
            if self.is_over:
                return evolve(self._findings(), sensitivity=self._sensitivity_of(self._answer()))
            return self._findings()

    def result(self, phrases: Mapping[str, str] | None = None) -> Result:
        """The result so far, in the caller's terms. A front end may have its own `phrases`."""
        with np.errstate(all="ignore"):
            answer = self._answer()
            return answer.result(self._sensitivity_of(answer), phrases or {})

    def _step(self) -> None:
        """Go on to the next wait for a value. If anything at all is raised, the engine is dead.

        Extreme values may overflow in a step, which tests its results for that. NumPy's state is
        set anew each time, since the next call may come from another thread or task.
        """
        self.is_alive = False
        with np.errstate(all="ignore"):
            if self.is_over:
                self._end_with(self._ending)
            else:
                next(self._steps, None)
        self.is_alive = True

    def _run(self) -> Waiting[None]:
        """The requests from before the epoch are waited for as a first batch."""
        plan, findings = self.plan, self.run.findings
        if plan.lockstep or self._recorded_end is None:
            yield from self.ledger.catch_up(0 if plan.lockstep else plan.batch_size)
        if (end := self._recorded_end) is not None:
            self._floor, self._recorded = self._lowest(), findings
        else:
            end = yield from self._strategy.run()
            self._floor = self._strategy.floor
            end = TARGET_REACHED if self._has_reached_target() else end
        self._end_with(end)

    def _end_with(self, end: Stop) -> None:
        """The values of requests that the search did not wait for may overturn its `end`."""
        self._ending, is_late = end, self.ledger.has_news
        while self.ledger.has_news:
            self.ledger.read()
        if is_late and self._has_reached_target():
            self._ending = TARGET_REACHED
        elif is_late and self._lowest() < self._floor and end.status in LOCAL_ENDS:
            self._ending = OVERTAKEN
        self.stop = final_stop(self._order(), self._ending)
        recorded = self._recorded if self._recorded_end == self.stop else None
        self._sensitivity = None if recorded is None else recorded.sensitivity

    def _evident_end(self) -> Stop | None:
        """What the values alone show."""
        if self.ledger.running:
            return None
        if self._has_reached_target():
            return TARGET_REACHED
        return None if self.ledger.has_budget else BUDGET_SPENT

    def _lowest(self) -> float:
        return self.ledger.order(self._ending).lowest

    def _has_reached_target(self) -> bool:
        return self.plan.target is not None and self._lowest() <= self.plan.target

    def _findings(self) -> Findings:
        if self._recorded is not None:
            return self._recorded
        best = self._strategy.contenders[:1]
        estimate = full_estimate(best[0].result, self.ledger) if best else None
        return Findings(estimate, self._strategy.minima.listings)

    def _answer(self) -> Answer:
        strategy, order, findings = self._strategy, self._order(), self._findings()
        searches, given = strategy.context.searches, self.run.plan.problem.x0
        results = [search.result for search in strategy.contenders]
        minima = findings.minima
        if (row := order.best) is not None:
            minima = strategy.minima.with_best(minima, int(order.history.id[row]), self.run.table)
        is_warm = bool(searches[0].spec.known if searches else self.ledger.given)
        return Answer(
            plan=self.plan,
            start=self._space.origin,
            order=order,
            stop=self.stop,
            descents=results or [blank_result(self.ledger, self._space)],
            findings=evolve(findings, minima=minima),
            iterations=sum(search.iterations for search in searches),
            start_moved=not is_warm
            and bool(((self._space.origin != given) & ~np.isnan(given)).any()),
            set_aside=self.run.table.set_aside,
        )

    def _sensitivity_of(self, answer: Answer) -> Sensitivity:
        found = self._sensitivity or answer.sensitivity(self.ledger)
        self._sensitivity = found if self.is_over else None
        return found
