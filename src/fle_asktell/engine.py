"""Put a run together: reduce the problem, pick the steps, and pass them through the gate."""

from collections.abc import Generator, Iterable, Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fle_asktell.arrays import Vector, largest
from fle_asktell.gate import Gate
from fle_asktell.geometry.projection import criticality
from fle_asktell.geometry.space import reduce_problem
from fle_asktell.ledger import Ledger
from fle_asktell.method import solve
from fle_asktell.presets import PRESETS
from fle_asktell.problem import Problem
from fle_asktell.result import Batch, Result, Status, Stop
from fle_asktell.settings import Plan, Settings, read_plan
from fle_asktell.steps.state import Archive, State

RUNNING = Stop(Status.RUNNING, "The run is not over. Ask for points and tell their values.")
_START_MOVED = " x0 was outside the region, so the run started from the nearest feasible point."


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
        self._preset = PRESETS[plan.preset]
        with np.errstate(all="ignore"):
            self._space = reduce_problem(plan.problem, self._scale)
        frame, archive = self._space.frame, Archive(self._space.region.dimension)
        self._state = State(
            region=self._space.region,
            options=plan.options,
            rng=np.random.default_rng(plan.seed),
            archive=archive,
            offset=largest((frame.origin / frame.scale)[np.append(frame.alone, frame.coupled)]),
            iterate=archive.first,
            step_size=plan.options.first_step,
        )

    def batches(self) -> Generator[Batch, Any, Result]:
        gate = Gate(self.plan, self._space, self.ledger, self._state.archive)
        self.stop = yield from gate.guard(solve(self._state, self._preset.descent))
        return self.result({})

    def result(self, early: Mapping[int, float]) -> Result:
        """The result so far, with the `early` values of the open batch."""
        history = self.ledger.history(early)
        x, fun = self._space.frame.origin, np.nan
        if not history.failed.all():
            best = np.nanargmin(history.fun)
            x, fun = history.x[best], float(history.fun[best])
        start_moved = not np.array_equal(self._space.frame.origin, self.plan.problem.x0)
        return Result(
            x=x.copy(),
            fun=fun,
            status=self.stop.status,
            message=self.stop.message + (_START_MOVED if start_moved else ""),
            nit=self._state.iterations,
            history=history,
            criticality=self._criticality(),
            start_moved=start_moved,
        )

    def _scale(self, problem: Problem, start: Vector) -> Vector:
        given = self.plan.scale
        return self._preset.scale_rule(problem, start) if given is None else given

    def _criticality(self) -> float | None:
        slope = self._state.slope
        if slope is None:
            return None
        with np.errstate(all="ignore"):
            return criticality(self._space.region, slope.point.z, slope.gradient)
