"""A study as its journal has it now. This takes no lock, and does not replay the method."""

import contextlib
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from fle_asktell.cli.commands.consistency import Comparison
from fle_asktell.cli.commands.location import Location
from fle_asktell.cli.commands.study import check_named, unamended
from fle_asktell.cli.output.wording import FOR_A_SHELL
from fle_asktell.cli.problem_file.settings import plan_of
from fle_asktell.cli.program.fingerprint import accepted
from fle_asktell.cli.program.scripts import is_job
from fle_asktell.cli.program.simulator import simulator_of
from fle_asktell.engine.engine import Engine
from fle_asktell.errors import InputError
from fle_asktell.journal import opening
from fle_asktell.journal.contents import Contents
from fle_asktell.journal.evaluations import Evaluations
from fle_asktell.journal.file import as_path
from fle_asktell.journal.lock import is_held
from fle_asktell.problem.times import time_left
from fle_asktell.result import Request, Result, Status, Workload, summary_of
from fle_asktell.wording.summary import Summary


@frozen(eq=False)
class View:
    result: Result
    pending: list[Request]
    folders: Mapping[int, str]  # As seen from the working folder.
    seconds: Mapping[int, float]
    seconds_left: float | None  # What the rest of the budget would take.
    is_live: bool | None  # Whether a process has the journal, if that can be told.
    changes: list[str]  # To the program, in mid-study.
    known: Evaluations

    @cached_property
    def summary(self) -> Summary:
        return summary_of(self.result)

    @property
    def best_folder(self) -> str | None:
        return None if self.summary.id is None else self.folders.get(self.summary.id)


def view_of(location: Location) -> View:
    contents = opening.view(location.journal)
    run, known, plan = contents.run, contents.evaluations, check_named(contents.run.plan)
    engine = Engine.at_rest(run)
    result = engine.result(FOR_A_SHELL | _advice(location, contents))
    left = (plan.max_evaluations - result.nfev) * (result.status is Status.RUNNING)
    spans = [(each.ended - each.seconds, each.ended) for each in known.spans.values()]
    return View(
        evolve(result, workload=Workload(plan.batch_size, np.reshape(spans, (-1, 2)))),
        list(map(run.table.request, sorted(engine.ledger.running))),
        {id: str(location.journal.parent / to) for id, to in known.folders.items()},
        {id: span.seconds for id, span in known.spans.items() if id in run.table.told},
        time_left(known.durations, left, plan.batch_size),
        is_held(as_path(location.journal)),
        [f"{each}." for each in (*accepted(known), *_unaccepted(location, contents))],
        known,
    )


def _unaccepted(location: Location, contents: Contents) -> Iterator[str]:
    """A report must not fail for a mistake in the file, or for a missing template."""
    if (problem := location.problem) is None:
        return
    run, known = contents.run, contents.evaluations
    with contextlib.suppress(InputError):
        yield from Comparison(run, known, simulator_of(problem)).objections()
    stored = run.plan
    pace = {"batch_size": stored.batch_size, "lockstep": stored.lockstep}  # It spares a reading.
    with contextlib.suppress(InputError):
        plan = plan_of(evolve(problem, settings=pace | problem.settings), None)
        yield from filter(None, [unamended(problem, plan, contents)])


def _advice(location: Location, contents: Contents) -> dict[str, str]:
    """Phrases that depend on the file as it is now."""
    if (problem := location.problem) is None:
        return {}
    stored, latest = contents.run.plan, list(contents.evaluations.folders.values())[-1:]
    step = "run" if problem.command else "ask and tell"
    if any(is_job(location.journal.parent / folder) for folder in latest):
        step = "collect and prepare"
    advice = {"Ask for points and tell their values": f"It goes on with {step}"}
    if problem.settings.get("max_evaluations", 0) > stored.max_evaluations:
        advice["Raise `max_evaluations`"] = f"The file now has a higher one, so use {step}"
    return advice
