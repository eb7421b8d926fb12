"""A run with its method: begin it, resume it, or try the problem file without recording it."""

import contextlib
from collections.abc import Iterator
from functools import partial

from attrs import frozen

from fle_asktell.cli.output.terms import Terms
from fle_asktell.cli.output.wording import word_in_file
from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.cli.problem_file.settings import metadata_of, settings_of, start_of
from fle_asktell.cli.program.reading import Outcome
from fle_asktell.errors import InputError, JournalError
from fle_asktell.journal import opening
from fle_asktell.journal.file import as_path
from fle_asktell.journal.reading import read_journal
from fle_asktell.optimizer import FrontEndOptimizer, form_of
from fle_asktell.problem.settings import Plan
from fle_asktell.problem.values import Value


@frozen(eq=False)
class Study:
    optimizer: FrontEndOptimizer
    terms: Terms
    opened: opening.Opened

    @classmethod
    def of(cls, opened: opening.Opened) -> "Study":
        return cls(FrontEndOptimizer(opened), Terms.of(opened.metadata), opened)

    @property
    def plan(self) -> Plan:
        return self.opened.transcript.plan

    def value_of(self, outcome: Outcome) -> Value:
        return self.terms.value_of(outcome, form_of(self.optimizer))

    def checked(self, outcome: Outcome) -> Outcome:
        """A program that gives another number of parts has failed."""
        try:
            is_lost = self.value_of(outcome).failed and not outcome.reason
        except InputError as error:
            return Outcome(reason=str(error))
        return Outcome(reason="the parts overflow") if is_lost else outcome


@contextlib.contextmanager
def open_study(
    problem: ProblemFile, wait: float, workers: int | None = None, amend: bool = False
) -> Iterator[Study]:
    """Begin or resume the run, and hold its journal, for which it will `wait` some seconds."""
    settings = settings_of(problem, workers) | {"journal": problem.journal, "amend": amend}
    with _in_own_terms(problem):
        study = Study.of(opening.begin(start_of(problem), settings, metadata_of(problem), wait))
    with study.optimizer:
        yield study


def trial_study(problem: ProblemFile) -> Study:
    """A new run that is not recorded."""
    settings = settings_of(problem, None)
    with _in_own_terms(problem):
        return Study.of(opening.begin(start_of(problem), settings, metadata_of(problem)))


def check_journal(problem: ProblemFile, plan: Plan) -> None:
    """Raise what `run` would, if the file has changed since its study began."""
    with _in_own_terms(problem):
        if stored := read_journal(path := as_path(problem.journal)):
            plan = opening.with_stored(plan, stored.transcript.plan, problem.settings)
            if found := opening.changes_to(stored, plan, metadata_of(problem)):
                raise opening.refusal(path, found)


@contextlib.contextmanager
def _in_own_terms(problem: ProblemFile) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        place = "" if isinstance(error, JournalError) else f"{problem.path}: "
        raise type(error)(place + error.message.worded(partial(word_in_file, problem))) from None
