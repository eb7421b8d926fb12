"""Run the benchmark, or report on the stored runs.

The exit status is 1 if a chosen preset failed, overspent or asked for an infeasible point.
"""

import argparse
import sys
from collections.abc import Iterable, Sequence

from tqdm import tqdm

from . import report, results, runner
from .records import Key
from .scoring import Score
from .solvers import SOLVERS
from .suites import SUITES


def main() -> int:
    options = _parse()
    if options.command == "run":
        _run(options)
    faults = [fault for suite in options.suite for fault in _report(suite, options)]
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    add = parser.add_argument
    add("command", choices=["run", "report"])
    add("--suite", nargs="+", choices=SUITES, default=list(SUITES), help="default: all")
    add("--solver", nargs="+", choices=SOLVERS, default=list(SOLVERS), help="default: all")
    add("--problem", nargs="+", metavar="NAME", default=[], help="default: all")
    add("--seeds", type=_positive, default=3, metavar="N", help="for our presets; default: 3")
    add("--processes", type=_positive, default=2, metavar="N", help="default: 2")
    add("--fresh", action="store_true", help="repeat runs that are already stored")
    add("--details", action="store_true", help="list each run of the chosen solvers")
    options = parser.parse_args()
    if unknown := set(options.problem).difference(*(SUITES[name].names for name in options.suite)):
        parser.error(f"no such problem: {', '.join(sorted(unknown))}")
    missing = [name for name in options.solver if SOLVERS[name].version is None]
    if missing and options.command == "run":
        parser.error(f"not installed: {', '.join(missing)}; choose others with --solver")
    return options


def _positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def _problems(suite: str, options: argparse.Namespace) -> list[str]:
    return [name for name in SUITES[suite].names if not options.problem or name in options.problem]


def _run(options: argparse.Namespace) -> None:
    keys = [
        Key(suite, solver, seed, problem)
        for suite in options.suite
        for solver in options.solver
        if SOLVERS[solver].runs_on(suite)
        for seed in range(options.seeds if SOLVERS[solver].ours else 1)
        for problem in _problems(suite, options)
    ]
    if due := [key for key in keys if options.fresh or not runner.is_current(key)]:
        _show_progress(runner.execute(due, options.processes), len(due))


def _show_progress(finished: Iterable[Key], total: int) -> None:
    tqdm.monitor_interval = 0  # its thread would make forking unsafe
    with tqdm(finished, total=total, unit="run", leave=False, disable=None) as progress:
        for key in progress:
            progress.set_postfix_str(f"{key.solver} {key.problem}", refresh=False)


def _report(suite: str, options: argparse.Namespace) -> list[str]:
    """Print the tables, and return the faults of the chosen presets."""
    scores = results.collect(suite, _problems(suite, options), options.seeds)
    if not scores:
        print(f"{suite}: no current runs")
        return []
    chosen = [solver for solver in options.solver if solver in scores]
    if options.details:
        for solver in chosen:
            print(f"{solver}\n{report.details(scores[solver])}\n")
    print(_heading(suite, [score for own in scores.values() for score in own]))
    print(f"{report.summary(scores)}\n{report.LEGEND}")
    ours = [solver for solver in chosen if SOLVERS[solver].ours]
    return [fault for solver in ours for fault in report.faults(solver, scores[solver])]


def _heading(suite: str, scores: Sequence[Score]) -> str:
    goals = {score.problem: score.goal for score in scores}
    dropped = [name for name, goal in goals.items() if not goal.improvable]
    note = f" (nothing improves {', '.join(dropped)})" if dropped else ""
    scored = len(goals) - len(dropped)
    return f"{suite}: {scored} problems at tolerance {SUITES[suite].tolerance:g}{note}"
