"""A run with its method: begin it, resume it, or try the problem file without recording it."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from attrs import frozen

from fle_asktell.cli.commands.consistency import Comparison
from fle_asktell.cli.output.wording import for_a_shell
from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.cli.problem_file.differences import plan_changes
from fle_asktell.cli.problem_file.settings import plan_of
from fle_asktell.cli.program.outcomes import Outcome
from fle_asktell.cli.program.simulator import Simulator
from fle_asktell.cli.text import say
from fle_asktell.errors import InputError, JournalError
from fle_asktell.journal import notes, opening
from fle_asktell.journal.contents import Contents
from fle_asktell.journal.evaluations import Span
from fle_asktell.journal.file import as_path
from fle_asktell.journal.live import LiveRun
from fle_asktell.journal.lock import is_held
from fle_asktell.journal.reading import read_journal
from fle_asktell.optimizer import Optimizer, optimizer_for
from fle_asktell.problem.settings import Plan
from fle_asktell.problem.times import shown
from fle_asktell.problem.values import Value
from fle_asktell.record.amendment import amended
from fle_asktell.record.events import Told
from fle_asktell.wording.messages import listed
from fle_asktell.wording.terms import Terms

_PATIENCE = 5.0  # Seconds.
_UNAMENDED = (
    "The problem file differs from its journal {}: {}. Use amend to accept that and keep the "
    "evaluations, or name a new journal"
)
_NOT_AMENDABLE = (
    "The problem file does not fit its journal {}: {}. Undo that, or export the study and give the "
    "file as the history of a new journal"
)


@frozen(eq=False)
class Study:
    optimizer: Optimizer
    live: LiveRun
    problem: ProblemFile

    @classmethod
    def of(cls, live: LiveRun, problem: ProblemFile) -> "Study":
        return cls(optimizer_for(live), live, problem)

    @property
    def plan(self) -> Plan:
        return self.live.run.plan

    @property
    def home(self) -> Path:
        return self.problem.journal.parent

    @property
    def terms(self) -> Terms:
        return self.plan.terms

    def value_of(self, outcome: Outcome) -> Value:
        return outcome.value(self.live.run.table.form)

    def checked(self, outcome: Outcome) -> Outcome:
        printed = self.live.evaluations.printed
        return outcome.checked(self.live.run.table.form, self.problem, printed)

    def tell(self, id: int, outcome: Outcome, span: Span | None) -> Outcome:
        """Record an evaluation, and return it as it was told."""
        outcome = self.checked(outcome)
        try:
            if span is not None:
                self.live.note(notes.took(id, span))
            self.live.write(Told(id, self.value_of(outcome), outcome.reason), outcome.notes())
        except JournalError as error:
            raise JournalError(f"{error}. Request {id} had the value {outcome}") from None
        self.live.advance()
        return outcome

    def folder_of(self, id: int) -> Path | None:
        path = self.live.evaluations.folders.get(id)
        return None if path is None else self.home / path

    def note_folder(self, id: int, folder: Path) -> None:
        self.live.note(notes.folder(id, folder.relative_to(self.home).as_posix()))

    def admit(self, simulator: Simulator, will_start: bool) -> None:
        """Refuse to mix its values with those of another program, or with those of other rules."""
        comparison = Comparison(self.live.run, self.live.evaluations, simulator)
        self.live.note(*comparison.admit(will_start), *comparison.program_records() * will_start)


def check_named(plan: Plan) -> Plan:
    if not plan.terms.variables:
        raise JournalError("The journal was not made by this command")
    return plan


@contextlib.contextmanager
def open_study(
    problem: ProblemFile, wait: float, workers: int | None = None, amend: bool = False
) -> Iterator[Study]:
    """Begin or resume the run, and hold its journal, for which it will `wait` some seconds."""
    plan = plan_of(problem, workers)
    settings = problem.settings | {"journal": problem.journal, "amend": amend}
    announce_wait(problem.journal, wait)
    try:
        with _in_own_terms(problem):
            study = Study.of(opening.begin(plan, settings, wait), problem)
    except JournalError:
        if not amend:
            check_journal(problem, plan)  # If the file has changed, this says how.
        raise
    with study.optimizer:
        yield study


def announce_wait(journal: Path, wait: float) -> None:
    """Say at once if the journal is taken. A short queue of asks and tells is not worth a word."""
    if wait > _PATIENCE and is_held(as_path(journal), _PATIENCE / 10):
        say(f"Another process, such as run, has the journal. Waiting for up to {shown(wait)}.")


def trial_study(problem: ProblemFile) -> Study:
    """A new run that is not recorded."""
    plan = plan_of(problem, None)
    with _in_own_terms(problem):
        return Study.of(opening.begin(plan, {}), problem)


def check_journal(problem: ProblemFile, plan: Plan) -> Contents | None:
    """The study so far. It raises what `run` would, if the file has changed since that began."""
    with _in_own_terms(problem):
        stored = read_journal(as_path(problem.journal))
        if stored and (sentence := unamended(problem, plan, stored)):
            raise JournalError(sentence)
    return stored


def unamended(problem: ProblemFile, plan: Plan, stored: Contents) -> str | None:
    """The changes to the file that `amend` has yet to accept, as a sentence."""
    before = stored.run.plan
    plan = opening.with_stored(plan, before, problem.settings)
    if not (found := opening.changes_to(before, plan)):
        return None
    try:
        amended(stored.run.table, plan, {})
    except InputError as error:
        return _NOT_AMENDABLE.format(problem.journal, error)
    lines = list(plan_changes(before, plan))
    return _UNAMENDED.format(
        problem.journal,
        listed(lines or [each.message.worded(plan.terms.word) for each in found], separator="; "),
    )


@contextlib.contextmanager
def _in_own_terms(problem: ProblemFile) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        place = "" if isinstance(error, JournalError) else f"{problem.path}: "
        raise type(error)(place + error.message.worded(for_a_shell)) from None
