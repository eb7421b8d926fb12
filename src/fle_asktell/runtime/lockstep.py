"""Serve proposals in lockstep: one batch goes out, and all of it is waited for."""

import contextlib

from attrs import define, field

from fle_asktell.result import Stop
from fle_asktell.runtime.gate import Gate, NoBudget
from fle_asktell.steps.protocol import Point, Proposal


@define(eq=False)
class Lockstep:
    """The steps see the values in the order of the points, however they came in."""

    gate: Gate
    proposal: Proposal = field(init=False)
    ids: list[int | None] = field(init=False)  # Of the points that it needs.
    first: int = field(init=False)  # Its place in the gate's list of requests.

    def begin(self, proposal: Proposal) -> None:
        self.proposal, self.ids, self.first = proposal, [], len(self.gate.requested)
        with contextlib.suppress(NoBudget):
            for index in range(len(proposal.points)):
                self.ids.append(self.gate.enter_due(proposal, index))

    def answers(self) -> list[Point] | Stop | None:
        """None while some of its points are out."""
        gate = self.gate
        if gate.ledger.running.intersection(self.ids):
            return None
        gate.recall(id for id in self.ids if id is not None)
        gate.recall(id for id in gate.requested[self.first :] if not gate.ledger.lacks(id))
        if len(self.ids) < len(self.proposal.points):
            return gate.out_of_budget()
        return gate.ending() or list(map(gate.answer, self.ids, self.proposal.points))

    def fill_workers(self) -> bool:
        """Add speculative points until the batch keeps every worker busy in its last round."""
        gate, ledger, speculative = self.gate, self.gate.ledger, self.proposal.speculative
        idle = -len(ledger.running) % ledger.plan.batch_size
        new = gate.requested[self.first :]
        if (
            gate.spec.workers < ledger.plan.batch_size
        ):  # Other descents would use the budget better.
            idle = min(idle, max(gate.spec.workers - len(new), 0))
        if idle and speculative and new:
            full = min(len(ledger) + idle, ledger.plan.max_evaluations)
            for more in speculative(gate.z_of(new[0])):
                for z in more.points:
                    if len(ledger) == full:
                        return True
                    gate.enter(z, more.purpose)
        return True

    def take(self, id: int) -> None:
        """Nothing is shown to the steps before the whole batch is back."""

    def close(self) -> None:
        """A batch leaves nothing unfinished."""
