"""The one gate between the steps and the caller.

Whatever a step proposes, a point leaves here only if it is feasible and within the budget, and only
if it is new or a strategy has chosen it. A value enters only as a finite float, or as NaN.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from attrs import evolve

from fle_asktell.arrays import Vector
from fle_asktell.models.merit import Reading
from fle_asktell.problem.inputs import as_value
from fle_asktell.problem.values import Value
from fle_asktell.record.stops import ALL_FAILED, BUDGET_SPENT, TARGET_REACHED
from fle_asktell.result import Purpose, Stop
from fle_asktell.runtime.ledger import Ledger
from fle_asktell.runtime.spec import Spec
from fle_asktell.steps.archive import Archive
from fle_asktell.steps.endings import Endings
from fle_asktell.steps.protocol import Point, Proposal


class NoBudget(Exception):
    """A new point is needed, and the budget has been handed out."""


class Gate:
    """One view of the table: the ids in its `archive`, in its `space`, rated by a merit."""

    def __init__(self, ledger: Ledger, spec: Spec) -> None:
        self.ledger, self.spec, self.space = ledger, spec, spec.space
        self.archive = Archive(spec.space.region.dimension, spec.merit, spec.marks_walls)
        self.endings = Endings(ledger.plan, spec.home, spec.space, self.archive)
        self.requested: list[int] = []

    @property
    def lowest(self) -> float:
        """The best value that the steps have seen within the limits, in the caller's unit."""
        return self.archive.lowest * self.spec.value_unit

    def x_of(self, point: Point) -> Vector:
        """Exactly where an evaluation took place, which mapping its `z` back may miss by a bit."""
        if point.id is None or point.id not in self.archive:
            return self.space.place(point.z)
        return self.ledger.x(point.id).copy()

    def z_of(self, id: int) -> Vector:
        return self.space.to_z(self.ledger.x(id))

    def one_per_cell(self, ids: Sequence[int], width: float) -> list[int]:
        """The first of these evaluations in each cell of a grid."""
        cells = np.round(np.array([self.z_of(id) for id in ids]) / width) + 0.0
        return [ids[row] for row in np.sort(np.unique(cells, axis=0, return_index=True)[1])]

    def recall(self, ids: Iterable[int]) -> None:
        """Show evaluations from the table to the steps."""
        for id in ids:
            if id not in self.archive:
                self.archive.add(self.point(id), self.ledger.table.purpose(id))

    def point(self, id: int) -> Point:
        """An evaluation as the steps see it."""
        value = Value() if self.ledger.lacks(id) else self.ledger.table.value(id)
        value = self.spec.objective(value)
        point = Point(self.z_of(id), as_value(value.fun / self.spec.value_unit), id=id)
        if self.ledger.plan.form.is_plain:
            return point
        if (reading := self._reading(value, point.value)) is None:
            return evolve(point, value=math.nan)
        return self.archive.rated(evolve(point, reading=reading))

    def _reading(self, value: Value, objective: float) -> Reading | None:
        outputs = np.empty(0)
        if value.outputs is not None and (ranges := self.ledger.ranges()):
            self.archive.learn(ranges.only(ranges.is_limited))
            outputs = value.outputs[ranges.is_limited]
        if self.ledger.plan.form.is_limited and not (len(outputs) and np.isfinite(outputs).all()):
            return None  # It failed, or was told before there was such a limit.
        if math.isnan(objective):
            return Reading(objective, None, outputs) if len(outputs) else None
        parts = np.array([value.fun]) if value.parts is None else value.parts
        is_scaled = self.spec.value_unit != 1
        return Reading(objective, parts / self.spec.part_unit if is_scaled else parts, outputs)

    def enter(self, z: Vector, purpose: Purpose) -> int | None:
        """The id of the feasible point for `z`, requested if it is new. None if `z` overflowed."""
        if not math.isfinite(z @ z):
            return None
        x = self.space.place(z)
        return self._request(x, purpose) if (id := self.ledger.find(x)) is None else id

    def enter_due(self, proposal: Proposal, index: int) -> int | None:
        """The same for one point of a proposal. A chosen one is taken from the record on replay."""
        if proposal.choose is None:
            return self.enter(proposal.points[index], proposal.purpose)
        if not self.ledger.has_budget:
            raise NoBudget
        if (x := self.ledger.recorded) is None:
            x = proposal.choose()
            x = x if self.space.admits(x) else self.space.place(self.space.to_z(x))
        return self._request(x, proposal.purpose)

    def _request(self, x: Vector, purpose: Purpose) -> int:
        if not self.ledger.has_budget:
            raise NoBudget
        self.requested.append(self.ledger.request(x, purpose))
        return self.requested[-1]

    def answer(self, id: int | None, z: Vector) -> Point:
        """To a step, a point without a value has failed."""
        if id is None or id not in self.archive:
            return Point(z, math.nan)
        return self.archive.point(self.archive.row_of(id))

    def ending(self) -> Stop | None:
        """Whether the values end the descent, whatever the steps would do next."""
        target = self.ledger.plan.target
        if target is not None and self.spec.objective.weights is None and self.lowest <= target:
            return TARGET_REACHED
        return self.endings.due(self.ledger.failures_in_a_row)

    def out_of_budget(self) -> Stop:
        return self.ending() or (ALL_FAILED if self.archive.best.failed else BUDGET_SPENT)
