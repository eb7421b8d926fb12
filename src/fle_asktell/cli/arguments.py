"""The grammar of the command line."""

import argparse
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from fle_asktell import __version__
from fle_asktell.cli.commands import subcommands
from fle_asktell.cli.commands.location import locate
from fle_asktell.cli.commands.offline import Word
from fle_asktell.cli.problem_file.contents import read_problem_file
from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import show
from fle_asktell.problem.notation import composed, parse_number
from fle_asktell.problem.times import read_seconds

Add: TypeAlias = Callable[[Callable[..., int], str], argparse.ArgumentParser]


def parse_arguments(words: Sequence[str]) -> dict[str, Any]:
    """The `command` to call, how to `read` the `problem` file, and the other arguments."""
    # argparse takes -1e-5 and -inf for flags, but not with a space in front.
    words = [f" {w}" if w.startswith("-") and parse_number(w) is not None else w for w in words]
    return vars(_parser().parse_args(words))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fle-asktell",
        description="Optimise an external program under bounds and linear constraints.",
        allow_abbrev=False,  # An abbreviation would break when a flag is added.
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(
        read: Callable[[Path], object], command: Callable[..., int], purpose: str
    ) -> argparse.ArgumentParser:
        name = command.__name__.rstrip("_")
        sub = subparsers.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        sub.add_argument("problem", type=Path, help="the problem file, in TOML")
        sub.set_defaults(command=command, read=read)
        return sub

    purpose = "write a small study with comments, which runs as it is"
    init = subparsers.add_parser("init", help=purpose, description=purpose, allow_abbrev=False)
    init.add_argument("problem", type=Path, nargs="?", default=".", metavar="folder")
    init.set_defaults(command=subcommands.init, read=Path)
    _add_searching(partial(add, read_problem_file))
    _add_recording(partial(add, locate))
    return parser


def _add_searching(add: Add) -> None:
    """The commands that go by the problem file."""
    add(subcommands.check, "validate the problem file, and describe its region")
    add(subcommands.try_, "run the start once, and show the command, its output and what is read")
    run = add(subcommands.run, "run the program until the search ends; resumes if run again")
    run.add_argument("--workers", type=_count, metavar="N", help="evaluations at once")
    run.add_argument("--max-time", type=_time, metavar="TIME", help="such as 8h; it ends by then")
    run.add_argument("--quiet", action="store_true", help="show no progress")
    run.add_argument("--keep-going", action="store_true", help="blame each failure on its point")
    ask = add(subcommands.ask, "print an id and its point; exits with 3 if waiting, 4 if finished")
    ask.add_argument("--count", type=_count, default=1, metavar="N", help="at most N points")
    prepare = add(subcommands.prepare, "make a folder and a script for each new point, for jobs")
    prepare.add_argument("--count", type=_count, metavar="N", help="at most N folders")
    prepare.add_argument("--again", action="store_true", help="also those of jobs that were killed")
    add(subcommands.collect, "read and record the prepared folders that have finished")
    add(subcommands.reread, "read the kept folders again by the present rules; runs nothing")
    add(subcommands.amend, "accept the changes to the problem file, and keep all evaluations")
    _add_json(run, ask)


def _add_recording(add: Add) -> None:
    """The commands that need only the journal."""
    tell = add(subcommands.tell, "record the value of a point")
    tell.add_argument("id", type=int, help="as ask printed it")
    tell.add_argument(
        "value",
        type=_word,
        nargs="+",
        help="a number, the parts, or nan; then NAME=NUMBER for each output",
    )
    tell.add_argument("--reason", metavar="TEXT", help="why it failed")
    tell.add_argument("--replace", action="store_true", help="correct what was told before")
    retry = add(subcommands.retry, "make failed points pending again, and print them")
    retry.add_argument("ids", type=int, nargs="*", metavar="ID", help="default: all that failed")
    status = add(subcommands.status, "show the best point so far")
    add(subcommands.export, "print all evaluations as CSV")
    plot = add(subcommands.plot, "draw the values against the evaluations")
    plot.add_argument("picture", type=Path, help="the file to write, such as run.png")
    plot.add_argument("--outputs", action="store_true", help="add each output and its limits")
    plot.add_argument("--variables", action="store_true", help="add the path of each variable")
    report = add(subcommands.report, "write how the study went as one HTML page")
    report.add_argument("page", type=Path, help="the file to write, such as report.html")
    report.add_argument("--program-output", action="store_true", help="quote it for each failure")
    _add_json(retry, status)


def _add_json(*parsers: argparse.ArgumentParser) -> None:
    for parser in parsers:
        parser.add_argument("--json", action="store_true", dest="as_json", help="print JSON")


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{show(text)} is not a whole number of at least 1")
    return int(text)


def _time(text: str) -> float:
    try:
        return read_seconds(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _word(text: str) -> Word:
    name, is_output, rest = text.rpartition("=")
    if (number := parse_number(rest)) is None:
        raise argparse.ArgumentTypeError(f"{show(text)} is not a number such as -1.5, or nan")
    return composed(name.strip()) if is_output else None, number
