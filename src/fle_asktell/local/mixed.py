"""With discrete and continuous variables, one local search is several descents.

A descent on the grid finds an assignment. Each of its neighbours gets a short descent with the
discrete variables pinned, since its continuous ones may have far to go. So may those on a very fine
grid, which are left free too. If a neighbour wins, the grid is searched from there. Otherwise a
whole pinned descent confirms the free variables. If some are very fine, that is a search like this.
"""

import contextlib

import numpy as np
from attrs import Factory, define, evolve, field

from fle_asktell.arrays import Vector, largest
from fle_asktell.errors import InputError
from fle_asktell.geometry.grid.space import GridSpace
from fle_asktell.geometry.grid.start import reduce_on_grid
from fle_asktell.local.contest import Contest
from fle_asktell.local.spaces import about
from fle_asktell.record.stops import OUTSIDE_LIMITS, RUNNING
from fle_asktell.result import Purpose, Status, Stop
from fle_asktell.runtime.descent import Descent
from fle_asktell.runtime.gate import Gate
from fle_asktell.runtime.serving import Search
from fle_asktell.steps.neighbourhood import Neighbourhood
from fle_asktell.steps.protocol import Proposal

_LEAST_UNIT = 0.01  # Of a confirming descent, in those of the grid.
_PATIENCE = 30  # Gradients' worth, in which it must meet the limits if another assignment does.


@define(eq=False)
class MixedSearch:
    """It goes on from a `first` descent that has ended, if that was on a grid."""

    first: Descent
    rng: np.random.Generator
    grid: Descent = field(default=Factory(lambda search: search.first, takes_self=True))  # Latest.
    adapted: set[tuple[float, ...]] = field(factory=set)  # These have had a short descent.
    tried: Neighbourhood | None = None  # Around its end, with those of very fine variables.

    def run(self, descents: list[Descent]) -> Search[Descent]:
        """Add the descents that bear on the result to these, and return the one that decides."""
        last = yield from self._search(descents)
        if self.tried is not None and last.stop.status is Status.CONVERGED:
            last.stop = last.stop.after("{tried}", tried=self.tried)
        return last

    def _search(self, descents: list[Descent]) -> Search[Descent]:
        count = len(descents)
        while (around := self.grid.state.report.neighbourhood) is not None:
            start, self.tried = (yield from self._adapt_neighbours(around)), around
            if start is None and not self.grid.ends_the_run:
                start = yield from self._confirm(around, descents)
            if start is None:
                break
            for descent in (self.first, *descents[count:]):
                descent.is_superseded = True
            gate = self.grid.gate
            self.grid = self._descent(gate.about(about(gate.plan, gate.space, start, 1e-2), 1.0))
            descents.append(self.grid)
            yield from self.grid.run()
        standing = (each for each in (self.first, *descents[count:]) if not each.is_superseded)
        return min(standing, key=lambda each: each.value - each.margin)

    @property
    def _space(self) -> GridSpace:
        assert isinstance(self.grid.gate.space, GridSpace)
        return self.grid.gate.space

    @property
    def _reach(self) -> float:
        return self._space.lattice.reach(self.grid.state.iterate.z)

    def _adapt_neighbours(self, around: Neighbourhood) -> Search[Vector | None]:
        """The best point of the first neighbour that beats the centre, if one does."""
        grid, rival = self.grid, around.center.value - self.grid.state.report.real_gain
        coarse = self._space.held(around.center.z)
        own = tuple(grid.gate.x_of(around.center)[coarse])
        for point in around.points:
            key = tuple((x := grid.gate.x_of(point))[coarse])
            is_new = key not in {own, *self.adapted}
            if not (is_new and (descent := self._following(x, coarse, self._reach))):
                continue
            self.adapted.add(key)
            yield from descent.run(Contest(rival).is_decided)
            grid.state.report.iterations += descent.state.report.iterations
            if descent.ends_the_run:
                grid.stop = descent.stop
                return None
            if descent.value < rival:
                return descent.gate.x_of(descent.state.archive.best)
        return None

    def _confirm(self, around: Neighbourhood, descents: list[Descent]) -> Search[Vector | None]:
        """Let a pinned descent give the verdict; or return a point from which to search again."""
        grid, lowest, estimate = self.grid, self.grid.value, self.grid.estimate()
        start = estimate.x if estimate else grid.gate.x_of(around.center)
        descent = self._following(start, self._space.held(), max(self._reach, _LEAST_UNIT))
        if descent is None:
            return None
        descents.append(descent)
        descent.count_from(self.first)
        grid.is_superseded = True
        yield from descent.run(lambda own: lowest < np.inf == own.value and own.length > _PATIENCE)
        if descent.stop == RUNNING:
            return self._overtaker()
        inner = MixedSearch(descent, self.rng)
        descent, self.tried = (yield from inner._search(descents)), around.joined(inner.tried)
        return None if descent.ends_the_run else (yield from self._judge(descent, start, around))

    def _judge(
        self, descent: Descent, start: Vector, around: Neighbourhood
    ) -> Search[Vector | None]:
        """A point from which to search again, unless the end of a confirming descent stands.

        That is its end, if it has come a long way or has found noise that the grid's descent took
        for shape; or a lower point of another assignment.
        """
        grid, estimate = self.grid, descent.estimate()
        end = descent.gate.x_of(descent.state.iterate)
        is_far = largest(self._space.to_z(end) - self._space.to_z(start)) > self._reach / 10
        has_moved = is_far and descent.value < grid.value - descent.real_gain
        if descent.stop.status is Status.CONVERGED and not (has_moved or estimate):
            yield from self._poll_beside(descent, around)
        if grid.value < descent.floor and not (estimate or descent.ends_the_run):
            return self._overtaker()
        if not (has_moved or (estimate and grid.noise is None)):
            return None
        self.adapted, grid.noise = set(), estimate.noise if estimate else grid.noise
        return end

    def _poll_beside(self, last: Descent, around: Neighbourhood) -> Search[None]:
        """Evaluate the neighbours with the free variables where the `last` descent has ended.

        So far a model has placed those, and in unsuitable units it may have placed them badly.
        """
        gate, space, held = self.grid.gate, self._space, self._space.held()
        points = np.tile(last.gate.x_of(last.end), (len(around.points), 1))
        for x, neighbour in zip(points, around.points, strict=True):
            x[held] = gate.x_of(neighbour)[held]
        if due := [space.to_z(x) for x in points if space.admits(x)]:
            answers = yield gate, Proposal(np.array(due), Purpose.POLL)
            last.stop = answers if isinstance(answers, Stop) else last.stop

    def _overtaker(self) -> Vector | None:
        """The best point of the grid's descent, unless a search from that has already left it."""
        grid = self.grid
        best = grid.gate.x_of(grid.end)
        if not np.array_equal(best, self._space.origin):
            return best
        grid.is_superseded, grid.stop = False, OUTSIDE_LIMITS
        return None

    def _following(self, x: Vector, coarse: list[int], unit: float) -> Descent | None:
        """A descent in the other variables, which are continuous or on a fine grid."""
        if not (rest := self._space.grid.holding(x, coarse)).axes:
            return self._pinned(x, unit)
        scale = unit * self._space.frame.scale[: len(x)]
        with contextlib.suppress(InputError):
            if (space := reduce_on_grid(rest, lambda *_: scale)).region.dimension:
                return self._descent(self.grid.gate.anew(space))
        return None

    def _pinned(self, x: Vector, unit: float) -> Descent | None:
        """None if the assignment leaves the continuous variables no room."""
        space = self._space.grid.pinned(x, unit * self._space.frame.scale)
        if space is None or not space.region.dimension:
            return None
        return self._descent(self.grid.gate.anew(space))

    def _descent(self, gate: Gate) -> Descent:
        gate = evolve(gate, since=max(len(gate.ledger), gate.since), requested=[])
        descent = Descent.warm(gate, self.rng.spawn(1)[0])
        descent.noise = self.grid.noise
        return descent
