"""The subcommands. Each returns its exit code."""

import io
import json
import math
import shlex
import sys
import time
from collections.abc import Iterable, Mapping
from enum import IntEnum
from pathlib import Path

from fle_asktell.cli.commands import amendment, jobs
from fle_asktell.cli.commands.consistency import Comparison, unlike
from fle_asktell.cli.commands.init import PROBLEM, write_starter
from fle_asktell.cli.commands.location import Location
from fle_asktell.cli.commands.offline import Word, open_offline
from fle_asktell.cli.commands.reread import Rereading
from fle_asktell.cli.commands.runner import Runner
from fle_asktell.cli.commands.study import Study, check_journal, open_study, trial_study
from fle_asktell.cli.commands.trial import try_start
from fle_asktell.cli.commands.view import View, view_of
from fle_asktell.cli.output import formats
from fle_asktell.cli.output.region import free_dimensions, redundancy
from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.cli.problem_file.differences import plan_changes
from fle_asktell.cli.problem_file.placeholders import Placeholder
from fle_asktell.cli.problem_file.settings import plan_of
from fle_asktell.cli.program.outcomes import Outcome
from fle_asktell.cli.program.scripts import MOST_TRIES, SCRIPT, has_begun
from fle_asktell.cli.program.simulator import Simulator, simulator_of
from fle_asktell.cli.text import plain, say
from fle_asktell.errors import InputError
from fle_asktell.journal import opening
from fle_asktell.journal.evaluations import Failure
from fle_asktell.problem.settings import Plan
from fle_asktell.result import Request, Result, Status, terms_of
from fle_asktell.wording.messages import brief, listed

# Many asks and tells may queue for the journal. A second run is more likely a mistake.
_QUEUE_SECONDS, _AMEND_SECONDS, _RUN_SECONDS = 600.0, 30.0, 2.0


class Exit(IntEnum):
    OK = 0
    ERROR = 1
    WAITING = 3  # argparse has taken 2.
    FINISHED = 4
    SIGNAL = 128  # Plus its number, as in a shell.


def init(folder: Path) -> int:
    print("Wrote", " and ".join(map(str, write_starter(folder))) + ". Next, try these:\n")
    problem = shlex.quote(str(folder / PROBLEM))
    for words in (f"try {problem}", f"run {problem}", f"report {problem} report.html"):
        print(f"  fle-asktell {words}")
    return Exit.OK


def run(
    problem: ProblemFile,
    workers: int | None,
    max_time: float | None,
    quiet: bool,
    keep_going: bool,
    as_json: bool,
) -> int:
    deadline = time.monotonic() + (max_time or problem.max_time)
    simulator = _checked_simulator(problem)
    with open_study(problem, _RUN_SECONDS, workers) as study:
        optimizer = study.optimizer
        study.admit(simulator, will_start=True)
        if workers and workers > (size := optimizer.batch_size):
            say(f"This run has batch_size {size}, so some of {workers} workers may be idle.")
        if optimizer.done and optimizer.result.history.failed.all():
            optimizer.retry()
        told, _ = jobs.collect_folders(study, simulator)  # A finished job must not be run again.
        _check_collected(told)
        workers = workers or optimizer.batch_size
        ending = Runner(study, simulator, workers, deadline, quiet, keep_going).run()
    _print_summary(view := view_of(Location(problem.journal, problem)), as_json)
    if ending.signal is not None:
        say("Stopped. Run the same command to go on.")
        return Exit.SIGNAL + ending.signal
    if ending.fault:
        raise InputError(ending.fault)
    if ending.is_out_of_time:
        say("Stopped, since no more evaluations fit into max_time. Run it again to go on.")
        return Exit.OK
    _judge_failures(view)
    return Exit.OK


def try_(problem: ProblemFile) -> int:
    simulator, study = _checked_simulator(problem), trial_study(problem)
    _warn(simulator.doubts(study.optimizer.result.params))
    if reason := try_start(study, simulator).reason:
        raise InputError(f"the evaluation failed: {reason}")
    return Exit.OK


def ask(problem: ProblemFile, count: int, as_json: bool) -> int:
    with open_study(problem, _QUEUE_SECONDS) as study:
        requests = study.optimizer.ask(count)
    _print_requests(requests, as_json)
    return Exit.OK if requests else _why_none(study)


def prepare(problem: ProblemFile, count: int | None, again: bool) -> int:
    simulator = _checked_simulator(problem)
    with open_study(problem, _QUEUE_SECONDS, count) as study:
        folders = jobs.prepare_folders(study, simulator, count, again)
    for folder in folders:
        print(folder)
    if count and 0 < len(folders) < count:
        say(f"These {len(folders)} are all that can run now. More follow once they are collected.")
    if again and not (folders or study.optimizer.done):
        say("Use collect for the jobs that have finished.")
        say(f"One that was killed {MOST_TRIES} times is not listed. To give up, use tell ID nan.")
    return Exit.OK if folders else _why_none(study)


def collect(problem: ProblemFile) -> int:
    simulator = simulator_of(problem)
    if not problem.journal.exists():  # So that a script can begin each round with it.
        print("Nothing has been prepared yet.")
        return Exit.OK
    with open_study(problem, _QUEUE_SECONDS) as study:
        study.admit(simulator, will_start=False)
        told, unfinished = jobs.collect_folders(study, simulator)
    failures = {id: outcome.reason for id, outcome in told.items() if outcome.reason}
    print(f"Collected {len(told)} ({len(failures)} failed), and {len(unfinished)} are unfinished.")
    for id, reason in failures.items():
        say(f"Id {id} failed: {brief(reason)}")
    for folder in filter(has_begun, unfinished):
        say(f"Still running or killed: {folder}. If it was killed, run its {SCRIPT} again.")
    _check_collected(told)
    return Exit.OK


def _check_collected(told: Mapping[int, Outcome]) -> None:
    for id, outcome in told.items():
        if outcome.failure is Failure.UNLIKE:
            raise InputError(unlike(id, outcome.reason))
        if outcome.failure is Failure.SHARED:
            raise InputError(f"{outcome.reason}. They count as failed, so then use retry")


def reread(problem: ProblemFile) -> int:
    check_journal(problem, plan_of(problem, None))
    with open_offline(Location(problem.journal, problem), _AMEND_SECONDS) as edits:
        rereading = Rereading.of(edits.live.run, edits.live.evaluations, problem)
        rereading.check_fruitful()
        news = list(rereading.news())
        edits.live.note(rereading.record())
    print(*map(plain, news), sep="\n")
    return Exit.OK


def _why_none(study: Study) -> int:
    """Why there is no new point."""
    if study.optimizer.done:
        say(f"Finished: {study.optimizer.result.status}.")
        return Exit.FINISHED
    say(f"Waiting for ids: {' '.join(str(request.id) for request in study.optimizer.pending)}")
    return Exit.WAITING


def tell(location: Location, id: int, value: list[Word], reason: str | None, replace: bool) -> int:
    with open_offline(location, _QUEUE_SECONDS) as edits:
        edits.tell(id, value, reason, replace)
    return Exit.OK


def retry(location: Location, ids: list[int], as_json: bool) -> int:
    with open_offline(location, _QUEUE_SECONDS) as edits:
        requests = edits.retry(ids or None)
    _print_requests(requests, as_json)
    say(
        f"Pending again: {len(requests)}. Use run, or tell their values."
        if requests
        else "No failure to retry."
    )
    return Exit.OK


def amend(problem: ProblemFile) -> int:
    before = opening.view(problem.journal)
    with open_study(problem, _AMEND_SECONDS, amend=True) as study:
        lines = list(plan_changes(before.run.plan, study.plan))
    lines += ["", *amendment.consequences(before, study)] if lines else []
    lines += amendment.accept_program(problem, _AMEND_SECONDS)
    print(*map(plain, lines or ["Nothing has changed that the journal holds."]), sep="\n")
    return Exit.OK


def check(problem: ProblemFile) -> int:
    simulator = _checked_simulator(problem) if problem.command else None
    study = trial_study(problem)
    result, region = study.optimizer.result, study.plan.problem
    if (stored := check_journal(problem, study.plan)) and simulator:
        Comparison(stored.run, stored.evaluations, simulator).admit()
    if simulator:
        _warn(simulator.doubts(result.params))
    lines = {
        "free dimensions": f"{free_dimensions(region)} of {region.n}",
        "redundant rows": _redundant_rows(study.plan),
        "start": "projected into the region" if result.start_moved else "feasible",
    }
    if problem.history is not None:
        lines["earlier results"] = _earlier_results(result)
    if math.isfinite(result.fun):
        lines["start"] = f"the best earlier result, {result.fun}"
    print(formats.table(lines), formats.table(result.params), sep="\n\n")
    return Exit.OK


def _earlier_results(result: Result) -> str:
    """A text that is not listed is named, since it may be a slip of the pen."""
    terms = terms_of(result)
    count = sum(map(terms.has_former_text, result.history.x))
    line = f"{len(result.history) - count} used, {result.set_aside} infeasible"
    texts = ", ".join(repr(text) for own in terms.former for text in own)
    return f"{line}, {count} with a text that is not listed: {texts}" if count else line


def status(location: Location, as_json: bool) -> int:
    _print_summary(view_of(location), as_json)
    return Exit.OK


def export(location: Location) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    formats.write_csv(view_of(location), sys.stdout)
    return Exit.OK


def plot(location: Location, picture: Path, outputs: bool, variables: bool) -> int:
    formats.save_plot(view_of(location), picture, outputs, variables)
    return Exit.OK


def report(location: Location, page: Path, program_output: bool) -> int:
    formats.save_page(view_of(location), location.journal.stem, page, program_output)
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


def _redundant_rows(plan: Plan) -> str:
    found = redundancy(plan.problem)
    rows = listed([plan.terms.rows[row] for row in found.rows] or ["none"], 20, "; ")
    rest = f"; {found.unexamined:,} rows not examined, for time" if found.unexamined else ""
    return f"{rows}{rest}"


def _checked_simulator(problem: ProblemFile) -> Simulator:
    simulator = simulator_of(problem)
    _warn(simulator.warnings())
    return simulator


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}")


def _print_requests(requests: Iterable[Request], as_json: bool) -> None:
    if as_json:
        print(json.dumps(formats.described(requests)))
    else:
        for request in requests:
            words = (Placeholder(name).text_of(entry) for name, entry in request.params.items())
            print(request.id, *map(shlex.quote, words))


def _print_summary(view: View, as_json: bool) -> None:
    print(json.dumps(formats.as_json(view)) if as_json else formats.as_text(view))
