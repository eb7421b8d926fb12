"""Rank the evaluations: first those that meet the limits, by value; then the least violating."""

from collections.abc import Collection
from typing import Self

import numpy as np
from attrs import evolve, frozen

from fle_asktell.arrays import Indices, Mask, Matrix, Vector, read_only
from fle_asktell.problem.limits import Ranges, output_term
from fle_asktell.problem.values import Form, Value
from fle_asktell.record.stops import (
    ALL_FAILED,
    LIMITS_UNMET,
    NO_ROOM,
    NONE_LEFT,
    OVERTAKEN,
    SPENT_OUTSIDE_LIMITS,
)
from fle_asktell.result import History, Status, Stop
from fle_asktell.wording.messages import Message, listed

_UNGRADED = (
    " {output} was the same at every point, which shows no way to its limit. If it is a yes or "
    "no, return a graded output instead, such as a margin."
)
_NOISY_EQUALITY = " If an equality is noisy or rounded, raise `limit_tolerance`."


@frozen(eq=False)
class Ranking:
    history: History
    ranges: Ranges | None
    unmet: Matrix  # For each evaluation and output. NaN if it gave no outputs.
    is_inside: Mask  # Of the region, as it is now.

    @classmethod
    def of(cls, history: History, form: Form, outside: Collection[int], stop: Stop) -> Self:
        """How the run ended decides what tolerance the limits get."""
        outputs, is_inside = history.outputs, ~np.isin(history.id, list(outside))
        if outputs is None:
            return cls(history, None, np.empty((len(history), 0)), is_inside)
        ranges = ranges_of(form, history.x, outputs)
        if ranges is not None:
            ranges = evolve(ranges, tolerance=stop.tolerance_share * ranges.tolerance)
        unknown = np.full((len(history), 1), np.nan if form.is_limited else 0.0)
        unmet = ranges.unmet(outputs, has_room=stop != NO_ROOM) if ranges else unknown
        history = evolve(history, violation=read_only(unmet.max(axis=1)))
        return cls(history, ranges, unmet, is_inside)

    @property
    def violations(self) -> Vector:
        """NaN where a point cannot compete: it is outside the region, or lacks an output."""
        return np.where(self.is_inside, self.unmet.max(axis=1, initial=0.0), np.nan)

    def violations_of(self, outputs: Matrix) -> Vector:
        """Of other evaluations, by the same limits."""
        return self.ranges.unmet(outputs).max(axis=1) if self.ranges else np.zeros(len(outputs))

    def is_beaten_by(self, value: Value) -> bool:
        """Whether another feasible evaluation would be the best. Any beats having no value."""
        ranked, violations = self.ranked, self.violations
        if not len(ranked) or self.history.failed[ranked[0]]:
            return True
        violation = 0.0 if value.outputs is None else self.violations_of(value.outputs[None])[0]
        best = violations[ranked[0]], self.history.fun[ranked[0]]
        return not value.failed and bool((violation, value.fun) < best)

    @property
    def ranked(self) -> Indices:
        """The rows that have a value; or those with outputs, if the limits explain why none has."""
        violations = self.violations
        failed = self.history.failed | np.isnan(violations)
        order = np.lexsort([self.history.fun, violations])
        are_to_blame = failed.all() and not (violations == 0).any()
        ranked: Indices = order[(violations > 0 if are_to_blame else ~failed)[order]]
        return ranked

    @property
    def lowest(self) -> float:
        """Of the values at points that meet the limits."""
        return float(np.fmin.reduce(self.history.fun[self.violations == 0], initial=np.inf))

    def verdict(self, stop: Stop) -> Stop:
        """Whatever ended the run, it is no answer if its best point breaks a limit."""
        if not len(ranked := self.ranked):
            failed, is_spent = self.history.failed, stop.status is Status.BUDGET_SPENT
            has_failed = failed.all() or (not is_spent and (failed & self.is_inside).any())
            return ALL_FAILED if has_failed else NONE_LEFT
        row, was_unmet = ranked[0], stop.status is Status.LIMITS_UNMET
        if self.ranges is None or not self.unmet[row].any():
            return OVERTAKEN if was_unmet else stop
        at_fault = np.flatnonzero(self.unmet[row]).tolist()
        faults = [self._fault(self.ranges, row, index) for index in at_fault]
        is_spent = stop.status is Status.BUDGET_SPENT or stop == SPENT_OUTSIDE_LIMITS
        return (SPENT_OUTSIDE_LIMITS if is_spent else LIMITS_UNMET).after(
            "No point with a value meets the limits. At x, which comes closest, {faults}.{hint}",
            faults=listed(faults, separator="; "),
            hint="" if is_spent else self._hint(self.ranges, row, at_fault),
        )

    def _hint(self, ranges: Ranges, row: int, at_fault: list[int]) -> Message | str:
        """What about the outputs themselves may have kept the search from their limits."""
        assert self.history.outputs is not None
        outputs = self.history.outputs
        for index in at_fault:
            if ((outputs[:, index] == outputs[row, index]) | np.isnan(outputs[:, index])).all():
                return Message.of(_UNGRADED, output=output_term(index))
        return _NOISY_EQUALITY if (ranges.lower == ranges.upper)[at_fault].any() else ""

    def _fault(self, ranges: Ranges, row: int, index: int) -> Message:
        assert self.history.outputs is not None
        is_high = self.history.outputs[row, index] > ranges.upper[index]
        return Message.of(
            "{output} is {excess} {side} its limit {limit}",
            output=output_term(index),
            excess=f"{self.unmet[row, index]:.3g}",
            side="above" if is_high else "below",
            limit=f"{(ranges.upper if is_high else ranges.lower)[index]:.10g}",
        )


def ranges_of(form: Form, points: Matrix, outputs: Matrix) -> Ranges | None:
    if form.limits is None or not form.sizes or not outputs.shape[1]:
        return None
    ranges = form.limits.ranges(form.sizes, points, outputs)
    discrete = [index for index, level in enumerate(form.terms.discrete) if level]
    return ranges.on_grid(points[:, discrete], outputs) if discrete else ranges
