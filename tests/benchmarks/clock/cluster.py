"""A pool of workers with a queue. No time passes but that of the evaluations."""

import heapq
from collections import deque
from collections.abc import Callable, Hashable, Sequence

import attrs
import numpy as np

from ..problem import Array, Objective
from ..recorder import Interrupt
from ..records import Ending

Times = Callable[[np.random.Generator], float]


def log_normal(sigma: float) -> Times:
    return lambda rng: rng.lognormal(-(sigma**2) / 2, sigma)


def _stragglers(rng: np.random.Generator) -> float:
    return (50 if rng.random() < 0.02 else 1) / 1.98


# Each has the mean 1, so one worker needs as much time as evaluations.
TIMES: dict[str, Times] = {
    "even": log_normal(0),
    "spread 0.5": log_normal(0.5),
    "spread 1": log_normal(1),
    "stragglers": _stragglers,
}


@attrs.frozen(order=True)
class Job:
    end: float
    number: int
    start: float
    worker: int
    key: Hashable
    x: Array


class Cluster:
    """It interrupts the solver at the `deadline`."""

    def __init__(self, workers: int, times: Times, deadline: float, seed: int) -> None:
        self.workers, self.now = workers, 0.0
        self.jobs: list[Job] = []
        self._times, self._deadline = times, deadline
        self._rng = np.random.default_rng([seed, workers])
        self._free = list(range(workers))[::-1]
        self._queue: deque[tuple[Hashable, Array]] = deque()
        self._running: list[Job] = []

    @property
    def share_busy(self) -> float:
        used = sum(min(job.end, self.now) - job.start for job in self.jobs)
        return used / (self.workers * self.now)

    def submit(self, key: Hashable, x: Array) -> None:
        self._queue.append((key, x))

    def next_finished(self) -> Job:
        while self._free and self._queue:
            end, worker = self.now + self._times(self._rng), self._free.pop()
            self.jobs.append(Job(end, len(self.jobs), self.now, worker, *self._queue.popleft()))
            heapq.heappush(self._running, self.jobs[-1])
        job = heapq.heappop(self._running)
        self.now = min(job.end, self._deadline)
        if job.end > self._deadline:
            raise Interrupt(Ending.OVERRAN)
        self._free.append(job.worker)
        return job

    def map(self, objective: Objective, points: Sequence[Array]) -> list[float]:
        for index, x in enumerate(points):
            self.submit(index, x)
        jobs = (self.next_finished() for _ in points)
        values = {job.key: objective(job.x) for job in jobs}
        return [values[index] for index in range(len(points))]
