"""Rebuild a run from what was asked and told.

A generator cannot be pickled or copied, and is dead once an exception has passed through it. But
the plan and the values fix a run, so a new generator that is sent the old values takes its place.
"""

from collections.abc import Generator, Mapping
from typing import Any, TypeAlias

import numpy as np
from attrs import field, frozen

from fle_asktell.arrays import Matrix
from fle_asktell.engine import Engine
from fle_asktell.errors import ReplayError
from fle_asktell.result import Batch, Result
from fle_asktell.settings import Plan

Batches: TypeAlias = Generator[Batch, Any, Result]


@frozen(eq=False)
class Transcript:
    """All that there is to know about a run, as plain data."""

    plan: Plan
    points: Matrix  # Those handed out. An id is a row.
    values: Mapping[int, float] = field(factory=dict)
    reasons: Mapping[int, str] = field(factory=dict)


def replay(transcript: Transcript) -> tuple[Engine, Batches]:
    """An engine and its generator, which waits for the values of the last batch handed out.

    That batch is left open even if it is complete: should the step after it raise every time, the
    engine can still give a result.
    """
    engine = Engine(transcript.plan)
    batches, ledger = engine.batches(), engine.ledger
    next(batches)
    while True:
        ids = range(len(ledger.values), min(len(ledger), len(transcript.points)))
        for id in ids:
            if not np.array_equal(ledger.points[id], transcript.points[id]):
                raise ReplayError(id)
        if len(ledger) >= len(transcript.points):
            return engine, batches
        try:
            batches.send([transcript.values[id] for id in ids])
        except StopIteration:
            raise ReplayError(len(ledger)) from None
