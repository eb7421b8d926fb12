"""Serve a proposal asynchronously: each value that comes in frees one worker for a new request.

A free worker gets a point that the step needs; else a speculative one; else an asynchronous
step. The step goes on as soon as its own points are back or overdue, whatever else is still out.
"""

import contextlib
from collections.abc import Iterator
from typing import Any

from attrs import define, field

from fle_asktell.arrays import Vector
from fle_asktell.result import Purpose, Stop
from fle_asktell.runtime.gate import Gate, NoBudget
from fle_asktell.steps.archive import is_near
from fle_asktell.steps.patience import LOST, MAX_REPEATS, OVERDUE
from fle_asktell.steps.protocol import Point, Proposal, Step


@define(eq=False)
class Rolling:
    """Serves each proposal of one attempt in turn."""

    gate: Gate
    is_alone: bool  # Beside other tasks it can wait, since they keep the workers busy.
    own: set[int] = field(factory=set)  # Running requests that this attempt has asked for.
    waiting: dict[int, Step[None]] = field(factory=dict)  # Asynchronous steps, by their request.
    ready: list[tuple[Step[None], Proposal]] = field(factory=list)  # Those that need a worker.
    proposal: Proposal = field(init=False)
    ids: list[int | None] = field(init=False)  # Of the points that it needs, so far.
    more: Iterator[tuple[Vector, Purpose]] = field(init=False)
    has_waited: bool = False
    is_stranded: bool = False  # Whether the budget is spent, and no value is worth waiting for.

    def begin(self, proposal: Proposal) -> None:
        self.proposal, self.ids, self.more = proposal, [], self._speculative(proposal)
        self.has_waited = self.is_stranded = False

    def answers(self) -> list[Point] | Stop | None:
        """Give free workers the points that it needs. None while some of those are out."""
        gate, ids, points = self.gate, self.ids, self.proposal.points
        if stop := gate.out_of_budget() if self.is_stranded else gate.ending():
            return stop
        with contextlib.suppress(NoBudget):
            while len(ids) < len(points) and self._has_free_worker:
                ids.append(self._own(gate.enter_due(self.proposal, len(ids))))
        return (gate.ending() or list(map(gate.answer, ids, points))) if self._is_served else None

    def fill_workers(self) -> bool:
        """Give the other free workers something to do. False if no value is worth waiting for."""
        repeats, asynchronous = 0, self.proposal.asynchronous
        while self._may_speculate and repeats < MAX_REPEATS:
            if point := next(self.more, None):
                self._own(self.gate.enter(*point))
            elif self.ready:
                repeats = 0 if self._send_out(*self.ready.pop()) else repeats + 1
            elif asynchronous is not None:
                self._resume(asynchronous(), None)
            else:
                break
        self.has_waited, self.is_stranded = (
            True,
            not self.gate.ledger.has_budget and self._are_all_lost,
        )
        return not self.is_stranded

    def take(self, id: int) -> None:
        """Show the steps a value that has come in, if it bears on them."""
        gate = self.gate
        if id in self.own or (id >= gate.spec.since and is_near(gate.z_of(id))):
            self.own.discard(id)
            gate.recall([id])
        if step := self.waiting.pop(id, None):
            self._resume(step, [gate.answer(id, gate.archive.points[-1])])

    def close(self) -> None:
        """End its asynchronous steps now. The garbage collector would do so at no fixed time."""
        for step in (*self.waiting.values(), *(step for step, _ in self.ready)):
            step.close()

    @property
    def _has_free_worker(self) -> bool:
        return len(self.gate.ledger.running) < self.gate.ledger.plan.batch_size

    @property
    def _may_speculate(self) -> bool:
        """Only within its share of the workers, since other descents need the budget more."""
        return (
            self._has_free_worker
            and self.gate.ledger.has_budget
            and len(self.own) < self.gate.spec.workers
        )

    @property
    def _are_all_lost(self) -> bool:
        return all(self._is_older(id, LOST) for id in self.gate.ledger.running)

    def _is_older(self, id: int, rounds: int) -> bool:
        return self.gate.ledger.age(id) >= rounds * self.gate.ledger.plan.batch_size

    @property
    def _is_served(self) -> bool:
        """A proposal of no points waits for any one value."""
        if len(self.ids) < len(self.proposal.points) or not (self.ids or self.has_waited):
            return False
        out = self.gate.ledger.running.intersection(self.ids)
        return all(self.is_alone and self._is_older(id, OVERDUE) for id in out)

    def _own(self, id: int | None) -> int | None:
        """Wait for a point that is running, and show the steps one that is known."""
        if id in self.gate.ledger.running:
            self.own.add(id)
        elif id is not None:
            self.gate.recall([id])
        return id

    def _speculative(self, proposal: Proposal) -> Iterator[tuple[Vector, Purpose]]:
        if proposal.speculative is not None:
            space = self.gate.space
            for more in proposal.speculative(space.to_z(space.place(proposal.points[0]))):
                yield from ((z, more.purpose) for z in more.points)

    def _send_out(self, step: Step[None], asked: Proposal) -> bool:
        """Request the point of an asynchronous step, and return whether it has taken a worker."""
        new_id, id = len(self.gate.ledger), self._own(self.gate.enter_due(asked, 0))
        if id == new_id:
            self.waiting[new_id] = step
        elif id not in self.gate.ledger.running:  # Unless it hears, it would ask for this again.
            self._resume(step, [self.gate.answer(id, asked.points[0])])
        return id == new_id

    def _resume(self, step: Step[None], answers: Any) -> None:
        with contextlib.suppress(StopIteration):
            self.ready.append((step, step.send(answers)))
