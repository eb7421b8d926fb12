"""The one gate between the steps and the caller.

Whatever a step proposes, a point leaves here only if it is feasible, new and within the budget,
and a value enters only as a finite float or as NaN for a failure.
"""

import math
from collections.abc import Iterable

import numpy as np
from attrs import evolve, field, frozen

from fle_asktell.arrays import Vector, largest
from fle_asktell.geometry.space import Space
from fle_asktell.models.merit import Merit, Reading
from fle_asktell.problem.inputs import as_value
from fle_asktell.problem.settings import Plan
from fle_asktell.record.ledger import Ledger
from fle_asktell.record.stops import ALL_FAILED, BROKEN, BUDGET_SPENT, TARGET_REACHED, UNBOUNDED
from fle_asktell.result import Purpose, Status, Stop
from fle_asktell.runtime.exchange import Exchange
from fle_asktell.steps.archive import Archive
from fle_asktell.steps.protocol import Point
from fle_asktell.steps.start import RECOVERY_TRIES

_NEAR = 10  # In units. What another attempt evaluated farther off would only mislead the models.
_FAR = 1e13  # A variable that grows by this factor, with no bound in sight, has run away.
_FAR_IN_LOG = 1e100
_NEARBY = 1e3  # In units. Whatever runs away gets this far in each attempt.
_BOTTOMLESS = 1e100


class NoBudget(Exception):
    """A new point is needed, and the budget has been handed out."""


@frozen(eq=False)
class Gate:
    plan: Plan
    home: Space  # The run's first, by which a variable is judged to have run away.
    space: Space
    exchange: Exchange
    archive: Archive
    value_unit: float  # The steps see values divided by this.
    workers: int  # Its share of them.
    since: float = 0  # Ids below this belong to other descents, unless it has asked for them.
    requested: list[int] = field(factory=list)  # By its descent, in all attempts.
    archived: dict[int, int] = field(factory=dict)  # The archive's row for each id that it holds.

    @classmethod
    def of(cls, plan: Plan, space: Space, exchange: Exchange) -> "Gate":
        archive = Archive(space.region.dimension, Merit(plan.form.combine))
        return cls(plan, space, space, exchange, archive, 1.0, plan.batch_size)

    def anew(self, space: Space) -> "Gate":
        """A gate for another descent, with the same share of the workers."""
        fresh = Gate.of(self.plan, space, self.exchange)
        return evolve(fresh, workers=self.workers, since=self.since)

    def about(self, space: Space, value_unit: float) -> "Gate":
        """A gate of the same run for other units, with an empty archive."""
        archive = Archive(
            space.region.dimension, self.archive.merit.per(value_unit / self.value_unit)
        )
        return evolve(self, space=space, archive=archive, value_unit=value_unit, archived={})

    @property
    def ledger(self) -> Ledger:
        return self.exchange.ledger

    @property
    def has_budget(self) -> bool:
        return len(self.ledger) < self.plan.max_evaluations

    def budget_left(self) -> int:
        """By the budget as it was at this point of the run, so that a replay plans alike."""
        return self.plan.budget_at(len(self.ledger)) - len(self.ledger)

    @property
    def lowest(self) -> float:
        """The best value that the steps have seen within the limits, in the caller's unit."""
        return self.archive.lowest * self.value_unit

    @property
    def part_unit(self) -> float:
        return (
            math.sqrt(self.value_unit) if self.plan.form.combine == "squares" else self.value_unit
        )

    def id_of(self, point: Point) -> int | None:
        """None if the archive lacks it."""
        rows = np.flatnonzero((self.archive.points == point.z).all(axis=1))
        if not len(rows):
            return None
        return list(self.archived)[min(rows, key=lambda i: self.archive.values[i] != point.value)]

    def x_of(self, point: Point) -> Vector:
        """Exactly where an evaluation took place, which mapping its `z` back may miss by a bit."""
        id = self.id_of(point)
        return self.space.place(point.z) if id is None else self.ledger.evaluation(id)[0].copy()

    def recall(self, ids: Iterable[int]) -> None:
        """Show evaluations from the ledger to the steps."""
        for id in ids:
            if id not in self.archived:
                self.archived[id] = len(self.archive)
                self.archive.add(self.point(id), self.ledger.purpose(id))

    def point(self, id: int) -> Point:
        """An evaluation as the steps see it."""
        x, fun = self.ledger.evaluation(id)
        point = Point(self.space.to_z(x), as_value(fun / self.value_unit))
        if self.plan.form.is_plain:
            return point
        if (reading := self._reading(id, point.value)) is None:
            return Point(point.z, math.nan)
        return self.archive.rated(evolve(point, reading=reading))

    def carried(self, old: "Gate", point: Point) -> Point:
        """A point of an `old` gate, in this one's units."""
        x = old.x_of(point)
        if point.reading is not None and (id := self.ledger.find(x)) is not None:
            return self.point(id)
        return Point(self.space.to_z(x), point.value / (self.value_unit / old.value_unit))

    def _reading(self, id: int, objective: float) -> Reading | None:
        value, outputs = self.ledger.value(id), np.empty(0)
        if value.outputs is not None and (ranges := self.ledger.ranges()):
            self.archive.learn(ranges.only(ranges.is_limited))
            outputs = value.outputs[ranges.is_limited]
        if self.plan.form.is_limited and not (len(outputs) and np.isfinite(outputs).all()):
            return None  # It failed, or was told before there was such a limit.
        if math.isnan(objective):
            return Reading(objective, None, outputs) if len(outputs) else None
        parts = np.array([value.fun]) if value.parts is None else value.parts
        return Reading(
            objective, parts if self.value_unit == 1 else parts / self.part_unit, outputs
        )

    def z_of(self, id: int) -> Vector:
        return self.space.to_z(self.ledger.evaluation(id)[0])

    def is_near(self, id: int) -> bool:
        return largest(self.z_of(id)) <= _NEAR

    def enter(self, z: Vector, purpose: Purpose) -> int | None:
        """The id of the feasible point for `z`, requested if it is new. None if `z` overflowed."""
        if not math.isfinite(z @ z):
            return None
        x = self.space.place(z)
        if (id := self.ledger.find(x)) is not None:
            return id
        if not self.has_budget:
            raise NoBudget
        self.requested.append(self.exchange.request(x, purpose))
        return self.requested[-1]

    def answer(self, id: int | None, z: Vector) -> Point:
        """To a step, a point without a value has failed."""
        if id not in self.archived:
            return Point(z, math.nan)
        return self.archive.point(self.archived[id])

    def ending(self) -> Stop | None:
        """Whether the values end the run, whatever the steps would do next."""
        if self.plan.target is not None and self.lowest <= self.plan.target:
            return TARGET_REACHED
        if self._fails_within_limits():
            return ALL_FAILED
        if self._has_broken_down():
            return BROKEN
        return UNBOUNDED if self._is_unbounded(far_in_log=np.inf) else None

    def reviewed(self, stop: Stop) -> Stop:
        """The steps' own `stop`, unless a variable in `log` has run away and has not come back.

        One step can overshoot by any number of decades, while larger gains elsewhere hide the loss.
        """
        is_local = stop.status in (Status.CONVERGED, Status.STALLED) and self.plan.log.any()
        return UNBOUNDED if is_local and self._is_unbounded(_FAR_IN_LOG) else stop

    def out_of_budget(self) -> Stop:
        return self.ending() or (ALL_FAILED if self.archive.best.failed else BUDGET_SPENT)

    def _has_broken_down(self) -> bool:
        """In too large units, seven stencils in a row may fail, but not this many."""
        most = RECOVERY_TRIES + 10 * (self.space.region.dimension + self.plan.batch_size)
        return self.exchange.failures_in_a_row > most and not self.archive.best.failed

    def _fails_within_limits(self) -> bool:
        """Breaking them excuses a missing objective. Else it gets the tries of a failed start."""
        archive = self.archive
        if archive.has_objective or not archive.merit.has_limits:
            return False
        return archive.failures_within_limits > RECOVERY_TRIES

    def _is_unbounded(self, far_in_log: float) -> bool:
        best, has_floor = self.archive.best, self.plan.form.combine == "squares"
        has_run_away = not has_floor and self._has_run_away(best, far_in_log)
        return has_run_away and self.archive.is_near_limits(best)

    def _has_run_away(self, best: Point, far_in_log: float) -> bool:
        """The direction must be open, and the variable vast beside its start and its unit."""
        is_bottomless, problem, home = self._is_bottomless(best), self.plan.problem, self.home
        if best.failed or not (
            is_bottomless or far_in_log < np.inf or best.z @ best.z > _NEARBY**2
        ):
            return False
        x = home.warp.to_x(self.space.frame.to_x(best.z))[: problem.n]
        horizon = np.where(self.plan.log, far_in_log, _FAR) * np.maximum(
            np.abs(home.origin), np.maximum(home.frame.scale[: problem.n], 1)
        )
        limit = np.where(x > home.origin, problem.upper, -problem.lower)
        is_open = (limit >= 1e20) & (x != home.origin) & ((x > home.origin) | ~self.plan.log)
        return bool((is_open & ((np.abs(x) > horizon) | is_bottomless)).any())

    def _is_bottomless(self, best: Point) -> bool:
        return best.value < -_BOTTOMLESS * max(1.0, abs(self.archive.first.value))
