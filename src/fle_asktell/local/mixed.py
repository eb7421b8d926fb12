"""With discrete and continuous variables, one local search is several descents.

A descent on the grid finds an assignment. Each of its neighbours gets a short descent with the
discrete variables pinned, since its continuous ones may have far to go. So may those on a very fine
grid, which are left free too. If a neighbour wins, the grid is searched from there. Otherwise a
whole pinned descent confirms the free variables. If some are very fine, that is a search like this.
"""

import contextlib
from functools import partial
from typing import TypeAlias

import numpy as np
from attrs import Factory, define, evolve, field

from fle_asktell.arrays import Vector, largest
from fle_asktell.errors import InputError
from fle_asktell.geometry.grid.space import GridSpace
from fle_asktell.geometry.grid.start import reduce_on_grid
from fle_asktell.geometry.space import Space
from fle_asktell.local.descent import Descent
from fle_asktell.local.pace import Pace
from fle_asktell.local.result import LocalResult
from fle_asktell.local.spaces import about
from fle_asktell.record.stops import OUTSIDE_LIMITS, RUNNING
from fle_asktell.result import Status
from fle_asktell.runtime.ledger import Ledger
from fle_asktell.runtime.serving import Task
from fle_asktell.runtime.spec import Spec
from fle_asktell.steps.neighbourhood import Neighbourhood

_Outcome: TypeAlias = LocalResult | Vector  # The search's result, or where to search the grid next.

_LEAST_UNIT = 0.01  # Of a confirming descent, in those of the grid.
_PATIENCE = 30  # Gradients' worth, in which it must meet the limits if another assignment does.


@define(eq=False)
class MixedSearch:
    """Goes on from the last of its `descents`, if that has ended on a grid."""

    ledger: Ledger
    seeds: np.random.Generator
    descents: list[Descent]  # The last one leads.
    trials: list[Descent]  # The short ones of neighbours.
    noise: float | None
    first: Descent = field(default=Factory(lambda search: search.descents[-1], takes_self=True))
    grid: Descent = field(default=Factory(lambda search: search.first, takes_self=True))  # Latest.
    adapted: set[tuple[float, ...]] = field(factory=set)  # These have had a short descent.
    tried: Neighbourhood | None = None  # Around its end, with those of very fine variables.

    def run(self) -> Task[LocalResult]:
        result = yield from self._search()
        if self.tried is None or result.stop.status is not Status.CONVERGED:
            return result
        return result.with_stop(result.stop.after("{tried}", tried=self.tried))

    def _search(self) -> Task[LocalResult]:
        while (around := self.grid.result.report.neighbourhood) is not None:
            self.tried = around
            if (outcome := (yield from self._adapt_neighbours(around))) is None:
                outcome = yield from self._confirm(around)
            if isinstance(outcome, LocalResult):
                return outcome
            space = about(self.ledger.plan, self._space, outcome, 1e-2)
            self.grid = self._descent(self.grid.result.spec.about(space, 1.0))
            self.descents.append(self.grid)
            yield from self.grid.advance()
        return self.grid.result

    @property
    def _space(self) -> GridSpace:
        space = self.grid.result.space
        assert isinstance(space, GridSpace)
        return space

    @property
    def _reach(self) -> float:
        return self._space.lattice.reach(self.grid.result.iterate.z)

    def _adapt_neighbours(self, around: Neighbourhood) -> Task[_Outcome | None]:
        """The best point of the first neighbour that beats the centre, if one does."""
        grid = self.grid.result
        rival, coarse = (
            around.center.value - grid.report.real_gain,
            self._space.held(around.center.z),
        )
        own = tuple(self.grid.x_of(around.center)[coarse])
        for point in around.points:
            key = tuple((x := self.grid.x_of(point))[coarse])
            is_new = key not in {own, *self.adapted}
            if not (is_new and (space := self._following(x, coarse, self._reach))):
                continue
            self.adapted.add(key)
            self.trials.append(self._descent(grid.spec.anew(space)))
            trial = yield from self.trials[-1].advance(partial(Pace(window=1).decides, rival))
            if trial.ends_the_run:
                return grid.with_stop(trial.stop)
            if trial.value < rival:
                return trial.merit_x
        return grid if grid.ends_the_run else None

    def _confirm(self, around: Neighbourhood) -> Task[_Outcome]:
        """Let a pinned descent give the verdict."""
        grid = self.grid.result
        start = grid.estimate.x if grid.estimate else self.grid.x_of(around.center)
        space = self._following(start, self._space.held(), max(self._reach, _LEAST_UNIT))
        if space is None:
            return grid
        self.descents.append(self._descent(grid.spec.anew(space), self.first))
        pinned = yield from self.descents[-1].advance(
            lambda own: grid.value < np.inf == own.value and own.length > _PATIENCE
        )
        if pinned.stop == RUNNING:
            return self._overtaker()
        inner = MixedSearch(self.ledger, self.seeds, self.descents, self.trials, self.noise)
        pinned, self.tried = (yield from inner._search()), around.joined(inner.tried)
        return pinned if pinned.ends_the_run else (yield from self._judge(pinned, start, around))

    def _judge(self, pinned: LocalResult, start: Vector, around: Neighbourhood) -> Task[_Outcome]:
        """The end of a confirming descent stands, unless the grid must be searched again.

        That is from its end, if it has come a long way or has found noise that the grid's descent
        took for shape; or from a lower point of another assignment.
        """
        estimate, end = pinned.estimate, pinned.iterate_x
        is_far = largest(self._space.to_z(end) - self._space.to_z(start)) > self._reach / 10
        has_moved = is_far and pinned.value < self.grid.value - pinned.real_gain
        if pinned.stop.status is Status.CONVERGED and not (has_moved or estimate):
            pinned = yield from self._poll_beside(pinned, around)
        if self.grid.value < pinned.floor and not (estimate or pinned.ends_the_run):
            return self._overtaker()
        if not (has_moved or (estimate and self.noise is None)):
            return pinned
        self.adapted, self.noise = set(), estimate.noise if estimate else self.noise
        return end

    def _poll_beside(self, pinned: LocalResult, around: Neighbourhood) -> Task[LocalResult]:
        """Evaluate the neighbours with the free variables where the `pinned` descent has ended.

        So far a model has placed those, and in unsuitable units it may have placed them badly.
        """
        space, held = self._space, self._space.held()
        points = np.tile(pinned.x, (len(around.points), 1))
        for x, neighbour in zip(points, around.points, strict=True):
            x[held] = self.grid.x_of(neighbour)[held]
        due = [space.to_z(x) for x in points if space.admits(x)]
        stop = (yield from self.grid.poll(np.array(due))) if due else None
        return pinned.with_stop(stop or pinned.stop)

    def _overtaker(self) -> _Outcome:
        """The best point of the grid's descent, unless a search from that has already left it."""
        grid = self.grid.result
        is_left = np.array_equal(grid.x, self._space.origin)
        return grid.with_stop(OUTSIDE_LIMITS) if is_left else grid.x

    def _following(self, x: Vector, coarse: list[int], unit: float) -> Space | None:
        """That of the other variables, which are continuous or on a fine grid, if any is free."""
        grid, scale = self._space.grid, unit * self._space.frame.scale
        space = None
        if not (rest := grid.holding(x, coarse)).axes:
            space = grid.pinned(x, scale)
        else:
            with contextlib.suppress(InputError):
                space = reduce_on_grid(rest, lambda *_: scale[: len(x)])
        return space if space and space.region.dimension else None

    def _descent(self, spec: Spec, continued: Descent | None = None) -> Descent:
        """One that knows every evaluation in its space, if its start is among them."""
        ids, first = (
            self.ledger.order().ids_within(spec.space.admits),
            self.ledger.find(spec.space.origin),
        )
        known = sorted(ids, key=lambda id: id != first) if first in ids else ()
        spec = evolve(spec, known=known, noise=self.noise, since=max(len(self.ledger), spec.since))
        return Descent(self.ledger, spec, self.seeds.spawn(1)[0], continued)
