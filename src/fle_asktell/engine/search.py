"""Put a run together: reduce the problem, descend from each start, and report the best."""

from collections.abc import Generator, Iterable, Mapping
from typing import Any, Unpack

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from fle_asktell.arrays import Vector
from fle_asktell.engine.descent import Descent
from fle_asktell.engine.gate import Gate, exchange
from fle_asktell.engine.ledger import Ledger
from fle_asktell.engine.restart import distant_point
from fle_asktell.geometry.space import reduce_problem
from fle_asktell.geometry.warp import Warp
from fle_asktell.messages import Message
from fle_asktell.methods.presets import PRESETS
from fle_asktell.problem.region import Problem
from fle_asktell.problem.settings import Plan, Settings, read_plan
from fle_asktell.result import Batch, Estimate, Result, Status, Stop
from fle_asktell.steps.stops import RUNNING

_START_MOVED = " x0 was outside the region, so the run started from the nearest feasible point."
_SET_ASIDE = " Points of `history` outside the region were set aside: {}."
_LOCAL_ENDS = {Status.CONVERGED, Status.STALLED, Status.ALL_FAILED}


def search(x0: ArrayLike, **settings: Unpack[Settings]) -> Generator[Batch, Iterable[Any], Result]:
    """Minimise from `x0`, as a generator: it yields a batch, and is sent one value a point.

    It returns the `Result`. Bad settings raise here, before the first `next`. A wrong `send`
    raises and, as with any generator, ends it; `Optimizer` guards against that.
    """
    return Engine(read_plan(x0, settings)).batches()


@frozen(eq=False)
class Legacy:
    """The requests of a run that could not be replayed, and how it ended, if it did."""

    requests: Batch
    end: Stop | None


class Engine:
    """One run. Unlike the bare generator, it can give a result at any time.

    A `legacy` is its first batch, so those requests keep their ids and count in the budget.
    """

    def __init__(self, plan: Plan, legacy: Legacy | None = None) -> None:
        self.plan = plan
        self.stop = RUNNING
        self._legacy = legacy
        self._rng = np.random.default_rng(plan.seed)
        with np.errstate(all="ignore"):
            space = reduce_problem(plan.problem, self._scale, plan.log)
            feasible = np.array([space.admits(x) for x in plan.known.points], dtype=bool)
        self.ledger = Ledger(plan.known.only(feasible))
        self._set_aside = int(np.count_nonzero(~feasible))
        self._start = space.origin
        self._start_moved = not np.array_equal(self._start, plan.problem.x0)
        self._descents = [Descent.begin(Gate.of(plan, space, self.ledger), self._rng)]

    def batches(self) -> Generator[Batch, Any, Result]:
        end = None
        if self._legacy is not None:
            requests, end = self._legacy.requests, self._legacy.end
            for x, purpose in zip(requests.points, requests.purposes, strict=True):
                self.ledger.enter_point(x, purpose)
            yield from exchange(self.ledger, 0)
        self.stop = end or (yield from self._descend())
        return self.result(early={}, reasons={})

    @property
    def message(self) -> Message:
        """How the run stands, and what was changed of the caller's start and history."""
        moved = _START_MOVED if self._start_moved else ""
        set_aside = _SET_ASIDE.format(self._set_aside) if self._set_aside else ""
        return Message.joined("", [self.stop.message, moved, set_aside])

    def result(self, early: Mapping[int, float], reasons: Mapping[int, str]) -> Result:
        """The result so far, with the `early` values of the open batch and why some failed."""
        history = self.ledger.history(early, reasons)
        x, fun = self._start, np.nan
        if not history.failed.all():
            best = np.nanargmin(history.fun)
            x, fun = history.x[best], float(history.fun[best])
        with np.errstate(all="ignore"):
            return Result(
                x=x.copy(),
                fun=fun,
                status=self.stop.status,
                message=str(self.message),
                nit=sum(descent.state.report.iterations for descent in self._descents),
                history=history,
                criticality=self._best_descent().criticality(),
                estimate=_if_plausible(self._best_descent().estimate(), fun),
                start_moved=self._start_moved,
                set_aside=self._set_aside,
            )

    def _descend(self) -> Generator[Batch, Any, Stop]:
        with np.errstate(all="ignore"):
            self._warm_start()
        descents = self._descents
        yield from descents[0].batches()
        while len(descents) <= self.plan.restarts and self._can_restart():
            descents.append(self._restart())
            yield from descents[-1].batches()
        # A restart that runs out of budget takes nothing away from a better minimum before it.
        is_final = descents[-1].stop.status in {Status.TARGET_REACHED, Status.UNBOUNDED}
        return (descents[-1] if is_final else self._best_descent()).stop

    def _warm_start(self) -> None:
        """Begin at the best feasible point that has a value already, if there is one."""
        space, past = self._descents[0].gate.space, self.ledger.history(early={}, reasons={})
        ranked = np.argsort(past.fun, kind="stable")[: np.count_nonzero(~past.failed)]
        rows = [row for row in ranked if space.admits(past.x[row])]
        if not rows:
            return
        best = past.x[rows[0]].copy()
        # A variable that has converged to nearly 0 is no hint that its unit is tiny.
        scale = np.maximum(
            space.frame.scale, self._scale(space.hull.problem, space.warp.to_y(best))
        )
        gate = Gate.of(self.plan, space.rescaled(best, scale), self.ledger)
        descent = Descent.begin(gate, self._rng)
        descent.learn(past.id[rows].tolist())
        self._descents, self._start_moved = [descent], False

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

    def _can_restart(self) -> bool:
        last = self._descents[-1]
        has_budget = len(self.ledger) < self.plan.max_evaluations
        return has_budget and last.stop.status in _LOCAL_ENDS and last.state.region.dimension > 0

    def _restart(self) -> Descent:
        gate, space = self._descents[0].gate, self._descents[0].surveyed
        with np.errstate(all="ignore"):
            visited = np.array([space.to_z(x) for descent in self._descents for x in descent.ends])
            start = space.place(distant_point(space.region, visited, self._rng))
            space = space.rescaled(start, space.frame.scale)
        return Descent.begin(gate.about(space, gate.value_unit), self._rng)


def _if_plausible(estimate: Estimate | None, lowest: float) -> Estimate | None:
    """A fit that the values have left behind is no estimate.

    Luck puts the lowest of even a million values at most five deviations below the truth.
    """
    return estimate if estimate and abs(estimate.fun - lowest) <= 5 * estimate.noise else None
