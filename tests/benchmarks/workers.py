"""Count the rounds of at most k evaluations that it takes to solve the larger smooth problems."""

import contextlib
import math
import statistics
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from scipy import optimize

import fle_asktell as fle

from . import results
from .polyhedra import eliminate_equalities
from .problem import Array, Problem
from .reporting.tables import Row
from .scoring import Goal
from .suites import SUITES

PATH = Path(__file__).with_name("pages") / "parallel.md"
WORKERS = (1, 2, 4, 8, 16, 32)
LEAST_FREE = 8

Rounds = dict[str, dict[int, list[float]]]  # By solver and workers, with an entry a problem.


class _Over(Exception):
    pass


class _Pool:
    """Evaluates k points a round, and ends the run when the goal is met or the rounds are spent."""

    def __init__(self, problem: Problem, goal: Goal, workers: int) -> None:
        self._problem, self._goal, self._workers = problem, goal, workers
        self._used = 0
        self.rounds_to_solve = math.inf

    def evaluate(self, points: Sequence[Array]) -> list[float]:
        values = [self._problem.objective(x) for x in points]
        for index, (x, value) in enumerate(zip(points, values, strict=True)):
            if self._goal.is_met_by(value) and self._problem.region.violation(x) <= 1e-8:
                self.rounds_to_solve = self._used + index // self._workers + 1
                raise _Over
        self._used += math.ceil(len(points) / self._workers)
        if self._used * math.sqrt(self._workers) >= self._problem.budget:
            raise _Over
        return values


def _auto(problem: Problem, pool: _Pool, workers: int) -> None:
    region = problem.region
    search = fle.search(
        problem.start,
        bounds=region.bounds,
        constraints=region.constraints,
        batch_size=workers,
        max_evaluations=workers * problem.budget,
        rng=0,
    )
    batch = next(search)
    while True:
        batch = search.send(pool.evaluate(batch.points))


def _slsqp(problem: Problem, pool: _Pool, workers: int) -> None:
    def map_over_pool(_, points: Iterable[Array]) -> list[Array]:
        return [np.array([value]) for value in pool.evaluate(list(points))]

    with warnings.catch_warnings(action="ignore"):
        optimize.minimize(
            lambda x: pool.evaluate([x])[0],
            problem.start,
            method="SLSQP",
            bounds=problem.region.bounds,
            constraints=problem.region.constraints,
            options={"maxiter": problem.budget, "ftol": 1e-14, "workers": map_over_pool},
        )


SOLVERS = {"auto": _auto, "slsqp": _slsqp}


def goals() -> list[tuple[Problem, Goal]]:
    """The smooth problems with enough free variables, and their goals from the stored runs."""
    suite = SUITES["smooth"]
    scores = results.collect("smooth", suite.names, seeds=1)["slsqp"]
    pairs = [(suite.load(score.problem), score.goal) for score in scores if score.goal.improvable]
    return [(problem, goal) for problem, goal in pairs if _free_variables(problem) >= LEAST_FREE]


def _free_variables(problem: Problem) -> int:
    return len(eliminate_equalities(problem.region, problem.start).start)


def count_rounds(solver: str, problem: Problem, goal: Goal, workers: int) -> float:
    pool = _Pool(problem, goal, workers)
    with contextlib.suppress(_Over, StopIteration):
        SOLVERS[solver](problem, pool, workers)
    return pool.rounds_to_solve


def measure(workers: Sequence[int] = WORKERS) -> Rounds:
    pairs = goals()
    return {
        solver: {k: [count_rounds(solver, *pair, k) for pair in pairs] for k in workers}
        for solver in SOLVERS
    }


def rows(rounds: Rounds) -> list[Row]:
    ours, peer = rounds["auto"], rounds["slsqp"]
    return [
        {
            "workers": k,
            "solved": f"{sum(map(math.isfinite, ours[k]))} of {len(ours[k])}",
            "rounds": f"{statistics.median(ours[k]):g}",
            "speed-up": f"{_median_ratio(ours[1], ours[k]):.1f}",
            "SLSQP solved": sum(map(math.isfinite, peer[k])),
            "SLSQP rounds": f"{statistics.median(peer[k]):g}",
            "rounds over SLSQP's": f"{_median_ratio(ours[k], peer[k]):.2f}",
        }
        for k in ours
    ]


def _median_ratio(above: list[float], below: list[float]) -> float:
    """Over the problems that at least one side solves, so that a miss counts against it."""
    pairs = zip(above, below, strict=True)
    return statistics.median(a / b for a, b in pairs if math.isfinite(min(a, b)))


def draw(rounds: Rounds, path: Path) -> None:
    from matplotlib.figure import Figure

    from .reporting.plots import STYLES, save

    figure = Figure(figsize=(5.5, 3.6), layout="constrained")
    axes = figure.subplots()
    for solver, by_workers in rounds.items():
        medians = [statistics.median(counts) for counts in by_workers.values()]
        axes.loglog(list(by_workers), medians, marker="o", label=solver, **STYLES[solver])
    for axis, ticks in ((axes.xaxis, WORKERS), (axes.yaxis, (5, 10, 20, 50, 100))):
        axis.set_ticks(ticks, map(str, ticks))
    axes.minorticks_off()
    axes.set(xlabel="workers", ylabel="rounds to solve, median")
    axes.grid(color="0.9")
    axes.legend()
    save(figure, path)
