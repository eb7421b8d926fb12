"""How well the workers are used, by the wall clock. It has no effect on which points are asked."""

import math
import statistics
import time
from collections import deque

import numpy as np

from fle_asktell.result import Workload

_RECENT = 50  # Run times may drift as the search moves.


class Usage:
    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._began = time.monotonic()
        self._starts: dict[int, float] = {}
        self._recent: deque[float] = deque(maxlen=_RECENT)
        self._busy = 0.0
        self._spans: list[float] = []  # A start, its end, the next start, and so on.
        self._batch: list[float] = []  # Run times since all workers were last idle.
        self._batches = 0
        self._waiting = 0.0  # Worker time spent on waiting for the slowest of a batch.

    @property
    def running(self) -> int:
        return len(self._starts)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    @property
    def share_busy(self) -> float:
        now = time.monotonic()
        busy = self._busy + sum(now - start for start in self._starts.values())
        return min(busy / (self._workers * (now - self._began) or math.inf), 1.0)

    @property
    def workload(self) -> Workload:
        return Workload(self._workers, np.reshape(self._spans, (-1, 2)) - self._began)

    @property
    def suffers_from_lockstep(self) -> bool:
        """Whether, over several batches, the slowest have cost half as much again as the work.

        Under a quarter of a second, that is only the scheduler's jitter.
        """
        return self._batches >= 3 and self._waiting > max(self._busy / 2, 0.25)

    @property
    def are_all_stragglers(self) -> bool:
        """Whether all that is running has taken ten times as long as is usual, and a second."""
        usual = statistics.median(self._recent) if self._recent else math.inf
        latest = max(self._starts.values(), default=-math.inf)
        return time.monotonic() - latest >= max(10 * usual, 1.0)

    def start(self, id: int) -> None:
        self._starts[id] = time.monotonic()

    def finish(self, id: int) -> None:
        if id not in self._starts:
            return
        start, end = self._starts.pop(id), time.monotonic()
        self._spans += start, end
        seconds = end - start
        self._busy += seconds
        self._recent.append(seconds)
        self._batch.append(seconds)
        if not self._starts:
            last = self._batch[-self._workers :]  # Earlier ones were followed by other work.
            self._waiting += len(last) * max(last) - sum(last)
            self._batch, self._batches = [], self._batches + 1

    def __str__(self) -> str:
        return f"{self.running} running, {self.share_busy:.0%} busy"
