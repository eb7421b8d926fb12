"""Whether a journal holds the run that the caller means, and with which budget it goes on."""

import json
from pathlib import Path

from attrs import evolve

from fle_asktell.errors import JournalError
from fle_asktell.inputs import as_count
from fle_asktell.journal.header import Record, differences, header_of
from fle_asktell.journal.reading import Contents
from fle_asktell.replay import Transcript
from fle_asktell.settings import Plan


def existing(contents: Contents | None, path: Path) -> Contents:
    if contents is None:
        raise JournalError(f"There is no run in {path}: the journal is missing or empty")
    return contents


def check_same_run(
    contents: Contents, plan: Plan, has_seed: bool, metadata: Record | None, path: Path
) -> None:
    """All must agree but the budget, and a seed or metadata that the caller leaves open."""
    stored = contents.transcript.plan
    seed = plan.seed if has_seed else stored.seed
    plan = evolve(plan, max_evaluations=stored.max_evaluations, seed=seed)
    # The round trip turns tuples into lists, as it did for what is stored.
    metadata = contents.metadata if metadata is None else json.loads(json.dumps(metadata))
    if found := list(differences(header_of(stored, contents.metadata), header_of(plan, metadata))):
        raise JournalError(
            f"The journal {path} belongs to another run: {'; '.join(found)}. Restore the "
            "settings, or choose a new journal and pass the old run's result as `history`"
        )


def with_budget(transcript: Transcript, max_evaluations: int | None) -> Transcript:
    """The same object if nothing changes. What was handed out cannot be taken back."""
    if max_evaluations is None:
        return transcript
    budget = max(as_count(max_evaluations, "max_evaluations"), len(transcript.points))
    if budget == transcript.plan.max_evaluations:
        return transcript
    return evolve(transcript, plan=evolve(transcript.plan, max_evaluations=budget), end=None)
