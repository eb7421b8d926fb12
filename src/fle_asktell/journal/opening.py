"""The ways to come by a run: a new one, the one in a journal, or a copy of that."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from attrs import evolve, field, frozen
from numpy.typing import ArrayLike

from fle_asktell.engine.replay import Transcript
from fle_asktell.errors import JournalError
from fle_asktell.journal import records
from fle_asktell.journal.file import Journal, as_path
from fle_asktell.journal.header import differences, header_of
from fle_asktell.journal.reading import Contents, read_journal
from fle_asktell.journal.values import Record
from fle_asktell.messages import Message
from fle_asktell.problem.inputs import as_count
from fle_asktell.problem.settings import OptimizerSettings, Plan, read_plan

_ANOTHER_RUN = (
    "The journal {path} belongs to another run: {differences}. Restore the settings, or choose a "
    "new journal and {pass the old run's result} as `history`"
)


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

    The `metadata` is JSON that gives the numbers their meaning, so on a resume it must be the same.
    """
    plan = read_plan(x0, settings, OptimizerSettings)
    if settings.get("journal") is None:
        return Opened(Transcript.blank(plan))
    with Journal(as_path(settings["journal"]), wait).released_on_error() as journal:
        if (contents := journal.open()) is None:
            header = header_of(plan, metadata or {})
            return Opened(Transcript.blank(plan), journal, (header,), header["metadata"])
        _check_same_run(contents, plan, settings.get("rng") is not None, metadata, journal.path)
        return _continued(contents, journal, settings.get("max_evaluations"))


def resume(path: str | os.PathLike[str], max_evaluations: int | None) -> Opened:
    with Journal(as_path(path)).released_on_error() as journal:
        return _continued(_existing(journal.open(), journal.path), journal, max_evaluations)


def view(path: str | os.PathLike[str]) -> Opened:
    """A copy of the run in a journal. It neither locks nor writes the file."""
    file = as_path(path)
    contents = _existing(read_journal(file), file)
    return Opened(contents.transcript, metadata=contents.metadata)


def _existing(contents: Contents | None, path: Path) -> Contents:
    if contents is None:
        raise JournalError(f"There is no run in {path}: the journal is missing or empty")
    return contents


def _check_same_run(
    contents: Contents, plan: Plan, has_seed: bool, metadata: Record | None, path: Path
) -> None:
    """All must agree but the budget, and a seed or metadata that the caller leaves open."""
    stored = contents.transcript.plan
    seed = plan.seed if has_seed else stored.seed
    plan = evolve(plan, max_evaluations=stored.max_evaluations, seed=seed)
    # The round trip turns tuples into lists, as it did for what is stored.
    metadata = contents.metadata if metadata is None else json.loads(json.dumps(metadata))
    if found := list(differences(header_of(stored, contents.metadata), header_of(plan, metadata))):
        listed = Message.joined("; ", found)
        raise JournalError(Message.of(_ANOTHER_RUN, path=path, differences=listed))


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
