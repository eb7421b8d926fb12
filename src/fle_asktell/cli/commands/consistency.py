"""All values of a study must come from one program, and be read by one set of rules."""

from collections.abc import Iterator
from functools import cached_property
from itertools import count

from attrs import evolve, frozen

from fle_asktell.cli.commands.reread import Rereading
from fle_asktell.cli.program.fingerprint import program_changes, unaccepted
from fle_asktell.cli.program.named import shared_files
from fle_asktell.cli.program.scripts import is_job
from fle_asktell.cli.program.simulator import Simulator
from fle_asktell.cli.text import listed
from fle_asktell.errors import InputError
from fle_asktell.journal import notes
from fle_asktell.journal.evaluations import Evaluations, Failure, Fingerprint
from fle_asktell.journal.values import Record
from fle_asktell.record.run import Run

_MISREAD = (
    "The folders of these ids now read otherwise than in the release that ran them: {}. Id {} has "
    "{} on record, and now gives: {}. If that is right, use reread. If not, mend the rule first"
)
_MOVED = (
    "So far this study ran in the problem file's folder. In a folder of its own, the program lacks "
    "{}. List what it reads under copy or link. If it reads none of those, accept that with amend"
)


@frozen(eq=False)
class Comparison:
    """A study on record, beside its program as that is now."""

    run: Run
    known: Evaluations
    simulator: Simulator

    def objections(self, will_start: bool = True) -> Iterator[str]:
        """Why the study may not go on as it is. A job that is out may bring an old value."""
        now, known = self._now, self.known
        if self._has_values:
            yield from unaccepted(known, now, self._next_id)
        elif self._jobs_out + will_start > 1 and known.fingerprints:
            reading = known.fingerprints[-1][1].reading
            yield from unaccepted(known, evolve(now, reading=reading), self._next_id)
        ids = [id for id, failure in known.failures.items() if failure is Failure.UNLIKE]
        yield from (unlike(id, self.run.table.reason(id)) for id in ids[:1])

    def admit(self, will_start: bool = True) -> list[Record]:
        """The records with which the values so far hold under the present rules; or an error."""
        if objection := next(self.objections(will_start), None):
            raise InputError(objection)
        marks, now = self.known.fingerprints, self._now
        if not self._has_values:
            is_same = all(own.reading == now.reading for _, own in marks)
            return [] if is_same else [notes.reread([], now.reading, {})]
        if lost := self._lost_files:
            raise InputError(_MOVED.format(", ".join(lost)))
        return self._checked_folders() if self._is_of_a_release else []

    def _checked_folders(self) -> list[Record]:
        """The record that the folders of an earlier release give the values that it has read."""
        rereading = Rereading.of(self.run, self.known, self.simulator.problem)
        if (ids := rereading.misread) and not rereading.is_fruitless:
            old, new = (
                self.run.plan.terms.signed(self.run.table.value(ids[0]).fun),
                rereading.outcomes,
            )
            now_read = new[ids[0]].reason or new[ids[0]]
            raise InputError(_MISREAD.format(listed(ids), ids[0], old, now_read))
        return [rereading.record(is_taken=False)]

    def program_records(self) -> list[Record]:
        """Its fingerprint, if that is new."""
        marks, now = self.known.fingerprints, self._now
        now = evolve(now, reading=marks[-1][1].reading) if marks and self._has_values else now
        first = self._next_id if self._has_values else 0
        return [] if marks and marks[-1][1] == now else [notes.program(first, now)]

    def amendment(self) -> tuple[list[Record], list[str]]:
        """The records that accept all changes, and lines that name those."""
        marks, now = self.known.fingerprints, self._now
        if lost := self._lost_files:
            line = f"The program runs without {', '.join(lost)}, and the values so far are kept."
            return [*self._checked_folders(), *self.program_records()], [line]
        if not marks:
            return [], []
        what = program_changes(marks[-1][1], now)
        # A study of an earlier release stays marked as one, until `admit` has checked its folders.
        news = [
            record | {"files": None} if marks[-1][1].files is None else record
            for record in self.program_records() * bool(what)
        ]
        lines = [f"{what} changed, and the values so far are kept."] * bool(what)
        if any(own.reading != now.reading for _, own in marks):
            rereading = Rereading.of(self.run, self.known, self.simulator.problem)
            news.append(rereading.record(is_taken=not rereading.is_fruitless))
            if rereading.is_fruitless:
                lines.append("No folder can be read by the present rules, so the values are kept.")
            else:
                lines += ["The folders are reread by the present rules.", *rereading.news()]
        return news, lines

    @cached_property
    def _now(self) -> Fingerprint:
        """A shared file that was last written while programs ran is their log, and no input."""
        now, known = self.simulator.fingerprint, self.known
        if not known.fingerprints or (before := known.fingerprints[-1][1].files) is None:
            return now
        has_begun = known.folders.keys() - self.run.table.told.keys()
        end = max((span.ended for span in known.spans.values()), default=0.0)
        shared = shared_files(self.simulator.problem).items()
        logs = {name for name, path in shared if has_begun or path.stat().st_mtime <= end + 1e-3}
        files = {name: own for name, own in (now.files or {}).items() if name not in logs}
        return evolve(now, files=files | {name: before[name] for name in logs & before.keys()})

    @cached_property
    def _has_values(self) -> bool:
        """Also one that only waits for a unit."""
        table, known = self.run.table, self.known
        has_worked = any(id in table.told and not table.value(id).failed for id in known.folders)
        return has_worked or Failure.UNLIKE in known.failures.values()

    @property
    def _is_of_a_release(self) -> bool:
        """Whether it has values from one up to 0.3.0, and has not gone on since."""
        marks = self.known.fingerprints
        return self._has_values and not (marks and marks[-1][1].files is not None)

    @property
    def _lost_files(self) -> list[str]:
        """Those releases ran a program beside the problem file, unless it was given files."""
        problem = self.simulator.problem
        ran_apart = problem.templates or problem.copies or problem.links or problem.output_files
        return self.simulator.lacking if self._is_of_a_release and not ran_apart else []

    @property
    def _jobs_out(self) -> int:
        home = self.simulator.problem.journal.parent
        waiting = (path for id, path in self.known.folders.items() if id not in self.run.table.told)
        return sum(is_job(home / path) for path in waiting)

    @property
    def _next_id(self) -> int:
        """The first that a program would now be run for."""
        return next(id for id in count() if id not in self.run.table.told)


def unlike(id: int, reason: str | None) -> str:
    advice = "Then use reread, or retry if its folder is gone"
    return f"Id {id} cannot be compared with the others: {reason}. {advice}"
