"""Run the benchmark, report on the stored runs, or publish them in the pages.

`keep` writes the peers' runs into the tables that are kept in git.
`compare` sets a sample of all suites and families beside a stored baseline.
`sameness` checks that a change has left the requests and results of short runs as they were.
`families` counts how runs on random members of families of problems end, and `answers` how
often their multipliers, standard errors and estimates are right, and `tol` is kept.
`sizing` measures what a run with limits holds when a short budget ends.
`ablate` runs "auto" without each of its parts, `pace` times it beside COBYQA in one process,
`scale` measures for pages/scaling.md, `workers` and `clock` for pages/parallel.md, `durability` for
pages/journal.md, and `parts`, `limits`, `discrete` and `explore` for the pages of those names.
The exit status is 1 if a chosen preset failed, overspent or asked for an infeasible point.
"""

import argparse
import json
import sys
from collections.abc import Iterable
from pathlib import Path

from tqdm import tqdm

from . import commands, durability, kept, pace, results, runner, workers
from .ablation import study
from .ablation.parts import PARTS
from .compare import differences, sameness
from .compare import runs as compared
from .discrete import study as discrete
from .families import answers, sizing
from .families import study as families
from .records import Key
from .reporting import digest, page, tables, terminal
from .scale import report as scale
from .solvers import RELEASE, SOLVERS
from .suites import SUITES


def main() -> int:
    options = _parse()
    if options.command in _WRITERS:
        _WRITERS[options.command](options)
        digest.rewrite()
        return 0
    if options.command == "run":
        _run(options)
    faults = [fault for suite in options.suite for fault in _report(suite, options)]
    print(terminal.LEGEND)
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    add = parser.add_argument
    add("command", choices=["run", "report", *_WRITERS])
    add("--suite", nargs="+", choices=SUITES, default=list(SUITES), help="default: all")
    add("--solver", nargs="+", choices=SOLVERS, help="default: all")
    add("--part", nargs="+", choices=PARTS, help="for ablate; default: all")
    add("--family", nargs="+", choices=families.FAMILIES, help="for families; default: all")
    add("--runs", type=_positive, metavar="N", help="of each family; default: as published")
    add("--first-seed", type=int, default=families.HELD_OUT, help="for families; to debug, use 0")
    add("--group", nargs="+", choices=compared.GROUPS, default=compared.GROUPS, help="for compare")
    add("--seed", type=int, default=0, help="for compare; the baseline in git has seed 0")
    add("--baseline", type=Path, default=compared.BASELINE, metavar="CSV", help="for compare")
    add("--digests", type=Path, default=Path("digests.json"), metavar="JSON", help="for sameness")
    add("--save", action="store_true", help="for compare and sameness: store these runs")
    add("--problem", nargs="+", metavar="NAME", default=[], help="default: all")
    add("--seeds", type=_positive, metavar="N", help="for our presets; default: 3")
    add("--quick", action="store_true", help="a third of the problems, and auto with one seed")
    add("--tolerance", type=_fraction, metavar="TAU", help="default: each suite's own")
    add("--processes", type=_positive, default=2, metavar="N", help="default: 2")
    add("--fresh", action="store_true", help="repeat runs that are already stored")
    add("--as-release", action="store_true", help="for keep: make today's auto the baseline")
    add("--details", action="store_true", help="list each run of the chosen solvers")
    return parser


def _parse() -> argparse.Namespace:
    parser = _parser()
    options = parser.parse_args()
    options.solver = options.solver or (["auto"] if options.quick else list(SOLVERS))
    options.seeds = options.seeds or (1 if options.quick else 3)
    if unknown := set(options.problem).difference(*(SUITES[name].names for name in options.suite)):
        parser.error(f"no such problem: {', '.join(sorted(unknown))}")
    return options


def _positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def _fraction(text: str) -> float:
    if not 0 < float(text) < 1:
        raise argparse.ArgumentTypeError("must be between 0 and 1")
    return float(text)


def _problems(suite: str, options: argparse.Namespace) -> list[str]:
    if options.problem:
        return [name for name in SUITES[suite].names if name in options.problem]
    return list(SUITES[suite].sample if options.quick else SUITES[suite].names)


def _run(options: argparse.Namespace) -> None:
    keys = [
        Key(suite, solver, seed, problem)
        for suite in options.suite
        for solver in options.solver
        if SOLVERS[solver].runs_on(suite) and solver != RELEASE
        for seed in SOLVERS[solver].seeds(options.seeds, suite)
        for problem in _problems(suite, options)
    ]
    due = [key for key in keys if options.fresh or not runner.is_current(key)]
    if missing := {key.solver for key in due if SOLVERS[key.solver].version is None}:
        raise SystemExit(f"not installed: {', '.join(missing)}; choose others with --solver")
    if due:
        _show_progress(runner.execute(due, options.processes), len(due))


def _show_progress(finished: Iterable[Key], total: int) -> None:
    tqdm.monitor_interval = 0  # its thread would make forking unsafe
    with tqdm(finished, total=total, unit="run", leave=False, disable=None) as progress:
        for key in progress:
            progress.set_postfix_str(f"{key.solver} {key.problem}", refresh=False)


def _report(suite: str, options: argparse.Namespace) -> list[str]:
    """Print the tables, and return the faults of the chosen presets."""
    scores = results.collect(suite, _problems(suite, options), options.seeds, options.tolerance)
    if not scores:
        print(f"{suite}: no current runs\n")
        return []
    chosen = [solver for solver in options.solver if solver in scores]
    if options.details:
        for solver in chosen:
            print(f"{solver}\n{terminal.details(scores[solver])}\n")
    print(f"{terminal.overview(suite, scores)}\n")
    ours = [solver for solver in chosen if SOLVERS[solver].ours]
    return [f"{suite}, {line}" for name in ours for line in terminal.faults(name, scores[name])]


def _publish(options: argparse.Namespace) -> None:
    from .reporting import plots  # Matplotlib is slow to import

    seeds = options.seeds
    complete = {
        name: page.complete(name, results.collect(name, suite.names, seeds), seeds)
        for name, suite in SUITES.items()
    }
    for suite, scores in complete.items():
        plots.draw(suite, scores, page.PATH.parent / "plots" / f"{suite}.png")
    page.rewrite(page.PATH, page.blocks(complete))


def _keep(options: argparse.Namespace) -> None:
    for suite in options.suite:
        scores = results.collect(suite, SUITES[suite].names, options.seeds)
        baseline = scores.get("auto" if options.as_release else RELEASE, [])
        peers = {name: own for name, own in scores.items() if not SOLVERS[name].ours}
        kept.write(suite, {RELEASE: baseline, **peers})


def _ablate(options: argparse.Namespace) -> None:
    """Only a study of all parts on all problems goes into the page."""
    rows = study.rows(options.part or list(PARTS), options.problem, options.processes)
    print(tables.plain(rows) if rows else "These parts are not tried on these problems.")
    if not (options.part or options.problem):
        page.rewrite(page.PATH, {"ablations": tables.markdown(rows)})


def _families(options: argparse.Namespace) -> None:
    """Only a study of all families on the seeds that are held out goes into the page."""
    first, found = options.first_seed, []
    for family in options.family or families.FAMILIES:
        count = options.runs or families.published_runs(family)
        found += families.trials(family, range(first, first + count), options.processes)
    print(*filter(families.is_remarkable, found), sep="\n")
    print(tables.plain(rows := list(families.rows(found))))
    if first == families.HELD_OUT and not (options.family or options.runs):
        page.rewrite(page.PATH.with_name("families.md"), {"families": tables.markdown(rows)})


def _answers(options: argparse.Namespace) -> None:
    rows = list(answers.rows(options.first_seed, options.runs, options.processes))
    print(tables.plain(rows))
    if options.first_seed == families.HELD_OUT and not options.runs:
        page.rewrite(page.PATH.with_name("families.md"), {"answers": tables.markdown(rows)})


def _sizing(options: argparse.Namespace) -> None:
    rows = list(sizing.rows(options.first_seed, options.runs, options.processes))
    print(tables.plain(rows))
    if options.first_seed == families.HELD_OUT and not options.runs:
        page.rewrite(page.PATH.with_name("families.md"), {"sizing": tables.markdown(rows)})


def _discrete(options: argparse.Namespace) -> None:
    rows = list(discrete.rows(discrete.runs(options.processes)))
    print(tables.plain(rows))
    page.rewrite(page.PATH.with_name("discrete.md"), {"results": tables.markdown(rows)})


def _explore(options: argparse.Namespace) -> None:
    from .explore import effort, solvers, study

    found = {
        "results": list(study.rows(study.runs(solvers.SOLVERS, options.processes))),
        "effort": list(effort.rows(study.INSTANCES[0], options.processes)),
    }
    print(*map(tables.plain, found.values()), sep="\n\n")
    blocks = {name: tables.markdown(rows) for name, rows in found.items()}
    page.rewrite(page.PATH.with_name("explore.md"), blocks)


def _compare(options: argparse.Namespace) -> None:
    """With `--save`, these runs take the place of the same ones in the baseline."""
    due, before = list(compared.jobs(options.group, options.seed)), compared.read(options.baseline)
    if not (options.save or before.keys() & set(due)):
        raise SystemExit(f"{options.baseline} has none of these runs; make them with --save")
    now = compared.measure_all(due, options.processes)
    if before.keys() & now.keys():
        print(tables.plain(list(differences.rows(before, now))), differences.LEGEND, sep="\n\n")
    if options.save:
        compared.write(options.baseline, before | now)


def _sameness(options: argparse.Namespace) -> None:
    now = sameness.digests(options.processes)
    if options.save:
        options.digests.write_text(json.dumps(now, indent=1))
    elif changes := list(sameness.changes(options.digests, now)):
        raise SystemExit("\n".join(changes))
    print(f"{len(now)} runs are as in {options.digests}.")


def _scale(_: argparse.Namespace) -> None:
    rows = list(scale.rows())
    print(tables.plain(rows))
    page.rewrite(scale.PATH, {"scale": tables.markdown(rows), "machine": page.machine()})


def _pace(_: argparse.Namespace) -> None:
    rows = [pace.row(suite) for suite in ("smooth", "noisy")]
    print(tables.plain(rows))
    page.rewrite(page.PATH, {"pace": tables.markdown(rows)})


def _workers(_: argparse.Namespace) -> None:
    rounds = workers.measure()
    print(tables.plain(workers.rows(rounds)))
    workers.draw(rounds, workers.PATH.parent / "plots" / "workers.png")
    page.rewrite(workers.PATH, {"workers": tables.markdown(workers.rows(rounds))})


def _clock(options: argparse.Namespace) -> None:
    from .clock import quality, speed, timeline

    timeline.draw(digest.ROOT / "docs" / "plots" / "timeline.png")
    found = {
        "speed": list(speed.rows(options.seeds, options.processes)),
        "quality": list(quality.rows(options.seeds, options.processes)),
    }
    print(*map(tables.plain, found.values()), sep="\n\n")
    page.rewrite(workers.PATH, {name: tables.markdown(rows) for name, rows in found.items()})


def _durability(_: argparse.Namespace) -> None:
    found = {
        "resume": durability.resume_rows(),
        "warm": durability.warm_rows(),
        "commands": commands.rows(),
    }
    print(*map(tables.plain, found.values()), sep="\n\n")
    blocks = {name: tables.markdown(rows) for name, rows in found.items()}
    page.rewrite(durability.PATH, blocks | {"machine": page.machine()})


def _vectors(options: argparse.Namespace) -> None:
    from .vectors import effort, study

    suites = study.PAGES[options.command]
    rows = [row for suite in suites for row in study.rows(suite, options.seeds, options.processes)]
    found = {"results": rows} | ({"effort": effort.rows()} if options.command == "parts" else {})
    print(*map(tables.plain, found.values()), sep="\n\n")
    blocks = {name: tables.markdown(rows) for name, rows in found.items()}
    page.rewrite(page.PATH.with_name(f"{options.command}.md"), blocks)


_WRITERS = {
    "parts": _vectors,
    "limits": _vectors,
    "publish": _publish,
    "keep": _keep,
    "ablate": _ablate,
    "compare": _compare,
    "sameness": _sameness,
    "families": _families,
    "answers": _answers,
    "sizing": _sizing,
    "discrete": _discrete,
    "explore": _explore,
    "pace": _pace,
    "scale": _scale,
    "workers": _workers,
    "clock": _clock,
    "durability": _durability,
}
