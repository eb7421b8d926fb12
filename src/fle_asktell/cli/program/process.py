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
from collections.abc import Collection
from typing import IO

from attrs import evolve

from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.cli.program.reading import MAX_OUTPUT_MEGABYTES, Outcome, read_outcome
from fle_asktell.cli.program.simulator import Launch
from fle_asktell.cli.text import MEGABYTE, plain
from fle_asktell.errors import InputError

GRACE_SECONDS = 2.0
STDOUT, STDERR = "fle-asktell.stdout", "fle-asktell.stderr"

_QUOTED = 1000  # Bytes.
_SCRIPT_ADVICE = ". A script needs a valid #! line, with Unix line endings"


class Process:
    def __init__(self, launch: Launch) -> None:
        arguments = launch.arguments
        with contextlib.ExitStack() as files:
            self._stdout = files.enter_context((launch.folder / STDOUT).open("a+b"))
            self._stderr = files.enter_context((launch.folder / STDERR).open("a+b"))
            try:
                self._child = subprocess.Popen(
                    arguments,
                    cwd=launch.place,
                    stdin=subprocess.DEVNULL,
                    stdout=self._stdout,
                    stderr=self._stderr,
                    start_new_session=True,
                )
            except OSError as error:
                advice = _SCRIPT_ADVICE if error.errno in {errno.ENOENT, errno.ENOEXEC} else ""
                raise InputError(f"cannot start {arguments[0]}: {error.strerror}{advice}") from None
            self._files = files.pop_all()
        self.began, self.launch = time.monotonic(), launch

    @property
    def exit_code(self) -> int | None:
        return self._child.poll()

    def outcome(self, problem: ProblemFile) -> Outcome | None:
        """None while it runs within its limits."""
        code, timeout = self.exit_code, problem.timeout
        if _size(self._stdout) + _size(self._stderr) > MAX_OUTPUT_MEGABYTES * MEGABYTE:
            return self._failure(f"printed more than {MAX_OUTPUT_MEGABYTES} MB")
        if code is None:
            is_late = time.monotonic() - self.began > timeout
            return self._failure(f"timed out after {timeout:g} s") if is_late else None
        if code not in problem.exit_codes:
            return self._failure(f"exit code {code}" if code >= 0 else f"killed by signal {-code}")
        stdout = _tail(self._stdout, MAX_OUTPUT_MEGABYTES * MEGABYTE)
        outcome = read_outcome(problem, stdout, self.launch.place)
        return evolve(outcome, reason=outcome.reason and self._with_last_words(outcome.reason))

    def last_words(self, count: int = _QUOTED) -> dict[str, str]:
        files = {"stderr": self._stderr, "stdout": self._stdout}
        return {name: plain(_tail(file, count)).strip() for name, file in files.items()}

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

    def _failure(self, cause: str) -> Outcome:
        return Outcome(reason=self._with_last_words(cause), has_crashed=True)

    def _with_last_words(self, cause: str) -> str:
        quotes = (f"; {name}: {words}" for name, words in self.last_words().items() if words)
        return cause + next(quotes, "")


def end_all(processes: Collection[Process]) -> None:
    """SIGTERM comes first, so that a wrapper such as srun can cancel the job that it started."""
    for process in processes:
        process.ask_to_end()
    deadline = time.monotonic() + GRACE_SECONDS
    for process in processes:
        process.end(deadline)


def _size(file: IO[bytes]) -> int:
    return os.fstat(file.fileno()).st_size


def _tail(file: IO[bytes], count: int) -> str:
    size = _size(file)
    file.seek(max(size - count, 0))
    return file.read(min(size, count)).decode("utf-8-sig", errors="replace")
