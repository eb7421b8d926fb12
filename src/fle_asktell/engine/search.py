"""Put a run together: reduce the problem, descend from each start, and report the best."""

from collections.abc import Generator, Iterable, Mapping
from functools import reduce
from typing import Any, Unpack

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike
from scipy.optimize import Bounds

from fle_asktell.arrays import Vector
from fle_asktell.engine.descent import Descent
from fle_asktell.engine.exchange import Exchange, Trade, quietly
from fle_asktell.engine.gate import Gate
from fle_asktell.engine.ledger import Ledger
from fle_asktell.engine.ranking import Ranking
from fle_asktell.engine.restart import distant_space
from fle_asktell.geometry.space import Space, reduce_problem
from fle_asktell.geometry.warp import Warp
from fle_asktell.messages import Message
from fle_asktell.methods.presets import PRESETS
from fle_asktell.problem.region import Problem
from fle_asktell.problem.settings import Plan, Settings, read_plan
from fle_asktell.problem.values import Form, Value
from fle_asktell.result import Batch, Estimate, Result, Status, Stop
from fle_asktell.steps.stops import (
    BROKEN,
    BUDGET_SPENT,
    CITE_THE_ESTIMATE,
    OVERTAKEN,
    RUNNING,
    TARGET_REACHED,
)

_START_MOVED = " x0 was outside the region, so the run started from the nearest feasible point."
_SET_ASIDE = " Points of `history` outside the region were set aside: {}."
_OUTAGE = (
    " {} evaluations in a row failed. If the simulator was broken, mend it; then `retry` makes "
    "them pending again."
)
_LONG_OUTAGE = 20  # Where half of all evaluations fail by chance, one in a million begins so many.
_LOCAL_ENDS = {Status.CONVERGED, Status.STALLED, Status.ALL_FAILED}


def search(
    x0: ArrayLike, **settings: Unpack[Settings]
) -> Generator[Batch, Iterable[Any] | Mapping[int, Any], Result]:
    """Minimise from `x0`, as a generator: it yields a batch, and is sent one value a point.

    Or it is sent a mapping from ids to values for whichever points have finished. It then yields
    those that are new, which in lockstep are none until the whole batch is back.

    It returns the `Result`. Bad settings raise here, before the first `next`. A wrong `send`
    raises and, as with any generator, ends it; `Optimizer` guards against that.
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


class Engine:
    """One run. Unlike the bare generator, it can give a result at any time.

    A `inherited` is its first batch, so those requests keep their ids and count in the budget.
    """

    def __init__(self, plan: Plan, inherited: Inherited | None = None) -> None:
        self.plan = plan
        self._ending = self.stop = RUNNING  # Of the search; and once the limits have had their say.
        self._inherited = inherited
        self._recorded: Estimate | None = None  # It stands in while no step is taken.
        self._rng = np.random.default_rng(plan.seed)
        with np.errstate(all="ignore"):
            space = reduce_problem(plan.problem, self._scale, plan.log)
            feasible = np.array([space.admits(x) for x in plan.known.points], dtype=bool)
        self.ledger = Ledger(plan.known.only(feasible), plan.form)
        self._exchange = Exchange(self.ledger)
        self._floor = -np.inf  # A late value below this refutes the claim that the run ended with.
        self._set_aside = int(np.count_nonzero(~feasible))
        self._start = space.origin
        self._start_moved = not np.array_equal(self._start, plan.problem.x0)
        self._descents = [Descent.begin(Gate.of(plan, space, self._exchange), self._rng)]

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
        self._recorded = inherited.estimate
        self._start_moved &= not (self._ranking({}, {}).history.id < 0).any()
        if (end := inherited.end or self._evident_end()) is not None:
            self._ending = end
            self.add_late({})

    def add_late(self, values: Mapping[int, Value]) -> None:
        """Take the values of requests that the run did not wait for before it ended."""
        for id, value in values.items():
            self._exchange.enter(id, value)
        if values and self.plan.target is not None and self._lowest() <= self.plan.target:
            self._ending = TARGET_REACHED
        elif values and self._lowest() < self._floor and self._ending.status in _LOCAL_ENDS:
            self._ending = OVERTAKEN
        self.stop = self._ranking({}, {}).verdict(self._ending)

    def admits(self, x: Vector) -> bool:
        with np.errstate(all="ignore"):
            return self._descents[0].gate.space.admits(x)

    @property
    def is_over(self) -> bool:
        return self.stop.status is not Status.RUNNING

    @property
    def estimate(self) -> Estimate | None:
        with np.errstate(all="ignore"):
            return self._recorded or self._deciding_descent().estimate()

    @property
    def message(self) -> Message:
        """How the run stands, any outage, and what was changed of the start and the history."""
        moved = _START_MOVED if self._start_moved else ""
        set_aside = _SET_ASIDE.format(self._set_aside) if self._set_aside else ""
        return Message.joined("", [self.stop.message, self._outage(), moved, set_aside])

    def result(self, early: Mapping[int, Value], reasons: Mapping[int, str]) -> Result:
        """The result so far, with `early` values that it has not been sent, and why some failed."""
        ranking, descent = self._ranking(early, reasons), self._best_descent()
        ranges = ranking.ranges
        with np.errstate(all="ignore"):
            result = Result(
                x=self._start.copy(),
                fun=np.nan,
                status=self.stop.status,
                message=str(self.message),
                nit=sum(descent.state.report.iterations for descent in self._descents),
                history=ranking.history,
                criticality=descent.criticality(),
                estimate=self._cited_or_plausible(ranking),
                start_moved=self._start_moved,
                set_aside=self._set_aside,
                limits=ranges and Bounds(ranges.lower, ranges.upper),
            )
            return _at_best(result, ranking, descent) if len(ranking.ranked) else result

    def _outage(self) -> str:
        """A sentence on a long series of failures, unless the stop is about them."""
        count = self.ledger.longest_outage()
        is_said = self.stop == BROKEN or self.stop.status is Status.ALL_FAILED
        return _OUTAGE.format(count) if count >= _LONG_OUTAGE and not is_said else ""

    def _cited_or_plausible(self, ranking: Ranking) -> Estimate | None:
        """The estimate, unless it is from a fit that the values have since left behind.

        Luck puts the lowest of even a million values at most five deviations below the truth.
        """
        estimate = self.estimate
        if estimate is None or self.stop in CITE_THE_ESTIMATE:
            return estimate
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
        if self.plan.target is not None and self._lowest() <= self.plan.target:
            return TARGET_REACHED
        return BUDGET_SPENT if len(self.ledger) >= self.plan.max_evaluations else None

    def _inherit(self, inherited: Inherited) -> Trade[Stop | None]:
        self._enter(inherited)
        if self.plan.lockstep or inherited.end is None:
            yield from self._exchange.catch_up(0 if self.plan.lockstep else self.plan.batch_size)
        self._floor, self._recorded = self._lowest(), inherited.estimate if inherited.end else None
        return inherited.end

    def _descend(self) -> Trade[Stop]:
        descents, restarts = self._descents, self.plan.restarts
        if warm := self._from_best(descents[0].gate.space):
            descents[0], self._start_moved = warm, False
        while True:
            yield from descents[-1].batches()
            self._floor = min(descent.floor for descent in descents)
            if not self._can_go_on():
                break
            if self._is_overtaken() and (warm := self._from_best(descents[0].surveyed)):
                descents.append(warm)
            elif restarts:
                descents.append(self._restart())
                restarts -= 1
            else:
                break
        return self._verdict()

    def _verdict(self) -> Stop:
        """A restart that runs out of budget takes nothing away from a better minimum before it."""
        best = self._deciding_descent().stop
        if self.plan.target is not None and self._lowest() <= self.plan.target:
            return TARGET_REACHED
        if self._is_overtaken() and best.status in _LOCAL_ENDS:
            return OVERTAKEN
        return evolve(best, tolerance_share=self._deciding_descent().tolerance_share)

    def _is_overtaken(self) -> bool:
        """Whether some point is lower than all descents.

        It may have come back too late for its own, or been left for one that broke the limits.
        """
        may_be = not self.plan.lockstep or self.plan.form.is_limited
        return may_be and self._lowest() < self._floor

    def _lowest(self) -> float:
        return self._ranking({}, {}).lowest

    def _from_best(self, space: Space) -> Descent | None:
        """A descent from the best feasible point, if there is one, that knows of all the others."""
        ranking = self._ranking({}, {})
        past = ranking.history
        rows = [row for row in ranking.ranked if space.admits(past.x[row])]
        if not rows:
            return None
        best = past.x[rows[0]].copy()
        # A variable that has converged to nearly 0 is no hint that its unit is tiny.
        scale = self._scale(space.hull.problem, space.warp.to_y(best))
        space = space.rescaled(best, np.maximum(space.frame.scale, scale))
        descent = Descent.begin(Gate.of(self.plan, space, self._exchange), self._rng)
        descent.learn(past.id[rows].tolist())
        return descent

    def _scale(self, problem: Problem, start: Vector) -> Vector:
        """The units of the variables, or of their logarithms, for a `start` in the same terms."""
        plan = self.plan
        if plan.scale is not None:
            return Warp(plan.problem, plan.log).scale_in_y(plan.scale, start)
        guess = PRESETS[plan.preset].scale_rule(problem, start)
        # The size of a logarithm depends on the caller's unit, and means nothing. A factor e does.
        ranges = np.where(problem.pinned[: problem.n], 1.0, problem.upper - problem.lower)
        return np.where(plan.log, np.minimum(ranges, 1.0), guess)

    def _best_descent(self) -> Descent:
        return min(self._descents, key=lambda descent: descent.value)

    def _deciding_descent(self) -> Descent:
        """The best one, but a confirmed minimum gives way only to a real gain."""
        return min(self._descents, key=lambda descent: descent.value - descent.margin)

    def _can_go_on(self) -> bool:
        last = self._descents[-1]
        is_free = last.state.region.dimension > 0
        return is_free and last.gate.has_budget and last.stop.status in _LOCAL_ENDS

    def _restart(self) -> Descent:
        gate, space = self._descents[0].gate, self._descents[0].surveyed
        visited = np.array([x for descent in self._descents for x in descent.ends])
        space = distant_space(space, visited, self._rng)
        gate = evolve(gate.about(space, gate.value_unit), since=len(self.ledger))
        return Descent.begin(gate, self._rng)


def _at_best(result: Result, ranking: Ranking, descent: Descent) -> Result:
    history, row = ranking.history, ranking.ranked[0]
    x, fun = history.x[row].copy(), float(history.fun[row])
    parts = None if history.parts is None or history.failed[row] else history.parts[row].copy()
    return evolve(
        result,
        x=x,
        fun=fun,
        parts=parts,
        jacobian=None if parts is None else descent.jacobian(x),
        outputs=None if history.outputs is None else history.outputs[row].copy(),
        violation=None if history.outputs is None else float(ranking.violations[row]),
    )
