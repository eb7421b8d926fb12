"""One evaluation by an external program, in a process group of its own.

Its output goes to files. A pipe would need a reader, and a stray grandchild could hold it open.
"""

import contextlib
import errno
import os
import signal
import subprocess
import sys
import time
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import IO, Any

from attrs import evolve

from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.cli.program.outcomes import Outcome
from fle_asktell.cli.program.reading import MAX_OUTPUT_MEGABYTES, Output
from fle_asktell.cli.program.simulator import Launch
from fle_asktell.cli.text import MEGABYTE, decoded, plain
from fle_asktell.errors import InputError
from fle_asktell.journal.evaluations import Failure
from fle_asktell.wording.messages import quoting

GRACE_SECONDS = 2.0
STDOUT, STDERR = "fle-asktell.stdout", "fle-asktell.stderr"

_QUOTED = 1000  # Bytes.
_SCRIPT_ADVICE = ". A script needs a valid #! line, with Unix line endings"


class Process:
    def __init__(self, launch: Launch) -> None:
        arguments, self.began, self.launch = launch.arguments, time.monotonic(), launch
        with contextlib.ExitStack() as files:
            self._stdout = files.enter_context((launch.folder / STDOUT).open("a+b"))
            self._stderr = files.enter_context((launch.folder / STDERR).open("a+b"))
            self.stamp = os.fstat(self._stdout.fileno()).st_mtime  # Its start, by the disk's clock.
            stdin = files.enter_context(launch.stdin.open("rb")) if launch.stdin else None
            try:
                self._child = subprocess.Popen(
                    arguments,
                    cwd=launch.folder,
                    stdin=stdin or subprocess.DEVNULL,
                    stdout=self._stdout,
                    stderr=self._stderr,
                    start_new_session=True,
                )
            except OSError as error:
                advice = _SCRIPT_ADVICE if error.errno in {errno.ENOENT, errno.ENOEXEC} else ""
                raise InputError(f"cannot start {arguments[0]}: {error.strerror}{advice}") from None
            self._files = files.pop_all()

    @property
    def exit_code(self) -> int | None:
        return self._child.poll()

    def outcome(self, problem: ProblemFile) -> Outcome | None:
        """None while it runs within its limits."""
        code, folder = self.exit_code, self.launch.folder
        if _size(self._stdout) + _size(self._stderr) > MAX_OUTPUT_MEGABYTES * MEGABYTE:
            return _with_last_words(_too_much(), folder)
        if code is None and self.seconds <= problem.timeout:
            return None
        return outcome_in(folder, problem, code, self.launch.entries)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.began

    def ask_to_end(self) -> None:
        self._signal(force=False)

    def end(self, deadline: float) -> None:
        """Kill the whole group, once its leader has ended or the deadline has passed."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._child.wait(max(deadline - time.monotonic(), 0))
        self._signal(force=True)
        self._child.wait()
        self._files.close()

    def _signal(self, force: bool) -> None:
        if sys.platform == "win32":
            self._child.kill()
        else:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._child.pid, signal.SIGKILL if force else signal.SIGTERM)


def outcome_in(
    folder: Path, problem: ProblemFile, code: int | None, entries: Mapping[str, Any]
) -> Outcome:
    """Of a program that has ended with this exit `code`; or with None, if it took too long."""
    if code is None:
        outcome = Outcome.failed(Failure.TIMEOUT, f"timed out after {problem.timeout:g} s")
    elif code < 0:
        outcome = Outcome.failed(Failure.SIGNAL, f"killed by signal {-code}")
    elif code not in problem.exit_codes:
        outcome = Outcome.failed(Failure.EXIT, f"exit code {code}")
    else:
        output = output_in(folder, problem)
        outcome = output.outcome(entries) if output else _too_much()
    return _with_last_words(evolve(outcome, exit_code=max(code or 0, 0)), folder)


def output_in(folder: Path, problem: ProblemFile) -> Output | None:
    """None if there is too much of it."""
    most = MAX_OUTPUT_MEGABYTES * MEGABYTE
    if len(stdout := _tail(folder / STDOUT, most + 1)) > most:
        return None
    stderr = _tail(folder / STDERR, most + 1) if problem.fail_if or problem.require else b""
    return Output(problem, folder, decoded(stdout), decoded(stderr))


def last_words(folder: Path, count: int = _QUOTED) -> dict[str, str]:
    tails = {"stderr": _tail(folder / STDERR, count), "stdout": _tail(folder / STDOUT, count)}
    return {
        name: plain(tail.decode("utf-8-sig", "replace")).strip() for name, tail in tails.items()
    }


def _too_much() -> Outcome:
    return Outcome.failed(Failure.TOO_MUCH, f"printed more than {MAX_OUTPUT_MEGABYTES} MB")


def _with_last_words(outcome: Outcome, folder: Path) -> Outcome:
    if outcome.reason is None or outcome.failure is Failure.UNLIKE:
        return outcome
    return evolve(outcome, reason=quoting(outcome.reason, last_words(folder)))


def end_all(processes: Collection[Process]) -> None:
    """SIGTERM comes first, so that a wrapper such as srun can cancel the job that it started."""
    for process in processes:
        process.ask_to_end()
    deadline = time.monotonic() + GRACE_SECONDS
    for process in processes:
        process.end(deadline)


def _size(file: IO[bytes]) -> int:
    return os.fstat(file.fileno()).st_size


def _tail(path: Path, count: int) -> bytes:
    """The last bytes of a file; none if the program has removed the file."""
    with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
        file.seek(max((size := _size(file)) - count, 0))
        return file.read(min(size, count))
    return b""
