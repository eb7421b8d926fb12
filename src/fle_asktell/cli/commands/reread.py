"""Read the kept folders again, by the problem file as it is now. It runs no program."""

from collections.abc import Iterator
from typing import Self

from attrs import evolve, frozen

from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.cli.program.fingerprint import reading_of
from fle_asktell.cli.program.outcomes import Outcome, file_key
from fle_asktell.cli.program.process import STDOUT, outcome_in
from fle_asktell.cli.text import listed
from fle_asktell.errors import InputError
from fle_asktell.journal import encoding, notes
from fle_asktell.journal.evaluations import Evaluations, Failure
from fle_asktell.journal.values import Record
from fle_asktell.problem.values import Value
from fle_asktell.record.events import Told
from fle_asktell.record.run import Run

_UNFINISHED = {Failure.TIMEOUT, Failure.SIGNAL, Failure.TOO_MUCH, Failure.TOLD}
_UNTRUSTED = {Failure.STALE, Failure.SHARED}


@frozen(eq=False)
class Rereading:
    """What the folders give now. It changes nothing until its `record` is written."""

    run: Run
    reading: str  # The fingerprint of its rules.
    outcomes: dict[int, Outcome]
    values: dict[int, Value]
    printed: dict[str, str]

    @classmethod
    def of(cls, run: Run, known: Evaluations, problem: ProblemFile) -> Self:
        outcomes = dict(_outcomes(run, known, problem))
        form, values = run.table.form_without(outcomes), {}
        printed = {key: own for key, own in known.printed.items() if key.startswith(file_key(""))}
        for id in outcomes:
            outcome = outcomes[id] = outcomes[id].checked(form, problem, printed)
            values[id] = outcome.value(form)
            form, printed = form.after(values[id]), printed | dict(outcome.printed)
        return cls(run, reading_of(problem), outcomes, values, printed)

    @property
    def is_fruitless(self) -> bool:
        return all(value.failed for value in self.values.values())

    @property
    def changed(self) -> list[int]:
        """A value is not given up because its file has been tidied away."""
        return [id for id in self._readable if not self.values[id].equals(self.run.table.value(id))]

    @property
    def misread(self) -> list[int]:
        """Those whose numbers on record are not the ones in their folders."""
        return [id for id in self.changed if not self.run.table.value(id).failed]

    def record(self, is_taken: bool = True) -> Record:
        """Unless it `is_taken`, the values on record stay, and count as read by these rules."""
        changed = set(self.changed)
        tells = [
            encoding.told(Told(id, self.values[id], own.reason)) | own.notes()
            for id in self._readable * is_taken
            if (own := self.outcomes[id]).reason != self.run.table.reason(id) or id in changed
        ]
        return notes.reread(tells, self.reading, self.printed)

    def news(self) -> Iterator[str]:
        count, changed = len(self.outcomes), len(self.changed)
        yield f"Read {count} folders, and {changed} evaluations have changed."
        if lost := [id for id in self.misread if self.values[id].failed]:
            yield f"These now count as failed: {listed(lost)}. {self._fault_of(lost[-1])}"
        if kept := sorted(self.run.table.told.keys() - self._readable):
            yield f"These have no output, did not finish or were corrected by hand: {listed(kept)}"

    def check_fruitful(self) -> None:
        if not self.outcomes:
            raise InputError(
                "no recorded evaluation has a folder to read. For pending ids, use run. To keep "
                "the values on record under other rules, use amend"
            )
        if self.is_fruitless:
            raise InputError(
                "no folder gives a value, so nothing is changed. If the old values hold, use "
                f"amend. {self._fault_of(max(self.outcomes))}"
            )

    @property
    def _readable(self) -> list[int]:
        lacking = {id for id, own in self.outcomes.items() if own.failure is Failure.NO_FILE}
        return [id for id in self.outcomes if id not in lacking or self.run.table.value(id).failed]

    def _fault_of(self, id: int) -> str:
        return f"Id {id} fails with: {self.outcomes[id].reason}"


def _outcomes(run: Run, known: Evaluations, problem: ProblemFile) -> Iterator[tuple[int, Outcome]]:
    """Of the programs that are known to have ended. Release 0.2.0 noted no times, or programs."""
    first_timed = known.fingerprints[0][0] if known.fingerprints else run.table.requested
    for id in sorted(run.table.told.keys() & known.folders.keys() - known.corrected):
        folder, failure = problem.journal.parent / known.folders[id], known.failures.get(id)
        has_ended = (id in known.spans or id < first_timed) and failure not in _UNFINISHED
        if has_ended and failure not in _UNTRUSTED and (folder / STDOUT).exists():
            entries = problem.with_derived(run.plan.terms.params(run.table.x(id)))
            is_coded = id in known.exit_codes or failure is Failure.EXIT
            rules = problem if is_coded else evolve(problem, exit_codes=[0])
            yield id, outcome_in(folder, rules, known.exit_codes.get(id, 0), entries)
