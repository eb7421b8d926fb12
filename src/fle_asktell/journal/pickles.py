"""A pickled optimizer holds the records of a journal, so it opens wherever a journal does."""

from types import SimpleNamespace
from typing import TypeAlias

from fle_asktell.journal.contents import Contents
from fle_asktell.journal.encoding import encoded
from fle_asktell.journal.header import header_of
from fle_asktell.journal.legacy.pickles import from_first_release
from fle_asktell.journal.values import Record
from fle_asktell.record.run import Run

Pickled: TypeAlias = list[Record] | SimpleNamespace


def pickled(run: Run) -> Pickled:
    return [header_of(run.plan), *(line for event in run.events() for line in encoded(event, run))]


def unpickled(state: Pickled) -> Contents:
    if isinstance(state, SimpleNamespace):
        return Contents(from_first_release(state))
    contents = Contents.of(state[0])
    for record in state[1:]:
        contents.take(record)
    return contents
