"""A run in the user's terms. The library knows positions, not names, and only minimises."""

import contextlib
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from attrs import frozen
from scipy.optimize import Bounds, LinearConstraint

from fle_asktell.arrays import Vector
from fle_asktell.cli.history_csv import read_history
from fle_asktell.cli.problem_file import ProblemFile
from fle_asktell.cli.wording import word_in_file, word_in_run
from fle_asktell.errors import ConflictingValueError, InputError, JournalError, ReplayWarning
from fle_asktell.journal import opening
from fle_asktell.journal.file import as_path
from fle_asktell.journal.reading import read_journal
from fle_asktell.optimizer import FrontEndOptimizer
from fle_asktell.problem.region import Problem


@frozen(eq=False)
class Study:
    optimizer: FrontEndOptimizer
    names: list[str]
    maximize: bool

    @property
    def message(self) -> str:
        return self.optimizer.message.worded(partial(word_in_run, self.names, self.maximize))

    def signed(self, value: float) -> float:
        """From the user's value to the library's, or back."""
        return 0.0 - float(value) if self.maximize else float(value)

    def named(self, x: Vector) -> dict[str, float]:
        return dict(zip(self.names, x.tolist(), strict=True))

    def tell(self, id: int, value: float, reason: str | None) -> None:
        if reason and np.isfinite(value):
            raise InputError("a reason explains a failure, so the value must be nan")
        try:
            self.optimizer.tell(id, self.signed(value), reason=reason)
        except ConflictingValueError:
            history = self.optimizer.result.history
            known = self.signed(history.fun[history.id == id][0])
            raise InputError(f"request {id} already has the value {known}, not {value}") from None


@contextlib.contextmanager
def open_study(problem: ProblemFile, wait: float, workers: int | None = None) -> Iterator[Study]:
    """Begin or resume the run, and hold its journal, for which it will `wait` some seconds."""
    settings = _settings(problem, workers) | {"journal": problem.journal}
    metadata = {"variables": problem.names, "maximize": problem.maximize}
    with _in_own_terms(problem):
        optimizer = FrontEndOptimizer(opening.begin(_start(problem), settings, metadata, wait))
    with optimizer:
        yield Study(optimizer, problem.names, problem.maximize)


def view_study(problem: ProblemFile) -> Study:
    """The run as its journal has it now, even if the problem file has been edited since."""
    opened = opening.view(problem.journal)
    metadata = opened.metadata
    if not {"variables", "maximize"} <= metadata.keys():
        raise JournalError(f"The journal {problem.journal} was not made by this command")
    with warnings.catch_warnings(action="ignore", category=ReplayWarning):
        return Study(FrontEndOptimizer(opened), metadata["variables"], metadata["maximize"])


def trial_study(problem: ProblemFile) -> tuple[Study, Problem]:
    """A new run that is not recorded, and its region."""
    settings = _settings(problem, None)
    with _in_own_terms(problem):
        opened = opening.begin(_start(problem), settings)
        study = Study(FrontEndOptimizer(opened), problem.names, problem.maximize)
    return study, opened.transcript.plan.problem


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
        points, values = read_history(problem.history, problem.names)
        settings["history"] = points, sign * values
    if not {"batch_size", "lockstep"} <= settings.keys():
        return _pace(problem, workers) | settings
    return settings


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
