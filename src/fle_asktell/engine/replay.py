"""Rebuild a run from what was asked and told.

A generator cannot be pickled or copied, and is dead once an exception has passed through it. But
the plan and the values fix a run, so a new generator that is sent the old values takes its place.
"""

import contextlib
from collections.abc import Generator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from attrs import field, frozen

from fle_asktell.arrays import Matrix
from fle_asktell.engine.search import Engine, Legacy
from fle_asktell.problem.settings import Plan
from fle_asktell.result import Batch, Purpose, Result, Stop

Batches: TypeAlias = Generator[Batch, Any, Result]


@frozen(eq=False)
class Transcript:
    """All that there is to know about a run, as plain data."""

    plan: Plan
    points: Matrix  # Those handed out. An id is a row.
    purposes: Sequence[Purpose] = ()
    values: Mapping[int, float] = field(factory=dict)
    reasons: Mapping[int, str] = field(factory=dict)
    inherited: int = 0  # Ids below this come from a method that could not be replayed.
    end: Stop | None = None

    @classmethod
    def blank(cls, plan: Plan) -> "Transcript":
        return cls(plan, np.empty((0, plan.problem.n)))


class Diverged(Exception):
    """The method no longer asks for the points of a transcript, from request `id` on."""

    def __init__(self, id: int) -> None:
        super().__init__(id)
        self.id = id


def replay(transcript: Transcript) -> tuple[Engine, Batches]:
    """An engine and its generator, which waits for the values of the last batch handed out.

    That batch is left open even if it is complete: should the step after it raise every time, the
    engine can still give a result.
    """
    engine = Engine(transcript.plan, _legacy(transcript))
    batches, ledger = engine.batches(), engine.ledger
    values: list[float] | None = None
    while True:
        first = len(ledger)
        with contextlib.suppress(StopIteration):
            batches.send(values)
        ids = range(first, min(len(ledger), len(transcript.points)))
        for id in ids:
            if not np.array_equal(ledger.points[id], transcript.points[id]):
                raise Diverged(id)
        if len(ledger) >= len(transcript.points):
            return engine, batches
        # The run has ended early, or waits for a value that the original did not need yet.
        if not ids or any(id not in transcript.values for id in ids):
            raise Diverged(len(ledger))
        values = [transcript.values[id] for id in ids]


def _legacy(transcript: Transcript) -> Legacy | None:
    count = transcript.inherited
    if not count:
        return None
    batch = Batch(transcript.points[:count], tuple(transcript.purposes[:count]))
    return Legacy(batch, transcript.end if count == len(transcript.points) else None)
