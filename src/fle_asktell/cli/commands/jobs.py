"""Evaluations as jobs of a scheduler: prepare their folders, and collect those that have finished.

Each step is on record before the next, so either may be killed and run again.
"""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

from fle_asktell.cli.commands.study import Study
from fle_asktell.cli.program import scripts
from fle_asktell.cli.program.outcomes import Outcome
from fle_asktell.cli.program.process import outcome_in
from fle_asktell.cli.program.simulator import NoInput, Simulator
from fle_asktell.journal.evaluations import Failure
from fle_asktell.result import Request


def prepare_folders(
    study: Study, simulator: Simulator, count: int | None, again: bool
) -> list[Path]:
    """At most `count` folders whose scripts have not begun: older ones, and then new ones.

    With `again`, those that have begun and not finished count as killed, and are among them.
    """
    study.admit(simulator, will_start=True)
    ready: list[Path] = []
    for request in _due(study, ready, count):
        if (folder := _job_folder(study, request.id)) is None:
            folder = _prepared(study, simulator, request)
        if folder is None or scripts.finish_of(folder):
            continue
        if not scripts.has_begun(folder) or (again and scripts.claim_another_try(folder)):
            ready.append(folder)
    return ready


def collect_folders(study: Study, simulator: Simulator) -> tuple[dict[int, Outcome], list[Path]]:
    """Tell what has finished. Returns those outcomes, and the folders that have not finished."""
    problem, told, unfinished = simulator.problem, {}, []
    folders = ((each, _job_folder(study, each.id)) for each in study.optimizer.pending)
    out = {folder: request for request, folder in folders if folder}
    for folder, request in out.items():
        if (finish := scripts.finish_of(folder)) is None:
            unfinished.append(folder)
            continue
        is_late = finish.code == scripts.TIMED_OUT and math.isfinite(problem.timeout)
        entries = problem.with_derived(request.params)
        outcome = outcome_in(folder, problem, None if is_late else finish.code, entries)
        outcome = simulator.finished(outcome, folder, study.live.evaluations.printed)
        if clash := _clash(simulator, folder, out):
            outcome = Outcome.failed(Failure.SHARED, clash)
        told[request.id] = study.tell(request.id, outcome, finish.span)
    return told, unfinished


def _clash(simulator: Simulator, folder: Path, folders: Iterable[Path]) -> str | None:
    """Why a job cannot be trusted, if another one may have overwritten its numbers."""
    began, ended = scripts.period_of(folder)
    if (clash := simulator.decks.written_since(began)) is None:
        return None
    others = (scripts.period_of(other) for other in folders if other != folder)
    return clash if any(start < ended and began < end for start, end in others) else None


def _due(study: Study, ready: list[Path], count: int | None) -> Iterator[Request]:
    """The pending requests, and then new ones, while there are fewer `ready` than wanted."""
    waiting = [] if study.optimizer.done else study.optimizer.pending
    while (count is None or len(ready) < count) and (waiting := waiting or study.optimizer.ask(1)):
        yield waiting.pop(0)


def _job_folder(study: Study, id: int) -> Path | None:
    folder = study.folder_of(id)
    return folder if folder and scripts.is_job(folder) else None


def _prepared(study: Study, simulator: Simulator, request: Request) -> Path | None:
    try:
        launch = simulator.prepare(request.id, request.params)
    except NoInput as error:
        study.tell(request.id, Outcome.failed(Failure.NO_INPUT, str(error)), span=None)
        return None
    scripts.write_script(launch, simulator.problem)
    study.note_folder(request.id, launch.folder)
    return launch.folder
