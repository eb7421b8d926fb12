"""Run the descents: give them the workers and the budget, and ask a policy where to start more.

`restarts` asks for one whole descent after another. `explore` has many short ones, side by side.
"""

from typing import Self

import numpy as np
from attrs import define, evolve

from fle_asktell.arrays import Vector
from fle_asktell.geometry.space import Space
from fle_asktell.local.mixed import MixedSearch
from fle_asktell.local.spaces import about
from fle_asktell.record.stops import ABANDONED, OVERTAKEN
from fle_asktell.result import Status, Stop
from fle_asktell.runtime.descent import Descent
from fle_asktell.runtime.exchange import Trade
from fle_asktell.runtime.gate import Gate
from fle_asktell.runtime.serving import Search, serve
from fle_asktell.strategies.explore.explorer import Explorer
from fle_asktell.strategies.minima import Minima
from fle_asktell.strategies.refit.policy import Refits
from fle_asktell.strategies.restarts import Restarts

LOCAL_ENDS = {Status.CONVERGED, Status.STALLED, Status.ALL_FAILED}  # Another start may do better.


@define(eq=False)
class Scheduler:
    gate: Gate  # The run's first.
    rng: np.random.Generator  # The first descent's. The others' streams are spawned from it.
    restarts: Restarts
    explorer: Explorer | None
    minima: Minima
    descents: list[Descent]
    refits: Refits | None  # For a sum of squares.
    is_warm: bool = False  # Whether the first began at a known point, and not at the start.

    @classmethod
    def of(cls, gate: Gate) -> Self:
        rng, descents = np.random.default_rng(gate.plan.seed), list[Descent]()
        restarts, explorer = Restarts(gate.plan.restarts, rng.spawn(1)[0]), None
        if gate.plan.explore and gate.space.region.dimension:
            explorer = Explorer.of(gate, descents, restarts.rng)
            gate = evolve(gate, workers=explorer.gate.workers, since=explorer.gate.since)
        descents.append(Descent.begin(gate, rng))
        minima = explorer.minima if explorer else Minima(gate.space)
        is_fit = gate.plan.form.combine == "squares" and gate.plan.preset == "auto"
        refits = Refits(gate.space.origin, restarts.rng) if is_fit else None
        return cls(gate, rng, restarts, explorer, minima, descents, refits)

    def run(self) -> Trade[Stop]:
        """Run all descents, and return the stop of the one that decides."""
        if warm := self._from_best(self.gate.space):
            self.descents[:], self.is_warm = [warm], True
        if self.explorer:
            yield from self._explore(self.explorer)
            if self.explorer.stop and self.explorer.stop.status not in LOCAL_ENDS:
                return self._with_account(self.explorer.stop)
        else:
            yield from self._serve(self._search(self.descents[0]))
        while descent := self._next():
            self.descents.append(descent)
            yield from self._serve(self._search(descent))
        deciding = self.deciding
        if self._is_overtaken() and deciding.stop.status in LOCAL_ENDS:
            return OVERTAKEN
        return self._with_account(evolve(deciding.stop, tolerance_share=deciding.tolerance_share))

    def owner_of(self, x: Vector) -> Descent:
        """The descent that has ended at `x`. Minima that tie, as by symmetry, each have one."""
        ranked = sorted(self._standing, key=lambda descent: descent.value - descent.margin)
        others = ranked if len(ranked) > 1 else []
        return next((descent for descent in others if descent.is_at(x)), ranked[0])

    @property
    def deciding(self) -> Descent:
        """The best descent; but a confirmed minimum gives way only to a real gain."""
        return min(self._standing, key=lambda descent: descent.value - descent.margin)

    @property
    def floor(self) -> float:
        """The value below which a point is really better than where all descents have ended."""
        return min(descent.floor for descent in self.descents)

    @property
    def _standing(self) -> list[Descent]:
        return [descent for descent in self.descents if not descent.is_superseded]

    def _serve(self, *searches: Search[None]) -> Trade[None]:
        return serve(self.gate.exchange, searches, self.gate.plan.lockstep)

    def _search(self, descent: Descent) -> Search[None]:
        """Run a descent to its end, with any pinned ones that it needs, and note its minimum."""
        yield from (
            self.refits.watch(descent) if self.refits and not self.explorer else descent.run()
        )
        last = yield from MixedSearch(descent, self.rng).run(self.descents)
        last.is_final = True
        if self.refits:
            yield from self.refits.review(last, self.deciding)
        is_settled = last.stop.status in LOCAL_ENDS and last.stop != ABANDONED
        if is_settled or self.explorer:
            self.minima.enter(last, self.minima.beside(last), is_settled, was=descent)

    def _explore(self, explorer: Explorer) -> Trade[None]:
        """Explore, and confirm the best; and again, if that has left enough of the budget."""
        if self.is_warm:
            explorer.starts.learn(self.gate.ledger.ids_within(self.gate.space.admits))
        first: Descent | None = self.descents[0]
        while first or not explorer.is_over:
            others = (explorer.lane(None) for _ in range(explorer.lanes - 1))
            yield from self._serve(explorer.lane(first), *others)
            first = None
            while not (explorer.stop and explorer.stop.status not in LOCAL_ENDS):
                if (descent := self._unconfirmed(explorer)) is None:
                    break
                yield from self._serve(self._search(descent))
            explorer.reopen()

    def _unconfirmed(self, explorer: Explorer) -> Descent | None:
        """A descent from a sample that beats all descents; or else the best, if it is not over."""
        if explorer.gate.lowest < self.floor and (start := explorer.starts.from_best()):
            return explorer.descent_from(start)
        return None if (best := self.deciding).is_final else best

    def _with_account(self, stop: Stop) -> Stop:
        stop = self.refits.accounted(stop, self.deciding) if self.refits else stop
        return self.explorer.accounted(stop) if self.explorer else stop

    def _next(self) -> Descent | None:
        first, last = self.descents[0], self.deciding if self.explorer else self.descents[-1]
        is_open = last.gate.has_budget and last.stop.status in LOCAL_ENDS
        if not (first.state.region.dimension and is_open):
            return None
        space = self.refits and self.refits.next_space(first.surveyed)
        if not space and self._is_overtaken() and (warm := self._from_best(first.surveyed)):
            return warm
        if (space := space or self.restarts(self.descents)) is None:
            return None
        gate = first.gate.about(space, first.gate.value_unit)
        gate = evolve(gate, since=len(gate.ledger), requested=[])
        return Descent.begin(gate, self.rng.spawn(1)[0])

    def _is_overtaken(self) -> bool:
        """Whether some point is lower than all descents.

        It may have come back too late for its own. Or it was left, for one that broke the limits or
        for a return to the start.
        """
        return self.gate.ledger.ranking().lowest < self.floor

    def _from_best(self, space: Space) -> Descent | None:
        """A descent from the best feasible point, if there is one, that knows of all the others."""
        gate = self.gate
        if not (ids := gate.ledger.ids_within(space.admits)):
            return None
        space = about(gate.plan, space, gate.ledger.evaluation(ids[0])[0].copy())
        descent = Descent.begin(gate.anew(space), self.rng.spawn(1)[0])
        descent.learn(ids)
        return descent
