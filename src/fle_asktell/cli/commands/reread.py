"""Read the kept folders again, by the problem file as it is now. It runs no program."""

import re
from collections.abc import Iterator

from attrs import evolve

from fle_asktell.cli.commands.offline import OfflineEdits
from fle_asktell.cli.commands.study import checked, value_of
from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.cli.program.fingerprint import fingerprint_of
from fle_asktell.cli.program.process import STDOUT, outcome_in
from fle_asktell.cli.program.reading import Outcome
from fle_asktell.cli.text import listed
from fle_asktell.errors import InputError
from fle_asktell.journal import changes, records
from fle_asktell.problem.values import Value

_UNFINISHED = re.compile("timed out|killed by signal|printed more than")


def reread_folders(edits: OfflineEdits, problem: ProblemFile) -> Iterator[str]:
    """Record what has changed in one line of the journal, and say what that was."""
    run, outcomes = edits.run, dict(_outcomes(edits, problem))
    if not outcomes:
        raise InputError("no recorded evaluation has a folder to read. For pending ids, use run")
    form, values = changes.form_without(run, outcomes.keys()), dict[int, Value]()
    for id in outcomes:
        outcomes[id] = checked(outcomes[id], form)
        form = form.after(values.setdefault(id, value_of(outcomes[id], form)))
    if all(value.failed for value in values.values()):
        raise InputError(f"no folder gives a value, so nothing is changed. {_last(outcomes)}")
    new = {id: value for id, value in values.items() if not value.equals(run.values[id])}
    tells = [records.told(id, value, outcomes[id].reason) for id, value in new.items()]
    edits.journal.append([records.reread(tells, fingerprint_of(problem)["reading"])])
    yield f"Read {len(outcomes)} folders, and {len(new)} evaluations have changed."
    if lost := [id for id, value in new.items() if value.failed and not run.values[id].failed]:
        yield f"These now count as failed: {listed(lost)}. {_last({lost[-1]: outcomes[lost[-1]]})}"
    if kept := sorted(run.values.keys() - outcomes.keys()):
        yield f"These have no folder, did not finish or were corrected by hand: {listed(kept)}"


def _outcomes(edits: OfflineEdits, problem: ProblemFile) -> Iterator[tuple[int, Outcome]]:
    """The reason of a failure shows whether its program had ended, and with which exit code."""
    run, known = edits.run, edits.opened.evaluations
    for id in sorted(run.values.keys() & known.folders.keys() - known.corrected):
        folder, reason = problem.journal.parent / known.folders[id], run.reasons.get(id, "")
        if (folder / STDOUT).exists() and not _UNFINISHED.match(reason):
            crash = re.match(r"exit code (\d+)", reason)
            entries = problem.with_derived(edits.terms.params(run.points[id]))
            rules = problem if crash else evolve(problem, exit_codes=[0])
            yield id, outcome_in(folder, rules, int(crash[1]) if crash else 0, entries)


def _last(outcomes: dict[int, Outcome]) -> str:
    id = max(outcomes)
    return f"Id {id} fails with: {outcomes[id].reason}"
