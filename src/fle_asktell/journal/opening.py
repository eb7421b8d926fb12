"""The ways to come by a run: a new one, or the one in a journal."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from attrs import evolve

from fle_asktell.errors import InputError, JournalError
from fle_asktell.journal.contents import Contents
from fle_asktell.journal.encoding import encoded
from fle_asktell.journal.file import Journal, as_path
from fle_asktell.journal.header import Difference, comparable, differences, header_of
from fle_asktell.journal.live import LiveRun
from fle_asktell.journal.reading import read_journal
from fle_asktell.problem.inputs import as_count, as_switch
from fle_asktell.problem.settings import Plan
from fle_asktell.record.events import Amended, Event, Rebudgeted
from fle_asktell.record.run import Run
from fle_asktell.wording.messages import Message, listed
from fle_asktell.wording.terms import Terms

_ANOTHER_RUN = (
    "The journal {path} belongs to another run: {differences}. Restore the settings, or "
    "{pass amend=True} to change them and keep the evaluations"
)
_NOT_AMENDABLE = "The journal {path} cannot be amended: {cause}. Choose a new journal"


def begin(plan: Plan, settings: Mapping[str, Any], wait: float = 0.0) -> LiveRun:
    """A new run, or the same one from its journal, whose lock it will `wait` some seconds for."""
    may_amend = as_switch(settings.get("amend") or False, "amend")
    if settings.get("journal") is None:
        return LiveRun(Contents(Run(plan)))
    with Journal(as_path(settings["journal"]), wait).released_on_error() as journal:
        if (contents := journal.open()) is None:
            return LiveRun(Contents(Run(plan)), journal, [header_of(plan)])
        plan = with_stored(plan, contents.run.plan, settings)
        if found := changes_to(contents.run.plan, plan):
            if not may_amend:
                raise _refusal(journal.path, found, plan.terms)
            return _changed(contents, journal, Amended(plan))
        contents.run.restate(plan.terms)
        return _continued(contents, journal, settings.get("max_evaluations"))


def resume(path: str | os.PathLike[str], max_evaluations: int | None, wait: float = 0.0) -> LiveRun:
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


def changes_to(stored: Plan, plan: Plan) -> list[Difference]:
    """Those that need an amendment, which another budget does not."""
    plan = evolve(plan, max_evaluations=stored.max_evaluations)
    return list(differences(comparable(stored), comparable(plan)))


def _refusal(path: Path, found: list[Difference], terms: Terms) -> JournalError:
    named = listed((each.message for each in found), separator="; ")
    return JournalError(terms.reworded(Message.of(_ANOTHER_RUN, path=path, differences=named)))


def _continued(contents: Contents, journal: Journal, max_evaluations: int | None) -> LiveRun:
    """What was handed out cannot be taken back, so no budget is below that."""
    stored, made = contents.run.plan.max_evaluations, contents.run.table.requested
    given = stored if max_evaluations is None else as_count(max_evaluations, "max_evaluations")
    if (budget := max(given, made)) == stored:
        return LiveRun(contents, journal)
    return _changed(contents, journal, Rebudgeted(budget))


def _changed(contents: Contents, journal: Journal, event: Event) -> LiveRun:
    """The change is taken from its record, so that the run is the one that a later reader gets."""
    (record,) = encoded(event, contents.run)
    try:
        contents.take(record)
    except InputError as error:
        raise JournalError(Message.of(_NOT_AMENDABLE, path=journal.path, cause=error)) from None
    return LiveRun(contents, journal, [record])
