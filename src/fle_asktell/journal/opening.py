"""The ways to come by a run: a new one, the one in a journal, or a copy of that."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import ArrayLike

from fle_asktell.engine.replay import Transcript
from fle_asktell.errors import InputError, JournalError
from fle_asktell.journal import records
from fle_asktell.journal.file import Journal, as_path
from fle_asktell.journal.header import Difference, differences, header_of
from fle_asktell.journal.reading import Contents, read_journal
from fle_asktell.journal.values import Record
from fle_asktell.messages import Message
from fle_asktell.problem.inputs import as_count, show
from fle_asktell.problem.settings import OptimizerSettings, Plan, read_plan

_ANOTHER_RUN = (
    "The journal {path} belongs to another run: {differences}. Restore the settings, or "
    "{pass amend=True} to change them and keep the evaluations"
)
_NOT_AMENDABLE = "The journal {path} cannot be amended: {cause}. Choose a new journal"
_NAMED = 5


@frozen(eq=False)
class Opened:
    """A run, and its locked journal if it has one.

    The `news` are what the journal lacks. They wait until the engine accepts the problem.
    """

    transcript: Transcript
    journal: Journal | None = None
    news: tuple[Record, ...] = ()
    metadata: Record = field(factory=dict)


def begin(
    x0: ArrayLike, settings: Mapping[str, Any], metadata: Record | None = None, wait: float = 0.0
) -> Opened:
    """A new run, or the same one from its journal, whose lock it will `wait` some seconds for.

    The `metadata` is JSON that gives the numbers their meaning, and counts as a setting.
    """
    plan = read_plan(x0, settings, OptimizerSettings)
    if not isinstance(may_amend := settings.get("amend") or False, bool | np.bool_):
        raise InputError(f"amend must be True or False, not {show(may_amend)}")
    if settings.get("journal") is None:
        return Opened(Transcript.blank(plan), metadata=metadata or {})
    with Journal(as_path(settings["journal"]), wait).released_on_error() as journal:
        if (contents := journal.open()) is None:
            header = header_of(plan, metadata or {})
            return Opened(Transcript.blank(plan), journal, (header,), header["metadata"])
        plan = with_stored(plan, contents.transcript.plan, settings)
        if found := changes_to(contents, plan, metadata):
            if not may_amend:
                raise refusal(journal.path, found)
            return _amended(contents, journal, plan, metadata)
        return _continued(contents, journal, settings.get("max_evaluations"))


def resume(path: str | os.PathLike[str], max_evaluations: int | None, wait: float = 0.0) -> Opened:
    with Journal(as_path(path), wait).released_on_error() as journal:
        return _continued(_existing(journal.open(), journal.path), journal, max_evaluations)


def view(path: str | os.PathLike[str]) -> Contents:
    """The run in a journal. It neither locks nor writes the file."""
    file = as_path(path)
    return _existing(read_journal(file), file)


def _existing(contents: Contents | None, path: Path) -> Contents:
    if contents is None:
        raise JournalError(f"There is no run in {path}: the journal is missing or empty")
    return contents


def with_stored(plan: Plan, stored: Plan, settings: Mapping[str, Any]) -> Plan:
    """A seed or a budget that the caller leaves open stays as it was."""
    seed = stored.seed if settings.get("rng") is None else plan.seed
    budget = (stored if settings.get("max_evaluations") is None else plan).max_evaluations
    return evolve(plan, seed=seed, max_evaluations=budget)


def changes_to(contents: Contents, plan: Plan, metadata: Record | None) -> list[Difference]:
    """Those that need an amendment, which another budget does not."""
    stored = contents.transcript.plan
    plan = evolve(plan, max_evaluations=stored.max_evaluations)
    # The round trip turns tuples into lists, as it did for what is stored.
    metadata = contents.metadata if metadata is None else json.loads(json.dumps(metadata))
    return list(differences(header_of(stored, contents.metadata), header_of(plan, metadata)))


def refusal(path: Path, found: list[Difference]) -> JournalError:
    more = [f"and {len(found) - _NAMED} more"] * (len(found) > _NAMED)
    listed = Message.joined("; ", [*(each.message for each in found[:_NAMED]), *more])
    return JournalError(Message.of(_ANOTHER_RUN, path=path, differences=listed))


def _amended(contents: Contents, journal: Journal, plan: Plan, metadata: Record | None) -> Opened:
    metadata = contents.metadata if metadata is None else metadata
    news = records.amendment(header_of(plan, metadata))
    try:
        contents.reader.add(news)
    except InputError as error:
        raise JournalError(Message.of(_NOT_AMENDABLE, path=journal.path, cause=error)) from None
    return Opened(contents.reader.transcript(), journal, (news,), metadata)


def _continued(contents: Contents, journal: Journal, max_evaluations: int | None) -> Opened:
    """What was handed out cannot be taken back, so no budget is below that."""
    stored = contents.transcript
    opened = Opened(stored, journal, metadata=contents.metadata)
    if max_evaluations is None:
        return opened
    budget = max(as_count(max_evaluations, "max_evaluations"), len(stored.points))
    if budget == stored.plan.max_evaluations:
        return opened
    transcript = evolve(stored, plan=evolve(stored.plan, max_evaluations=budget), end=None)
    return evolve(opened, transcript=transcript, news=(records.budget(budget),))
