"""The subcommands. Each returns its exit code."""

import io
import json
import sys
from collections.abc import Iterable
from enum import IntEnum
from pathlib import Path

from fle_asktell.cli.commands import amendment
from fle_asktell.cli.commands.desk import Word, open_desk
from fle_asktell.cli.commands.location import Location
from fle_asktell.cli.commands.runner import Runner
from fle_asktell.cli.commands.study import check_journal, open_study, trial_study
from fle_asktell.cli.commands.trial import try_start
from fle_asktell.cli.commands.view import View, view_of
from fle_asktell.cli.output import report
from fle_asktell.cli.output.region import free_dimensions, redundancy
from fle_asktell.cli.output.terms import Terms
from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.cli.program.simulator import Simulator, simulator_of
from fle_asktell.cli.text import listed, say
from fle_asktell.errors import InputError
from fle_asktell.journal import opening
from fle_asktell.problem.region import Problem
from fle_asktell.result import Request, Status

# Many asks and tells may queue for the journal. A second run is more likely a mistake.
_QUEUE_SECONDS, _AMEND_SECONDS, _RUN_SECONDS = 600.0, 30.0, 2.0


class Exit(IntEnum):
    OK = 0
    ERROR = 1
    WAITING = 3  # argparse has taken 2.
    FINISHED = 4
    SIGNAL = 128  # Plus its number, as in a shell.


def run(
    problem: ProblemFile, workers: int | None, quiet: bool, keep_going: bool, as_json: bool
) -> int:
    simulator = _checked_simulator(problem)
    with open_study(problem, _RUN_SECONDS, workers) as study:
        optimizer = study.optimizer
        if workers and workers > (size := optimizer.batch_size):
            say(f"This run has batch_size {size}, so some of {workers} workers may be idle.")
        if optimizer.done and optimizer.result.history.failed.all():
            optimizer.retry()
        ending = Runner(study, simulator, workers or optimizer.batch_size, quiet, keep_going).run()
    _print_summary(view := view_of(Location(problem.journal, problem)), as_json)
    if ending.signal is not None:
        say("Stopped. Run the same command to go on.")
        return Exit.SIGNAL + ending.signal
    if ending.outage:
        raise InputError(ending.outage)
    _judge_failures(view)
    return Exit.OK


def try_(problem: ProblemFile) -> int:
    simulator = _checked_simulator(problem)
    if reason := try_start(trial_study(problem), simulator).reason:
        raise InputError(f"the evaluation failed: {reason}")
    return Exit.OK


def ask(problem: ProblemFile, count: int, as_json: bool) -> int:
    with open_study(problem, _QUEUE_SECONDS) as study:
        requests = study.optimizer.ask(count)
    _print_requests(study.terms, requests, as_json)
    if requests:
        return Exit.OK
    if study.optimizer.done:
        say(f"Finished: {study.optimizer.result.status}.")
        return Exit.FINISHED
    ids = listed([request.id for request in study.optimizer.pending], most=sys.maxsize)
    say(f"Waiting for ids: {ids}")
    return Exit.WAITING


def tell(location: Location, id: int, value: list[Word], reason: str | None, replace: bool) -> int:
    with open_desk(location, _QUEUE_SECONDS) as desk:
        desk.tell(id, value, reason, replace)
    return Exit.OK


def retry(location: Location, ids: list[int], as_json: bool) -> int:
    with open_desk(location, _QUEUE_SECONDS) as desk:
        requests = desk.retry(ids or None)
    _print_requests(desk.terms, requests, as_json)
    say(
        f"Pending again: {len(requests)}. Use run, or tell their values."
        if requests
        else "No failure to retry."
    )
    return Exit.OK


def amend(problem: ProblemFile) -> int:
    before = opening.view(problem.journal)
    with open_study(problem, _AMEND_SECONDS, amend=True) as study:
        lines = list(amendment.changes(problem, before, study))
    print(*lines or ["Nothing has changed that the journal holds."], sep="\n")
    if lines:
        print("", *amendment.consequences(before, study), sep="\n")
    return Exit.OK


def check(problem: ProblemFile) -> int:
    if problem.command:
        _checked_simulator(problem)
    study = trial_study(problem)
    check_journal(problem, study.plan)
    result, region = study.optimizer.result, study.plan.problem
    lines = {
        "free dimensions": f"{free_dimensions(region)} of {region.n}",
        "redundant rows": _redundant_rows(problem, region),
        "start": "projected into the region" if result.start_moved else "feasible",
    }
    if problem.history is not None:
        lines["earlier results"] = f"{len(result.history)} used, {result.set_aside} infeasible"
    if not result.history.failed.all():
        lines["start"] = f"the best earlier result, {study.terms.signed(result.fun)}"
    print(report.table(lines), report.table(study.terms.named(result.x)), sep="\n\n")
    return Exit.OK


def status(location: Location, as_json: bool) -> int:
    _print_summary(view_of(location), as_json)
    return Exit.OK


def export(location: Location) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    report.write_csv(view_of(location), sys.stdout)
    return Exit.OK


def plot(location: Location, picture: Path, outputs: bool, variables: bool) -> int:
    report.save_plot(view_of(location), picture, outputs, variables)
    return Exit.OK


def _judge_failures(view: View) -> None:
    history = view.result.history
    if history.failed.all():
        reason = history.reason[-1] if len(history) else None
        raise InputError(
            f"every evaluation failed, the last with: {reason or 'no value'}. "
            "Once that is mended, run again"
        )
    if view.result.status is Status.ALL_FAILED:
        raise InputError(view.result.message)
    if history.failed[-3:].all():
        say("The last evaluations failed. If the program was at fault, use retry, and run again.")


def _redundant_rows(problem: ProblemFile, region: Problem, most: int = 20) -> str:
    found = redundancy(region)
    texts = [problem.rows[row].text for row in found.rows[:most]] or ["none"]
    texts += [f"and {len(found.rows) - most:,} more"] * (len(found.rows) > most)
    texts += [f"{found.unexamined:,} rows not examined, for time"] * (found.unexamined > 0)
    return "; ".join(texts)


def _checked_simulator(problem: ProblemFile) -> Simulator:
    simulator = simulator_of(problem)
    for warning in simulator.warnings:
        say(f"Warning: {warning}")
    return simulator


def _print_requests(terms: Terms, requests: Iterable[Request], as_json: bool) -> None:
    if as_json:
        print(json.dumps(report.described(terms, requests)))
    else:
        for request in requests:
            print(request.id, *request.x.tolist())


def _print_summary(view: View, as_json: bool) -> None:
    facts = report.summary(view)
    print(json.dumps(facts) if as_json else report.summary_table(facts))
