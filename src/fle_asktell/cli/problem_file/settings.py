"""A problem file as the library's plan."""

import contextlib
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from fle_asktell.cli.problem_file.contents import ProblemFile, Variable
from fle_asktell.cli.problem_file.history_csv import read_history
from fle_asktell.cli.problem_file.placeholders import grid_of, placeholders
from fle_asktell.errors import InputError, at
from fle_asktell.journal.file import as_path
from fle_asktell.journal.reading import read_journal
from fle_asktell.problem.settings import Plan, read_plan


def plan_of(problem: ProblemFile, workers: int | None) -> Plan:
    variables, settings = problem.variables, dict(problem.settings)
    settings |= {
        "bounds": {each.name: (each.lower, each.upper) for each in variables},
        "scale": {each.name: each.scale for each in variables},
        "log": {each.name: each.log for each in variables},
        "discrete": _levels(problem),
        "limits": {each.name: (each.lower, each.upper) for each in problem.outputs} or None,
        "history": problem.history and _earlier(problem, problem.history),
    }
    if not {"batch_size", "lockstep"} <= settings.keys():
        settings = _pace(problem, workers) | settings
    with at(problem.path):
        return read_plan({each.name: each.start for each in variables}, settings)


def _levels(problem: ProblemFile) -> dict[str, Any]:
    """A format that drops digits puts its variable on the grid of the numbers that it keeps."""
    texts = [" ".join(problem.command[1:])]
    with contextlib.suppress(InputError):  # Only the commands that run the program need them.
        texts += problem.template_texts()
    found = defaultdict(set)
    for text in texts:
        with at(problem.path):
            for each in placeholders(text, problem.placeholder_names):
                found[each.name].add(each)
    return {v.name: v.discrete or grid_of(found[v.name], _least(v)) for v in problem.variables}


def _least(variable: Variable) -> float:
    """The smallest size that is stated for it. In its logarithm, it may fall without end."""
    if variable.log and not variable.lower > 0:
        return sys.float_info.min
    stated = variable.start, variable.lower, variable.upper, variable.scale, 1.0
    return min(abs(each) for each in stated if isinstance(each, float) and each)


def _earlier(problem: ProblemFile, path: Path) -> tuple[NDArray[Any], list[Any]]:
    has_parts = "combine" in problem.settings
    choices = {each.name: each.texts for each in problem.variables if each.texts}
    units = {name: rule.unit for name, rule in problem.rules.items()}
    points, numbers, outputs = read_history(
        path, problem.names, problem.output_names, has_parts, choices, units
    )
    values = list(numbers if has_parts else numbers[:, 0])
    return points, list(zip(values, outputs, strict=True)) if problem.outputs else values


def _pace(problem: ProblemFile, workers: int | None) -> dict[str, Any]:
    """These shape the run, so the workers can choose them for a new run only.

    A seed asks for a run that can be repeated, and only lockstep gives that.
    """
    if stored := read_journal(as_path(problem.journal)):
        plan = stored.run.plan
        return {"batch_size": plan.batch_size, "lockstep": plan.lockstep}
    settings = problem.settings
    batch_size = settings.get("batch_size", workers or 1)
    is_parallel = min(batch_size, workers or batch_size) > 1
    may_roll = settings["rng"] is None and settings.get("preset", "auto") == "auto"
    return {"batch_size": batch_size, "lockstep": not (is_parallel and may_roll)}
