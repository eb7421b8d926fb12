"""The one gate between the steps and the caller.

Whatever a step proposes, a point leaves here only if it is feasible, new and within the budget,
and a value enters only as a finite float or as NaN for a failure.
"""

import math
from collections.abc import Generator, Iterable
from typing import Any, TypeVar

import numpy as np
from attrs import field, frozen

from fle_asktell.arrays import Vector
from fle_asktell.engine.ledger import Ledger
from fle_asktell.errors import InputError
from fle_asktell.geometry.space import Space
from fle_asktell.problem.inputs import as_value, show
from fle_asktell.problem.settings import Plan
from fle_asktell.result import Batch, Stop
from fle_asktell.steps.archive import Archive
from fle_asktell.steps.protocol import Point, Proposal, Step
from fle_asktell.steps.stops import ALL_FAILED, BUDGET_SPENT, EXHAUSTED, TARGET_REACHED, UNBOUNDED

_MAX_IDLE_PROPOSALS = 10_000
_FAR = 1e13  # A variable that grows by this factor, with no bound in sight, has run away.
_NEARBY = 1e3  # In units. Whatever runs away gets this far in each attempt.
_BOTTOMLESS = 1e100
_Outcome = TypeVar("_Outcome")


@frozen(eq=False)
class Gate:
    plan: Plan
    home: Space  # The run's first, by which a variable is judged to have run away.
    space: Space
    ledger: Ledger
    archive: Archive
    value_unit: float  # The steps see values divided by this.
    archived: dict[int, int] = field(factory=dict)  # The archive's row for each id that it holds.

    @classmethod
    def of(cls, plan: Plan, space: Space, ledger: Ledger) -> "Gate":
        return cls(plan, space, space, ledger, Archive(space.region.dimension), 1.0)

    def about(self, space: Space, value_unit: float, first: Point | None = None) -> "Gate":
        """A gate of the same run for other units, with an empty archive."""
        archive = Archive(space.region.dimension, first)
        return Gate(self.plan, self.home, space, self.ledger, archive, value_unit)

    @property
    def lowest(self) -> float:
        """The best value that the steps have seen, in the caller's unit."""
        return self.archive.best.value * self.value_unit

    def x_of(self, point: Point) -> Vector:
        """Exactly where an evaluation took place, which mapping its `z` back may miss by a bit."""
        rows = np.flatnonzero((self.archive.points == point.z).all(axis=1))
        if not len(rows):
            return self.space.place(point.z)
        row = min(rows, key=lambda row: self.archive.values[row] != point.value)
        return self.ledger.evaluation(list(self.archived)[row])[0].copy()

    def recall(self, ids: Iterable[int]) -> None:
        """Show evaluations from the ledger to the steps."""
        for id in ids:
            if id not in self.archived:
                self.archived[id] = len(self.archive)
                x, value = self.ledger.evaluation(id)
                with np.errstate(all="ignore"):
                    point = Point(self.space.to_z(x), as_value(value / self.value_unit))
                    self.archive.add(point, self.ledger.purpose(id))

    def guard(self, method: Step[_Outcome]) -> Generator[Batch, Any, _Outcome | Stop]:
        """Run `method` until it returns, or until a limit of the plan ends it."""
        answers: Any = None
        idle = 0
        while idle < _MAX_IDLE_PROPOSALS:
            first_new = len(self.ledger)
            # Extreme values may overflow in a step, which tests its results for that.
            with np.errstate(all="ignore"):
                try:
                    proposal = method.send(answers)
                except StopIteration as end:
                    outcome: _Outcome = end.value
                    return outcome
                ids, is_complete = self._enter(proposal)
                self._fill_workers(proposal, first_new)
            idle += 1
            if len(self.ledger) > first_new:
                yield from exchange(self.ledger, first_new)
                idle = 0
            self.recall(id for id in ids if id is not None)
            self.recall(range(first_new, len(self.ledger)))
            if limit := self._limit_reached(is_complete):
                return limit
            answers = [self._answer(id, z) for id, z in zip(ids, proposal.points, strict=True)]
        return EXHAUSTED

    def _enter(self, proposal: Proposal) -> tuple[list[int | None], bool]:
        """The id of each point, and whether the budget covered all of them."""
        ids: list[int | None] = []
        for z in proposal.points:
            if not math.isfinite(z @ z):
                ids.append(None)
                continue
            x = self.space.place(z)
            id = self.ledger.find(x)
            if id is None:
                if len(self.ledger) >= self.plan.max_evaluations:
                    return ids, False
                id = self.ledger.enter_point(x, proposal.purpose)
            ids.append(id)
        return ids, True

    def _fill_workers(self, proposal: Proposal, first: int) -> None:
        """Add spare points until the batch keeps every worker busy in its last round."""
        idle = (first - len(self.ledger)) % self.plan.batch_size
        if not idle or proposal.spares is None:
            return
        full = min(len(self.ledger) + idle, self.plan.max_evaluations)
        for spare in proposal.spares(self.space.to_z(self.ledger.points[first])):
            for z in spare.points:
                if len(self.ledger) == full:
                    return
                self._enter(Proposal(z[None], spare.purpose))

    def _answer(self, id: int | None, z: Vector) -> Point:
        if id is None:
            return Point(z, math.nan)
        row = self.archived[id]
        return Point(self.archive.points[row], float(self.archive.values[row]))

    def _limit_reached(self, is_complete: bool) -> Stop | None:
        best, target = self.archive.best, self.plan.target
        if target is not None and self.lowest <= target:
            return TARGET_REACHED
        if self._has_run_away(best):
            return UNBOUNDED
        if not is_complete:
            return ALL_FAILED if best.failed else BUDGET_SPENT
        return None

    def _has_run_away(self, best: Point) -> bool:
        """The direction must be open, and the variable vast beside its start and its unit."""
        is_bottomless, problem, home = self._is_bottomless(best), self.plan.problem, self.home
        if best.failed or not (
            is_bottomless or self.plan.log.any() or best.z @ best.z > _NEARBY**2
        ):
            return False
        x = home.warp.to_x(self.space.frame.to_x(best.z))
        horizon = _FAR * np.maximum(np.abs(home.origin), np.maximum(home.frame.scale, 1))
        limit = np.where(x > home.origin, problem.upper, -problem.lower)
        is_open = (limit >= 1e20) & (x != home.origin) & ((x > home.origin) | ~self.plan.log)
        return bool((is_open & ((np.abs(x) > horizon) | is_bottomless)).any())

    def _is_bottomless(self, best: Point) -> bool:
        return best.value < -_BOTTOMLESS * max(1.0, abs(self.archive.first.value))


def exchange(ledger: Ledger, first: int) -> Generator[Batch, Any, None]:
    """Yield the points from id `first` on, and enter the values that are sent back."""
    points = ledger.points[first:]
    purposes = tuple(ledger.purpose(id) for id in range(first, len(ledger)))
    sent = yield Batch(points.copy(), purposes)
    for value in _read_values(sent, len(points)):
        ledger.enter_value(value)


def _read_values(sent: Any, count: int) -> list[float]:
    if isinstance(sent, str | bytes) or not np.iterable(sent):
        raise InputError(f"send a list of {count} values, one for each point, not {show(sent)}")
    values = [as_value(value) for value in sent]
    if len(values) != count:
        raise InputError(f"send {count} values, one for each point, not {len(values)}")
    return values
