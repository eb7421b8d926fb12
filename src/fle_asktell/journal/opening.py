"""The ways to come by a run: a new one, the one in a journal, or a copy of that."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from attrs import evolve, field, frozen

from fle_asktell.engine.replay import Transcript
from fle_asktell.errors import InputError, JournalError
from fle_asktell.journal import records
from fle_asktell.journal.evaluations import Evaluations
from fle_asktell.journal.file import Journal, as_path
from fle_asktell.journal.header import Difference, comparable, differences, header_of
from fle_asktell.journal.reading import Contents, read_journal
from fle_asktell.journal.values import Record
from fle_asktell.problem.inputs import as_count, as_switch
from fle_asktell.problem.settings import Plan
from fle_asktell.wording.messages import Message, listed
from fle_asktell.wording.terms import Terms

_ANOTHER_RUN = (
    "The journal {path} belongs to another run: {differences}. Restore the settings, or "
    "{pass amend=True} to change them and keep the evaluations"
)
_NOT_AMENDABLE = "The journal {path} cannot be amended: {cause}. Choose a new journal"


@frozen(eq=False)
class Opened:
    """A run, and its locked journal if it has one.

    The `news` are what the journal lacks. They wait until the engine accepts the problem.
    """

    transcript: Transcript
    journal: Journal | None = None
    news: tuple[Record, ...] = ()
    evaluations: Evaluations = field(factory=Evaluations)

    def in_terms(self, terms: Terms) -> "Opened":
        """The texts that are no longer listed belong to its evaluations, so they stay."""
        run = self.transcript
        terms = evolve(terms, former=run.plan.terms.former)
        return evolve(self, transcript=evolve(run, plan=run.plan.in_terms(terms)))


def begin(plan: Plan, settings: Mapping[str, Any], wait: float = 0.0) -> Opened:
    """A new run, or the same one from its journal, whose lock it will `wait` some seconds for."""
    may_amend = as_switch(settings.get("amend") or False, "amend")
    if settings.get("journal") is None:
        return Opened(Transcript.blank(plan))
    with Journal(as_path(settings["journal"]), wait).released_on_error() as journal:
        if (contents := journal.open()) is None:
            return Opened(Transcript.blank(plan), journal, (header_of(plan),))
        plan = with_stored(plan, contents.transcript.plan, settings)
        if found := changes_to(contents, plan):
            if not may_amend:
                raise _refusal(journal.path, found, plan.terms)
            return _amended(contents, journal, plan)
        return _continued(contents, journal, settings.get("max_evaluations")).in_terms(plan.terms)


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
    """A seed or a budget that the caller leaves open stays as it was, and so do a file's terms."""
    seed = stored.seed if settings.get("rng") is None else plan.seed
    budget = (stored if settings.get("max_evaluations") is None else plan).max_evaluations
    is_alike = plan.problem.n == stored.problem.n and not plan.terms.is_stated
    if stored.terms.is_from_file and is_alike:
        plan = plan.in_terms(_labels_for(plan, stored.terms))
    return evolve(plan, seed=seed, max_evaluations=budget)


def _labels_for(plan: Plan, terms: Terms) -> Terms:
    """Those of the `terms` that still fit."""
    count = plan.form.limits and plan.form.limits.blocks[0].size
    outputs = terms.outputs * (len(terms.outputs) == count)
    own = plan.terms
    return evolve(terms, rows=(), outputs=outputs, discrete=own.discrete, former=own.former)


def changes_to(contents: Contents, plan: Plan) -> list[Difference]:
    """Those that need an amendment, which another budget does not."""
    stored = contents.transcript.plan
    plan = evolve(plan, max_evaluations=stored.max_evaluations)
    return list(differences(comparable(stored), comparable(plan)))


def _refusal(path: Path, found: list[Difference], terms: Terms) -> JournalError:
    named = listed((each.message for each in found), separator="; ")
    return JournalError(terms.reworded(Message.of(_ANOTHER_RUN, path=path, differences=named)))


def _amended(contents: Contents, journal: Journal, plan: Plan) -> Opened:
    news = records.amendment(header_of(plan))
    try:
        contents.reader.add(news)
    except InputError as error:
        raise JournalError(Message.of(_NOT_AMENDABLE, path=journal.path, cause=error)) from None
    return Opened(contents.reader.transcript(), journal, (news,), contents.evaluations)


def _continued(contents: Contents, journal: Journal, max_evaluations: int | None) -> Opened:
    """What was handed out cannot be taken back, so no budget is below that."""
    stored = contents.transcript
    opened = Opened(stored, journal, (), contents.evaluations)
    if max_evaluations is None:
        return opened
    budget = max(as_count(max_evaluations, "max_evaluations"), len(stored.points))
    if budget == stored.plan.max_evaluations:
        return opened
    transcript = evolve(stored, plan=stored.plan.with_budget(budget, len(stored.points)), end=None)
    return evolve(opened, transcript=transcript, news=(records.budget(budget),))
