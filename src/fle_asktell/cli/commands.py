"""The subcommands. Each returns its exit code."""

import io
import json
import math
import sys
from enum import IntEnum
from pathlib import Path
from typing import TypeAlias

from fle_asktell.cli import report
from fle_asktell.cli.problem_file import ProblemFile
from fle_asktell.cli.progress import say
from fle_asktell.cli.reading import Outcome
from fle_asktell.cli.region import free_dimensions, redundant_rows
from fle_asktell.cli.runner import Runner
from fle_asktell.cli.simulator import Simulator, simulator_of
from fle_asktell.cli.study import Study, open_study, trial_study, view_study
from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import check_choice

Word: TypeAlias = tuple[str | None, float]  # A number, with its name if it is an output.

# Many asks and tells may queue for the journal. A second run is more likely a mistake.
_QUEUE_SECONDS, _RUN_SECONDS = 600.0, 2.0


class Exit(IntEnum):
    OK = 0
    ERROR = 1
    WAITING = 3  # argparse has taken 2.
    FINISHED = 4
    SIGNAL = 128  # Plus its number, as in a shell.


def run(problem: ProblemFile, workers: int | None, quiet: bool, as_json: bool) -> int:
    simulator = _checked_simulator(problem)
    with open_study(problem, _RUN_SECONDS, workers) as study:
        batch_size = study.optimizer.batch_size
        if workers and workers > batch_size:
            say(f"This run has batch_size {batch_size}, so some of {workers} workers may be idle.")
        signal = Runner(study, simulator, workers or batch_size, quiet).run()
    _print_summary(study, as_json)
    if signal is not None:
        say("Stopped. Run the same command to go on.")
        return Exit.SIGNAL + signal
    if (history := study.optimizer.result.history).failed.all():
        raise InputError(
            f"every evaluation failed, the last with: {history.reason[-1] or 'no value'}. "
            f"Once that is mended, remove {problem.journal} to start afresh"
        )
    return Exit.OK


def ask(problem: ProblemFile, count: int, as_json: bool) -> int:
    with open_study(problem, _QUEUE_SECONDS) as study:
        requests = study.optimizer.ask(count)
    if as_json:
        print(json.dumps(report.described(study, requests)))
    else:
        for request in requests:
            print(request.id, *request.x.tolist())
    if requests:
        return Exit.OK
    if study.optimizer.done:
        say(f"Finished: {study.optimizer.result.status}.")
        return Exit.FINISHED
    say(f"Waiting for ids: {' '.join(str(request.id) for request in study.optimizer.pending)}")
    return Exit.WAITING


def tell(problem: ProblemFile, id: int, value: list[Word], reason: str | None) -> int:
    outcome = _told(problem, value, reason)
    if not problem.journal.exists():
        raise InputError(f"there is no run in {problem.journal}. Begin with ask")
    with open_study(problem, _QUEUE_SECONDS) as study:
        study.tell(id, outcome)
    return Exit.OK


def check(problem: ProblemFile) -> int:
    if problem.command:
        _checked_simulator(problem)
    study, region = trial_study(problem)
    result = study.optimizer.result
    redundant = [problem.rows[row].text for row in redundant_rows(region)]
    lines = {
        "free dimensions": f"{free_dimensions(region)} of {region.n}",
        "redundant rows": "; ".join(redundant) or "none",
        "start": "projected into the region" if result.start_moved else "feasible",
    }
    if problem.history is not None:
        lines["earlier results"] = f"{len(result.history)} used, {result.set_aside} infeasible"
    if not result.history.failed.all():
        lines["start"] = f"the best earlier result, {study.signed(result.fun)}"
    print(report.table(lines), report.table(study.named(result.x)), sep="\n\n")
    return Exit.OK


def status(problem: ProblemFile, as_json: bool) -> int:
    _print_summary(view_study(problem), as_json)
    return Exit.OK


def export(problem: ProblemFile) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    report.write_csv(view_study(problem), sys.stdout)
    return Exit.OK


def plot(problem: ProblemFile, picture: Path, outputs: bool, variables: bool) -> int:
    report.save_plot(view_study(problem), picture, outputs, variables)
    return Exit.OK


def _told(problem: ProblemFile, words: list[Word], reason: str | None) -> Outcome:
    """An output that is left out must not turn a value into a failure unnoticed."""
    numbers = tuple(number for name, number in words if name is None)
    outputs = {name: number for name, number in words if name is not None}
    if not numbers:
        raise InputError("the value is missing. Write nan for a failure")
    for name in outputs:
        check_choice(name, problem.output_names, "output")
    missing = [
        each.name for each in problem.outputs if each.is_limited and each.name not in outputs
    ]
    if missing and (outputs or all(map(math.isfinite, numbers))):
        raise InputError(f"the output {missing[0]} has a limit, so add {missing[0]}=NUMBER")
    return Outcome(numbers, outputs, reason)


def _checked_simulator(problem: ProblemFile) -> Simulator:
    simulator = simulator_of(problem)
    if simulator.unused:
        say(f"Warning: the program is never given {', '.join(simulator.unused)}.")
    return simulator


def _print_summary(study: Study, as_json: bool) -> None:
    facts = report.summary(study)
    print(json.dumps(facts) if as_json else report.summary_table(facts))
