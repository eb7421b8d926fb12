"""One evaluation as a shell script in its folder, for a job scheduler to run."""

import math
import shlex
from pathlib import Path

from attrs import frozen

from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.cli.program.process import GRACE_SECONDS, STDERR, STDOUT
from fle_asktell.cli.program.simulator import Launch
from fle_asktell.journal.evaluations import Span

SCRIPT, _EXIT, _AGAIN = "fle-asktell.sh", "fle-asktell.exit", "fle-asktell.again"
_LOCK = "fle-asktell.lock"

_TEXT = """#!/bin/sh
# Runs one evaluation, unless it has finished or is running. It is safe to run again.
folder={folder}
cd "$folder" || exit
exec 9>> "$folder/{lock}"
if command -v flock > /dev/null; then flock -n -E 75 9; [ $? = 75 ] && exit 0; fi
[ -e "$folder/{exit}" ] && exit 0
trap 'exit 143' HUP INT TERM
{tidy}began=$(date +%s)
{command} < {stdin} > "$folder/{stdout}" 2> "$folder/{stderr}"{ending}
# A program that was killed from outside, or could not start, has not failed at this point.
case $code in 126 | 127 | 129 | 130 | 137 | 143) exit $code ;; esac
echo "$code $(($(date +%s) - began))" > "$folder/{exit}.part" && mv "$folder/{exit}.part" "$folder/{exit}"
"""  # noqa: E501
TIMED_OUT = 124  # The exit code of the command timeout.
# That command makes a process group, of which it waits only for the first.
_END_OF_GROUP = """ &
group=$!
trap 'kill -TERM -$group; exit 143' HUP INT TERM
wait $group
code=$?
kill -KILL -$group 2> /dev/null
[ $code = 137 ] && [ $(($(date +%s) - began)) -gt {seconds} ] && code={timed_out}"""
MOST_TRIES = 3


@frozen
class Finish:
    code: int
    span: Span


def write_script(launch: Launch, problem: ProblemFile) -> None:
    limit, ending = [], "\ncode=$?"
    if math.isfinite(problem.timeout):
        limit = ["timeout", "-k", f"{GRACE_SECONDS:g}", repr(problem.timeout)]
        ending = _END_OF_GROUP.format(seconds=int(problem.timeout), timed_out=TIMED_OUT)
    stale = shlex.join(problem.output_files)  # From a try that was killed.
    text = _TEXT.format(
        folder=shlex.quote(str(launch.folder.absolute())),
        tidy=f"rm -f -- {stale}\n" * bool(stale),
        command=shlex.join([*limit, *launch.arguments]),
        stdin=shlex.quote(str(launch.stdin.absolute())) if launch.stdin else "/dev/null",
        stdout=STDOUT,
        stderr=STDERR,
        exit=_EXIT,
        lock=_LOCK,
        ending=ending,
    )
    (script := launch.folder / SCRIPT).write_bytes(text.encode(errors="surrogateescape"))
    script.chmod(0o755)


def is_job(folder: Path) -> bool:
    return (folder / SCRIPT).exists()


def has_begun(folder: Path) -> bool:
    return (folder / STDOUT).exists()


def period_of(folder: Path) -> tuple[float, float]:
    """When its script first began and when it finished, by the disk's clock; or infinity."""
    return _time_of(folder / _LOCK), _time_of(folder / _EXIT)


def _time_of(path: Path) -> float:
    return path.stat().st_mtime if path.exists() else math.inf


def claim_another_try(folder: Path) -> bool:
    """For a job that was killed. One that always is, as for its memory, must not go on for ever."""
    with (folder / _AGAIN).open("ab") as tally:
        return tally.tell() < MOST_TRIES - 1 and bool(tally.write(b"|"))


def finish_of(folder: Path) -> Finish | None:
    """None until the script has run to its end."""
    try:
        code, seconds = (folder / _EXIT).read_text().split()
        return Finish(int(code), Span(float(seconds), (folder / _EXIT).stat().st_mtime))
    except (OSError, ValueError):
        return None
