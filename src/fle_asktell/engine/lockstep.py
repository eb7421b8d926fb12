"""Serve a proposal in lockstep: one batch goes out, and all of it is waited for."""

import contextlib

from fle_asktell.engine.exchange import Trade
from fle_asktell.engine.gate import Gate, NoBudget
from fle_asktell.result import Stop
from fle_asktell.steps.protocol import Point, Proposal


def in_lockstep(gate: Gate, proposal: Proposal) -> Trade[list[Point] | Stop]:
    """The steps see the values in the order of the points, however they came in."""
    first, ids = len(gate.ledger), []
    with contextlib.suppress(NoBudget):
        for z in proposal.points:
            ids.append(gate.enter(z, proposal.purpose))
    _fill_workers(gate, proposal, first)
    yield from gate.exchange.catch_up(0)
    gate.recall(id for id in ids if id is not None)
    gate.recall(range(first, len(gate.ledger)))
    if len(ids) < len(proposal.points):
        return gate.out_of_budget()
    return gate.ending() or list(map(gate.answer, ids, proposal.points))


def _fill_workers(gate: Gate, proposal: Proposal, first: int) -> None:
    """Add spare points until the batch keeps every worker busy in its last round."""
    ledger = gate.ledger
    idle = (first - len(ledger)) % gate.plan.batch_size
    if not idle or proposal.spares is None:
        return
    full = min(len(ledger) + idle, gate.plan.max_evaluations)
    for spare in proposal.spares(gate.space.to_z(ledger.points[first])):
        for z in spare.points:
            if len(ledger) == full:
                return
            gate.enter(z, spare.purpose)
