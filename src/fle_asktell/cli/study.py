"""A run in the user's terms. The library knows positions, not names, and only minimises."""

import contextlib
import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from attrs import frozen
from scipy.optimize import Bounds, LinearConstraint

from fle_asktell.arrays import Matrix, Vector
from fle_asktell.cli.history_csv import read_history
from fle_asktell.cli.problem_file import ProblemFile
from fle_asktell.cli.reading import Outcome
from fle_asktell.cli.wording import word_in_file, word_in_run
from fle_asktell.errors import ConflictingValueError, InputError, JournalError, ReplayWarning
from fle_asktell.journal import opening
from fle_asktell.journal.file import as_path
from fle_asktell.journal.reading import read_journal
from fle_asktell.optimizer import FrontEndOptimizer, form_of
from fle_asktell.problem.inputs import check_choice
from fle_asktell.problem.region import Problem
from fle_asktell.problem.values import Value


@frozen(eq=False)
class Study:
    optimizer: FrontEndOptimizer
    names: list[str]
    maximize: bool
    outputs: list[str]

    @classmethod
    def of(cls, optimizer: FrontEndOptimizer, metadata: Mapping[str, Any]) -> "Study":
        outputs = metadata.get("outputs", [])
        return cls(optimizer, metadata["variables"], metadata["maximize"], outputs)

    @property
    def message(self) -> str:
        return self.optimizer.message.worded(
            partial(word_in_run, self.names, self.outputs, self.maximize)
        )

    def signed(self, value: float) -> float:
        """From the user's value to the library's, or back."""
        return 0.0 - float(value) if self.maximize else float(value)

    def named(self, x: Vector) -> dict[str, float]:
        return dict(zip(self.names, x.tolist(), strict=True))

    def value_of(self, outcome: Outcome) -> Value:
        form, numbers = form_of(self.optimizer), outcome.numbers
        if len(numbers) > 1 and form.combine is None:
            raise InputError(f"expected one value, not {len(numbers)}. For parts, set combine")
        told: Any = (numbers if form.combine else self.signed(numbers[0])) if numbers else None
        for name in outcome.outputs:
            check_choice(name, self.outputs, "output")
        if self.outputs:
            told = told, [outcome.outputs.get(name) for name in self.outputs]
        return form.read(told, "the value")

    def checked(self, outcome: Outcome) -> Outcome:
        """A program that gives another number of parts has failed."""
        try:
            is_lost = self.value_of(outcome).failed and not outcome.reason
        except InputError as error:
            return Outcome(reason=str(error))
        return Outcome(reason="the parts overflow") if is_lost else outcome

    def tell(self, id: int, outcome: Outcome) -> None:
        value = self.value_of(outcome)
        if outcome.reason and not value.failed:
            raise InputError("a reason explains a failure, so the value must be nan")
        try:
            self.optimizer.tell(id, value, reason=outcome.reason)
        except ConflictingValueError:
            history = self.optimizer.result.history
            known, new = self.signed(history.fun[history.id == id][0]), self.signed(value.fun)
            other = "other parts or outputs" if known == new else f"the value {known}, not {new}"
            raise InputError(f"request {id} already has {other}") from None


@contextlib.contextmanager
def open_study(problem: ProblemFile, wait: float, workers: int | None = None) -> Iterator[Study]:
    """Begin or resume the run, and hold its journal, for which it will `wait` some seconds."""
    settings = _settings(problem, workers) | {"journal": problem.journal}
    metadata = _metadata(problem)
    with _in_own_terms(problem):
        optimizer = FrontEndOptimizer(opening.begin(_start(problem), settings, metadata, wait))
    with optimizer:
        yield Study.of(optimizer, metadata)


def view_study(problem: ProblemFile) -> Study:
    """The run as its journal has it now, even if the problem file has been edited since."""
    opened = opening.view(problem.journal)
    metadata = opened.metadata
    if not {"variables", "maximize"} <= metadata.keys():
        raise JournalError(f"The journal {problem.journal} was not made by this command")
    with warnings.catch_warnings(action="ignore", category=ReplayWarning):
        return Study.of(FrontEndOptimizer(opened), metadata)


def trial_study(problem: ProblemFile) -> tuple[Study, Problem]:
    """A new run that is not recorded, and its region."""
    settings = _settings(problem, None)
    with _in_own_terms(problem):
        opened = opening.begin(_start(problem), settings)
        study = Study.of(FrontEndOptimizer(opened), _metadata(problem))
    return study, opened.transcript.plan.problem


def _metadata(problem: ProblemFile) -> dict[str, Any]:
    outputs = {"outputs": problem.output_names} if problem.outputs else {}
    return {"variables": problem.names, "maximize": problem.maximize} | outputs


def _start(problem: ProblemFile) -> list[float]:
    return [variable.start for variable in problem.variables]


def _settings(problem: ProblemFile, workers: int | None) -> dict[str, Any]:
    variables, rows, settings = problem.variables, problem.rows, dict(problem.settings)
    sign = -1 if problem.maximize else 1
    settings["bounds"] = Bounds(
        [each.lower for each in variables], [each.upper for each in variables]
    )
    settings["log"] = [variable.log for variable in variables]
    if variables[0].scale is not None:
        settings["scale"] = [variable.scale for variable in variables]
    if rows:
        matrix = np.array([row.coefficients for row in rows])
        lower, upper = [row.lower for row in rows], [row.upper for row in rows]
        settings["constraints"] = LinearConstraint(matrix, lower, upper)
    if "target" in settings:
        settings["target"] *= sign
    if problem.history is not None:
        settings["history"] = _earlier(problem, problem.history, sign)
    if problem.outputs:
        settings["limits"] = [(output.lower, output.upper) for output in problem.outputs]
    if not {"batch_size", "lockstep"} <= settings.keys():
        return _pace(problem, workers) | settings
    return settings


def _earlier(problem: ProblemFile, path: Path, sign: int) -> tuple[Matrix, list[Any]]:
    has_parts = "combine" in problem.settings
    points, numbers, outputs = read_history(path, problem.names, problem.output_names, has_parts)
    values = list(numbers if has_parts else sign * numbers[:, 0])
    return points, list(zip(values, outputs, strict=True)) if problem.outputs else values


def _pace(problem: ProblemFile, workers: int | None) -> dict[str, Any]:
    """These shape the run, so the workers can choose them for a new run only.

    A seed asks for a run that can be repeated, and only lockstep gives that.
    """
    if stored := read_journal(as_path(problem.journal)):
        plan = stored.transcript.plan
        return {"batch_size": plan.batch_size, "lockstep": plan.lockstep}
    settings = problem.settings
    batch_size = settings.get("batch_size", workers or 1)
    is_parallel = min(batch_size, workers or batch_size) > 1
    may_roll = settings["rng"] is None and settings.get("preset", "auto") == "auto"
    return {"batch_size": batch_size, "lockstep": not (is_parallel and may_roll)}


@contextlib.contextmanager
def _in_own_terms(problem: ProblemFile) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        place = "" if isinstance(error, JournalError) else f"{problem.path}: "
        raise type(error)(place + error.message.worded(partial(word_in_file, problem))) from None
