"""Keep a good point within the limits at hand, since a run may be ended at any time.

The merit's minimum lies on the edge of the limits, and the iterates often near it from outside.
None of those can be the answer. So the search steps in from its best point now and then, and with
the last evaluations of its budget.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from attrs import define

from fle_asktell.arrays import Vector
from fle_asktell.local.auto.penalty.restoration import DEPTHS, pull_inside
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.steps.protocol import Proposal, Step

_ROUNDS = 8  # Of the search's own, at least, for each round that stepping in has taken.
_LAST_ROUNDS, _FOR_AN_EQUALITY = 2, 4  # Each round takes about a digit off an equality's miss.


@define(eq=False)
class Holder:
    """Call it before each proposal of an attempt. It steps in if that is due."""

    tolerances: Tolerances
    due: float = 0.0  # The count of evaluations from which the next step in may be made.

    def __call__(self, waiting: Proposal) -> Step[None]:
        if self._is_due(waiting) and self._lags:
            yield from self._step_in(waiting)

    def _is_due(self, proposal: Proposal) -> bool:
        state = self.tolerances.state
        ranges = state.archive.merit.ranges
        rounds = _FOR_AN_EQUALITY if (ranges.lower == ranges.upper).any() else _LAST_ROUNDS
        left = state.budget_left() - max(len(proposal.points), state.workers)
        is_last = left < rounds * state.workers
        return is_last or len(state.archive) >= max(self.due, 2 * self._pause)

    @property
    def _pause(self) -> float:
        """In many variables each step gains less, so the point at hand grows stale more slowly."""
        state = self.tolerances.state
        return max(_ROUNDS * state.workers, state.region.dimension / 2)

    @property
    def _lags(self) -> bool:
        """Whether the search has got really farther than the best point within the limits."""
        state, tolerances = self.tolerances.state, self.tolerances
        if not (state.archive.has_objective and state.report.jacobian):
            return False
        gain = max(tolerances.real_gain, 1e-6 * state.archive.progress)
        return not state.archive.lowest <= state.iterate.value + gain

    def _step_in(self, waiting: Proposal) -> Step[None]:
        """Idle workers take the points of the `waiting` proposal, so they lose no round."""
        state = self.tolerances.state
        before = len(state.archive)
        yield from pull_inside(state, -np.inf, DEPTHS, partial(_meanwhile, waiting))
        if spent := len(state.archive) - before:
            self.due = len(state.archive) + max(self._pause, _ROUNDS * spent)


def _meanwhile(waiting: Proposal, _: Vector) -> Iterator[Proposal]:
    yield waiting
    if waiting.speculative is not None:
        yield from waiting.speculative(waiting.points[0])
