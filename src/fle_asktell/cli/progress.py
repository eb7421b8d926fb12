"""What is said on stderr. Plain lines read as well in a job's log as on a terminal."""

import contextlib
import sys
from datetime import timedelta

import numpy as np

from fle_asktell.cli.process import Outcome
from fle_asktell.cli.study import Study
from fle_asktell.drivers.usage import Usage


def say(text: str) -> None:
    """One line, without the control codes that a simulator may have printed."""
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    with contextlib.suppress(OSError):  # A closed terminal must not cost a value.
        print(line, file=sys.stderr, flush=True)


class Progress:
    def __init__(self, study: Study, usage: Usage, quiet: bool) -> None:
        start = study.optimizer.result
        self._count, self._best = start.nfev, study.signed(start.fun)
        self._budget = study.optimizer.max_evaluations
        self._better = np.fmax if study.maximize else np.fmin
        self._usage, self._quiet = usage, quiet
        if start.nfev and not quiet:
            say(f"Resuming after {start.nfev} evaluations.")

    def see(self, id: int, outcome: Outcome) -> None:
        self._count += 1
        self._best = float(self._better(self._best, outcome.value))
        news = f"{outcome.value:<17.10g} best {self._best:.10g}"
        if outcome.reason:
            news = f"failed: {outcome.reason}"
        if not self._quiet:
            elapsed = timedelta(seconds=round(self._usage.elapsed))
            say(f"[{self._count}/{self._budget}] id {id}: {news}  ({elapsed}, {self._usage})")
