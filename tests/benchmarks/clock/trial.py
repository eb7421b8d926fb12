"""One run on the simulated clock."""

import functools
import math
import multiprocessing
import operator
import warnings
import zlib

import attrs
import numpy as np

from ..problem import Array
from ..recorder import record
from ..records import Ending, Run
from ..scoring import Goal
from ..suites import SUITES
from .cluster import TIMES, Cluster
from .solvers import SOLVERS

_SECONDS = 600.0  # Of the solver's own time, which grows with the workers.


@attrs.frozen
class Outcome:
    run: Run
    time: float
    share_busy: float
    spans: Array  # The worker, the start and the end of each job.

    @property
    def is_solved(self) -> bool:
        return self.run.ending is Ending.SOLVED

    @property
    def time_to_solve(self) -> float:
        return self.time if self.is_solved else math.inf


@attrs.frozen
class Trial:
    """With a `goal`, it ends on meeting it. The `deadline` is by default one worker's budget."""

    suite: str
    problem: str
    solver: str
    workers: int
    times: str
    seed: int = 0
    goal: Goal | None = None
    deadline: float | None = None

    def __call__(self) -> Outcome:
        problem = SUITES[self.suite].load(self.problem)
        seed = zlib.crc32(self.problem.encode()) + self.seed
        cluster = Cluster(self.workers, TIMES[self.times], self.deadline or problem.budget, seed)
        # Twice the evaluations that fit into that time, so that the clock ends the run.
        problem = attrs.evolve(problem, gradients=2 * self.workers * problem.gradients)
        solve = functools.partial(SOLVERS[self.solver], cluster)
        with warnings.catch_warnings(action="ignore"):
            run = record(solve, problem, self.seed, _SECONDS, self.goal and self.goal.is_met_by)
        spans = np.array([(job.worker, job.start, job.end) for job in cluster.jobs])
        return Outcome(run, cluster.now, cluster.share_busy, spans)


def carry_out(trials: list[Trial], processes: int) -> list[Outcome]:
    with multiprocessing.get_context("fork").Pool(processes) as pool:
        return pool.map(operator.call, trials, chunksize=1)
