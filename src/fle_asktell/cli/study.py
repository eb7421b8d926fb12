"""A run in the user's terms. The library knows positions, not names, and only minimises."""

import contextlib
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from attrs import frozen
from scipy.optimize import LinearConstraint

from fle_asktell.arrays import Vector
from fle_asktell.cli.history_csv import read_history
from fle_asktell.cli.problem_file import ProblemFile
from fle_asktell.errors import ConflictingValueError, InputError, JournalError
from fle_asktell.inputs import show
from fle_asktell.journal.file import as_path
from fle_asktell.journal.reading import read_journal
from fle_asktell.optimizer import Optimizer, open_optimizer, snapshot

# The library's advice is for Python callers.
_REWORDED = {
    r"another optimizer\. .*": "another process. Wait for it to end",
    r"pass the old run's result as `history`": "give the old run's export as `history`",
    r"metadata\.": "",
}


@frozen(eq=False)
class Study:
    optimizer: Optimizer
    names: list[str]
    maximize: bool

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
        optimizer = open_optimizer(_start(problem), settings, metadata=metadata, wait=wait)
    with optimizer:
        yield Study(optimizer, problem.names, problem.maximize)


def view_study(problem: ProblemFile) -> Study:
    """The run as its journal has it now, even if the problem file has been edited since."""
    optimizer, metadata = snapshot(problem.journal)
    if not {"variables", "maximize"} <= metadata.keys():
        raise JournalError(f"The journal {problem.journal} was not made by this command")
    return Study(optimizer, metadata["variables"], metadata["maximize"])


def trial_study(problem: ProblemFile) -> Study:
    """A new run that is not recorded."""
    settings = _settings(problem, None)
    with _in_own_terms(problem):
        return Study(Optimizer(_start(problem), **settings), problem.names, problem.maximize)


def _start(problem: ProblemFile) -> list[float]:
    return [variable.start for variable in problem.variables]


def _settings(problem: ProblemFile, workers: int | None) -> dict[str, Any]:
    variables, rows, settings = problem.variables, problem.rows, dict(problem.settings)
    sign = -1 if problem.maximize else 1
    settings["bounds"] = [(variable.lower, variable.upper) for variable in variables]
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
    if "batch_size" not in settings:
        # The batch size shapes the run, so the workers can choose it for a new run only.
        stored = read_journal(as_path(problem.journal))
        settings["batch_size"] = stored.transcript.plan.batch_size if stored else workers
    return settings


@contextlib.contextmanager
def _in_own_terms(problem: ProblemFile) -> Iterator[None]:
    try:
        yield
    except JournalError as error:
        message = str(error)
        for old, new in _REWORDED.items():
            message = re.sub(old, new, message)
        raise JournalError(message) from None
    except InputError as error:
        names, rows = problem.names, problem.rows
        message = re.sub(r"bounds\[(\d+)]", lambda m: f"bounds of {names[int(m[1])]}", str(error))
        message = re.sub(r"constraints row (\d+)", lambda m: show(rows[int(m[1])].text), message)
        raise InputError(f"{problem.path}: {message}") from None
