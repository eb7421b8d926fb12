"""Serve a proposal asynchronously: each value that comes in frees one worker for a new request.

A free worker gets a point that the step needs; else one of its spares; else an errand. The step
goes on as soon as its own points are back or overdue, whatever else is still out.
"""

import contextlib
from collections.abc import Iterator

from attrs import define, field

from fle_asktell.arrays import Vector
from fle_asktell.engine.exchange import Trade
from fle_asktell.engine.gate import Gate, NoBudget
from fle_asktell.result import Purpose, Stop
from fle_asktell.steps.protocol import Point, Proposal, Step

# In values a worker, which is about in mean run times. Of log-normal times with a deviation of 1,
# one in twenty is longer. The step then tries another point, as it does after a failure.
_OVERDUE = 3
_LOST = 4  # The same at the end of the budget, where no other point can take its place.
_MAX_REPEATS = 20  # Errands in a row that find no new point, as in a region of a few floats.


@define(eq=False)
class Rolling:
    """Call it with each proposal of one attempt."""

    gate: Gate
    own: set[int] = field(factory=set)  # Running requests that this attempt has asked for.
    errands: dict[int, Step[None]] = field(factory=dict)  # Each waits for the value of this id.

    def __call__(self, proposal: Proposal) -> Trade[list[Point] | Stop]:
        gate, ids = self.gate, list[int | None]()
        spares, has_waited = self._spares(proposal), False
        while not (stop := gate.ending()):
            try:
                while len(ids) < len(proposal.points) and self._has_free_worker:
                    ids.append(self._enter(proposal.points[len(ids)], proposal.purpose))
            except NoBudget:
                return (yield from self._wind_down())
            if self._is_served(proposal, ids, has_waited):
                return gate.ending() or list(map(gate.answer, ids, proposal.points))
            self._fill_workers(proposal, spares)
            if not gate.has_budget and self._are_all_lost:
                return gate.out_of_budget()
            if gate.ledger.running:
                yield from self._take_value()
            has_waited = True
        return stop

    @property
    def _has_free_worker(self) -> bool:
        return len(self.gate.ledger.running) < self.gate.plan.batch_size

    @property
    def _are_all_lost(self) -> bool:
        return all(self._is_older(id, _LOST) for id in self.gate.ledger.running)

    def _is_older(self, id: int, rounds: int) -> bool:
        return self.gate.exchange.age(id) >= rounds * self.gate.plan.batch_size

    def _is_served(self, proposal: Proposal, ids: list[int | None], has_waited: bool) -> bool:
        """A proposal of no points waits for any one value."""
        if len(ids) < len(proposal.points) or not (ids or has_waited):
            return False
        return all(self._is_older(id, _OVERDUE) for id in self.gate.ledger.running & set(ids))

    def _enter(self, z: Vector, purpose: Purpose) -> int | None:
        id = self.gate.enter(z, purpose)
        if id in self.gate.ledger.running:
            self.own.add(id)
        elif id is not None:
            self.gate.recall([id])
        return id

    def _spares(self, proposal: Proposal) -> Iterator[tuple[Vector, Purpose]]:
        if proposal.spares is not None:
            space = self.gate.space
            for spare in proposal.spares(space.to_z(space.place(proposal.points[0]))):
                yield from ((z, spare.purpose) for z in spare.points)

    def _fill_workers(self, proposal: Proposal, spares: Iterator[tuple[Vector, Purpose]]) -> None:
        repeats = 0
        while self._has_free_worker and self.gate.has_budget and repeats < _MAX_REPEATS:
            if spare := next(spares, None):
                self._enter(*spare)
            elif proposal.errand is None:
                return
            else:
                repeats = 0 if self._send_out(proposal.errand()) else repeats + 1

    def _send_out(self, errand: Step[None]) -> bool:
        """Whether it has taken a worker."""
        new_id, asked = len(self.gate.ledger), next(errand)
        id = self._enter(asked.points[0], asked.purpose)
        if id == new_id:
            self.errands[id] = errand
        elif id not in self.gate.ledger.running:  # Unless it hears, it would ask for this again.
            _finish(errand, self.gate.answer(id, asked.points[0]))
        return id == new_id

    def _take_value(self) -> Trade[None]:
        gate = self.gate
        id = yield from gate.exchange.next_value()
        if id in self.own or (id >= gate.since and gate.is_near(id)):
            self.own.discard(id)
            gate.recall([id])
        if errand := self.errands.pop(id, None):
            _finish(errand, gate.answer(id, gate.archive.points[-1]))

    def _wind_down(self) -> Trade[Stop]:
        while not (self._are_all_lost or self.gate.ending()):
            yield from self._take_value()
        return self.gate.out_of_budget()


def _finish(errand: Step[None], answer: Point) -> None:
    with contextlib.suppress(StopIteration):
        errand.send([answer])
