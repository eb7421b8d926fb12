"""The one order of evaluations: by how far they break the limits, then by value, then by id.

One that lies outside the region, or that the search has not seen, takes no part.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Self

import numpy as np
from attrs import evolve, frozen

from fle_asktell.arrays import Indices, Mask, Matrix, Vector, read_only
from fle_asktell.problem.limits import Ranges
from fle_asktell.problem.values import Value
from fle_asktell.record.stops import NO_ROOM, RUNNING
from fle_asktell.record.table import Table
from fle_asktell.result import History, Stop


@frozen(eq=False)
class Order:
    """A row is one of its `history`."""

    history: History
    ranges: Ranges | None
    unmet: Matrix  # For each evaluation and output. NaN if it gave no outputs.
    is_eligible: Mask  # Whether it may be the best at all.

    @classmethod
    def of(cls, table: Table, ids: Indices, stop: Stop = RUNNING, first: float = -np.inf) -> Self:
        """The order of these evaluations. How the run ended decides what tolerance the limits get.

        Those before the id `first` are only listed, since the search has not seen them.
        """
        history = table.history(ids)
        is_eligible = (ids >= first) & ~np.isin(ids, list(table.outside))
        if history.outputs is None:
            return cls(history, None, np.empty((len(ids), 0)), is_eligible)
        unmet = np.full((len(ids), 1), np.nan if table.form.is_limited else 0.0)
        if (ranges := limits_by(table, ids[ids >= first])) is not None:
            ranges = evolve(ranges, tolerance=stop.tolerance_share * ranges.tolerance)
            unmet = ranges.unmet(history.outputs, has_room=stop != NO_ROOM)
        history = evolve(history, violation=read_only(unmet.max(axis=1)))
        return cls(history, ranges, unmet, is_eligible)

    @cached_property
    def violations(self) -> Vector:
        """NaN where a point cannot compete: it is not eligible, or lacks an output."""
        return np.where(self.is_eligible, self.unmet.max(axis=1, initial=0.0), np.nan)

    @cached_property
    def ranked(self) -> Indices:
        """The rows that have a value; or those with outputs, if the limits explain why none has."""
        violations = self.violations
        failed = self.history.failed | np.isnan(violations)
        order = np.lexsort([self.history.fun, violations])
        are_to_blame = failed.all() and not (violations == 0).any()
        ranked: Indices = order[(violations > 0 if are_to_blame else ~failed)[order]]
        return ranked

    @property
    def best(self) -> int | None:
        """The row of the answer."""
        return int(self.ranked[0]) if len(self.ranked) else None

    @property
    def lowest(self) -> float:
        """Of the values at points that meet the limits."""
        return float(np.fmin.reduce(self.history.fun[self.violations == 0], initial=np.inf))

    def ids_within(self, admits: Callable[[Vector], bool]) -> list[int]:
        """Of the evaluations that can compete and lie in some region, the best first."""
        return [int(self.history.id[row]) for row in self.ranked if admits(self.history.x[row])]

    def violation_of(self, outputs: Vector | None) -> float:
        """Of another evaluation, by the same limits."""
        if outputs is None or self.ranges is None:
            return 0.0
        return float(self.ranges.unmet(outputs).max())

    def is_beaten_by(self, value: Value) -> bool:
        """Whether another feasible evaluation would be the best. Any beats having no value."""
        if (row := self.best) is None or self.history.failed[row]:
            return True
        best = self.violations[row], self.history.fun[row]
        return not value.failed and bool((self.violation_of(value.outputs), value.fun) < best)


def limits_by(table: Table, ids: Indices) -> Ranges | None:
    """The limits, with the tolerances that these evaluations suggest; None before any outputs."""
    form, (points, outputs, values) = table.form, table.outputs(ids)
    if form.limits is None or not form.sizes or not outputs.shape[1]:
        return None
    ranges = form.limits.ranges(form.sizes, points, outputs)
    discrete = [index for index, level in enumerate(form.terms.discrete) if level]
    return ranges.on_grid(points[:, discrete], outputs, values) if discrete else ranges
