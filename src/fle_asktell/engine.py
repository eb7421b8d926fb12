"""Put a run together: reduce the problem, descend from each start, and report the best."""

from collections.abc import Generator, Iterable, Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fle_asktell.arrays import Vector
from fle_asktell.descent import RUNNING, Descent
from fle_asktell.geometry.space import reduce_problem
from fle_asktell.ledger import Ledger
from fle_asktell.presets import PRESETS
from fle_asktell.problem import Problem
from fle_asktell.result import Batch, Result, Status
from fle_asktell.settings import Plan, Settings, read_plan
from fle_asktell.steps.restart import distant_point

_START_MOVED = " x0 was outside the region, so the run started from the nearest feasible point."
_LOCAL_ENDS = {Status.CONVERGED, Status.STALLED, Status.ALL_FAILED}


def search(x0: ArrayLike, **settings: Unpack[Settings]) -> Generator[Batch, Iterable[Any], Result]:
    """Minimise from `x0`, as a generator: it yields a batch, and is sent one value a point.

    It returns the `Result`. Bad settings raise here, before the first `next`. A wrong `send`
    raises and, as with any generator, ends it; `Optimizer` guards against that.
    """
    return Engine(read_plan(x0, settings)).batches()


class Engine:
    """One run. Unlike the bare generator, it can give a result at any time."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.ledger = Ledger(plan.problem.n)
        self.stop = RUNNING
        self._rng = np.random.default_rng(plan.seed)
        with np.errstate(all="ignore"):
            space = reduce_problem(plan.problem, self._scale)
        self._start = space.frame.origin
        origin = np.zeros(space.region.dimension)
        self._descents = [Descent.begin(plan, space, self.ledger, self._rng, origin)]

    def batches(self) -> Generator[Batch, Any, Result]:
        descents = self._descents
        yield from descents[0].batches(may_rescale=True)
        while len(descents) <= self.plan.restarts and self._can_restart():
            descents.append(self._restart())
            yield from descents[-1].batches(may_rescale=False)
        # A restart that runs out of budget takes nothing away from a better minimum before it.
        is_final = descents[-1].stop.status in {Status.TARGET_REACHED, Status.UNBOUNDED}
        self.stop = (descents[-1] if is_final else self._best_descent()).stop
        return self.result(early={}, reasons={})

    def result(self, early: Mapping[int, float], reasons: Mapping[int, str]) -> Result:
        """The result so far, with the `early` values of the open batch and why some failed."""
        history = self.ledger.history(early, reasons)
        x, fun = self._start, np.nan
        if not history.failed.all():
            best = np.nanargmin(history.fun)
            x, fun = history.x[best], float(history.fun[best])
        start_moved = not np.array_equal(self._start, self.plan.problem.x0)
        with np.errstate(all="ignore"):
            return Result(
                x=x.copy(),
                fun=fun,
                status=self.stop.status,
                message=self.stop.message + (_START_MOVED if start_moved else ""),
                nit=sum(descent.state.iterations for descent in self._descents),
                history=history,
                criticality=self._best_descent().criticality(),
                estimate=self._best_descent().estimate(),
                start_moved=start_moved,
            )

    def _scale(self, problem: Problem, start: Vector) -> Vector:
        given = self.plan.scale
        return PRESETS[self.plan.preset].scale_rule(problem, start) if given is None else given

    def _best_descent(self) -> Descent:
        return min(self._descents, key=lambda descent: descent.value)

    def _can_restart(self) -> bool:
        last = self._descents[-1]
        has_budget = len(self.ledger) < self.plan.max_evaluations
        return has_budget and last.stop.status in _LOCAL_ENDS and last.state.region.dimension > 0

    def _restart(self) -> Descent:
        gate, state = self._descents[0].gate, self._descents[0].state
        archives = [descent.state.archive for descent in self._descents]
        visited = np.array([point.z for done in archives for point in (done.first, done.best)])
        with np.errstate(all="ignore"):
            start = distant_point(state.region, visited, max(1.0, state.offset), self._rng)
        return Descent.begin(self.plan, gate.space, self.ledger, self._rng, start, gate.value_unit)
