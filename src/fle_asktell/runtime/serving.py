"""Serve tasks side by side: they share the workers, and each goes on when its points are back.

A task is a generator. It yields a gate and a proposal for it, and is sent the answers; or else
a stop, if the values or the budget end its descent.
"""

from collections.abc import Generator
from typing import Any, TypeAlias, TypeVar

from attrs import define

from fle_asktell.result import Stop
from fle_asktell.runtime.gate import Gate
from fle_asktell.runtime.ledger import Ledger, Waiting
from fle_asktell.runtime.lockstep import Lockstep
from fle_asktell.runtime.rolling import Rolling
from fle_asktell.steps.protocol import Point, Proposal, Step

_Outcome = TypeVar("_Outcome")
Task: TypeAlias = Generator[tuple[Gate, Proposal], list[Point] | Stop, _Outcome]


def serve(ledger: Ledger, *tasks: Task[Any]) -> Waiting[None]:
    """Until one of them returns. Earlier ones are the first to get a free worker."""
    lockstep = ledger.plan.lockstep
    clients = [_Client(task, lockstep, is_alone=len(tasks) == 1) for task in tasks]
    while all(client.advance() for client in clients):
        services = [client.service for client in clients if client.service]
        may_wait = all([service.fill_workers() for service in services])  # noqa: C419
        if lockstep:
            yield from ledger.catch_up(0)
        elif may_wait and ledger.running:
            id = yield from ledger.next_value()
            for service in services:
                service.take(id)
    for client in clients:
        client.close()
    if lockstep:
        yield from ledger.catch_up(0)


def served(gate: Gate, step: Step[_Outcome]) -> Task[_Outcome | Stop]:
    """Run a step that belongs to no descent. It gives the stop instead, if the run ends first."""
    answers: Any = None
    while not isinstance(answers, Stop):
        try:
            proposal = step.send(answers)
        except StopIteration as end:
            outcome: _Outcome = end.value
            return outcome
        answers = yield gate, proposal
    return answers


@define(eq=False)
class _Client:
    task: Task[Any]
    lockstep: bool
    is_alone: bool
    service: Lockstep | Rolling | None = None

    def advance(self) -> bool:
        """Run the task until it has to wait. False if it has returned."""
        answers: Any = self.service and self.service.answers()
        while self.service is None or answers is not None:
            try:
                gate, proposal = self.task.send(answers)
            except StopIteration:
                return False
            if self.service is None or self.service.gate is not gate:
                self.close()
                self.service = Lockstep(gate) if self.lockstep else Rolling(gate, self.is_alone)
            self.service.begin(proposal)
            answers = self.service.answers()
        return True

    def close(self) -> None:
        if self.service is not None:
            self.service.close()
