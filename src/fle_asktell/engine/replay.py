"""Rebuild a run from what was asked and told.

A generator cannot be pickled or copied, and is dead once an exception has passed through it. But
the plan and the values, in their order, fix a run, so a new generator that is sent the old values
takes its place.
"""

import contextlib
from collections.abc import Generator, Mapping, Sequence
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
from attrs import evolve, field, frozen

from fle_asktell.arrays import Matrix
from fle_asktell.engine.search import Engine, Inherited
from fle_asktell.problem.settings import Plan
from fle_asktell.problem.values import Value
from fle_asktell.result import Batch, Estimate, Purpose, Result, Stop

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

    @classmethod
    def blank(cls, plan: Plan) -> "Transcript":
        return cls(plan, np.empty((0, plan.problem.n)))

    def bequeathed(self) -> "Transcript":
        """For a method that is to begin anew from all of it."""
        return evolve(self, inherited=len(self.points), inherited_values=len(self.values))

    def revised(self, **changes: Any) -> "Transcript":
        """The steps so far do not follow from the changed facts, so the method begins anew."""
        return evolve(self, end=None, estimate=None, **changes).bequeathed()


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
    engine = Engine(transcript.plan, _inherited(transcript) if transcript.inherited else None)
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
    engine = Engine(transcript.plan)
    engine.stand_at(_inherited(transcript.bequeathed()))
    return engine


def _inherited(transcript: Transcript) -> Inherited:
    count = transcript.inherited
    batch = Batch(transcript.points[:count], tuple(transcript.purposes[:count]))
    values = dict(islice(transcript.values.items(), transcript.inherited_values))
    end = transcript.end if count == len(transcript.points) else None
    return Inherited(batch, values, end, transcript.is_amended, transcript.estimate)
