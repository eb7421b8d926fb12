"""A problem file as the library's arguments."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

from fle_asktell.arrays import Matrix
from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.cli.problem_file.history_csv import read_history
from fle_asktell.journal.file import as_path
from fle_asktell.journal.reading import read_journal


def metadata_of(problem: ProblemFile) -> dict[str, Any]:
    outputs = {"outputs": problem.output_names} if problem.outputs else {}
    return {"variables": problem.names, "maximize": problem.maximize} | outputs


def start_of(problem: ProblemFile) -> list[float]:
    return [variable.start for variable in problem.variables]


def settings_of(problem: ProblemFile, workers: int | None) -> dict[str, Any]:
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
