"""Rebuild a run from what was asked and told.

A generator cannot be pickled or copied, and is dead once an exception has passed through it. But
the plan and the values, in their order, fix a run, so a new generator that is sent the old values
takes its place.
"""

import contextlib
from collections.abc import Generator, Mapping, Sequence
from functools import reduce
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
from attrs import Factory, evolve, field, frozen

from fle_asktell.arrays import Matrix
from fle_asktell.engine.search import Engine, Inherited
from fle_asktell.problem.known import Known
from fle_asktell.problem.settings import Plan
from fle_asktell.problem.values import Form, Value
from fle_asktell.result import Batch, Estimate, Purpose, Result, Sensitivity, Stop
from fle_asktell.strategies.minima import Listing

Batches: TypeAlias = Generator[Batch, Any, Result]


@frozen(eq=False)
class Transcript:
    """All that there is to know about a run, as plain data."""

    plan: Plan
    points: Matrix  # Those handed out. An id is a row.
    purposes: Sequence[Purpose] = ()
    values: Mapping[int, Value] = field(factory=dict)  # In the order in which they were told.
    reasons: Mapping[int, str] = field(factory=dict)
    inherited: int = 0  # Ids below this come from before the method last began anew.
    end: Stop | None = None
    inherited_values: int = 0  # How many values that method had been told.
    is_amended: bool = False
    estimate: Estimate | None = None  # The latest on record, for a report with no replay.
    sensitivity: Sensitivity | None = None  # The same, once the run has ended.
    minima: tuple[Listing, ...] = ()  # The latest on record.
    added: Known = field(  # Evaluations that nobody asked for, the latest first.
        default=Factory(lambda run: Known.none(run.plan.problem.n), takes_self=True)
    )
    unseen: int = 0  # How many of them have come since the method last began anew.

    @classmethod
    def blank(cls, plan: Plan) -> "Transcript":
        return cls(plan, np.empty((0, plan.problem.n)))

    def bequeathed(self) -> "Transcript":
        """For a method that is to begin anew from all of it."""
        return evolve(self, inherited=len(self.points), inherited_values=len(self.values), unseen=0)

    def revised(self, **changes: Any) -> "Transcript":
        """The steps so far do not follow from the changed facts, so the method begins anew."""
        unknown: dict[str, Any] = dict.fromkeys(["end", "estimate", "sensitivity"])
        return evolve(self, minima=(), **unknown, **changes).bequeathed()

    def split_added(self) -> tuple[Known, Known]:
        """Those that the method has not seen, and those that it has begun from."""
        is_unseen = np.arange(len(self.added.values)) < self.unseen
        return self.added.only(is_unseen), self.added.only(~is_unseen)

    def plan_with_added(self) -> Plan:
        """To the method, the added evaluations that it sees are more `history`."""
        seen = self.split_added()[1]
        form = reduce(Form.after, seen.values, self.plan.form)
        return evolve(self.plan, known=seen.before(self.plan.known), form=form)


class Diverged(Exception):
    """The method no longer asks for the points of a transcript, from request `id` on."""

    def __init__(self, id: int) -> None:
        super().__init__(id)
        self.id = id


def replay(transcript: Transcript) -> tuple[Engine, Batches]:
    """An engine and its generator, which has just made the last request that was handed out.

    It is sent no value beyond that: should the next step raise every time, the engine can still
    give a result. But a run that had ended must end again, or another release would reopen it.
    """
    inherited = _inherited(transcript) if transcript.inherited else None
    engine = Engine(transcript.plan_with_added(), inherited)
    batches, ledger = engine.batches(), engine.ledger
    told = islice(transcript.values.items(), transcript.inherited_values, None)
    sent: dict[int, Value] | None = None
    while True:
        first = len(ledger)
        with contextlib.suppress(StopIteration):
            batches.send(sent)
        for id in range(first, min(len(ledger), len(transcript.points))):
            if not np.array_equal(ledger.points[id], transcript.points[id]):
                raise Diverged(id)
        if len(ledger) >= len(transcript.points) and (transcript.end is None or engine.is_over):
            return engine, batches
        # The run may have ended early, or wait for a value that the original did not need yet.
        sent = dict(islice(told, 1))
        if engine.is_over or not any(map(ledger.lacks, sent)):
            raise Diverged(min(len(ledger), len(transcript.points)))


def at_rest(transcript: Transcript) -> Engine:
    """An engine that knows the evaluations and takes no step. It costs no replay."""
    transcript = transcript.bequeathed()
    engine = Engine(transcript.plan_with_added())
    engine.stand_at(_inherited(transcript))
    return engine


def _inherited(transcript: Transcript) -> Inherited:
    count = transcript.inherited
    batch = Batch(transcript.points[:count], tuple(transcript.purposes[:count]))
    values = dict(islice(transcript.values.items(), transcript.inherited_values))
    end = transcript.end if count == len(transcript.points) else None
    findings = transcript.estimate, transcript.sensitivity, transcript.minima
    return Inherited(batch, values, end, transcript.is_amended, *findings)
