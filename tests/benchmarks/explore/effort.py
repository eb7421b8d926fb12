"""What exploring costs: beside a plain run, with workers, and in the solver's own time."""

import itertools
import multiprocessing
import statistics
import time
from collections.abc import Iterator

import numpy as np
from scipy.optimize import Bounds

import fle_asktell as fle

from ..clock.cluster import TIMES, Cluster
from ..reporting.tables import Row
from .problems import TEXTBOOK, bbob, textbook

_ONE_MINIMUM = (1, 2, 5, 6, 8, 9, 10, 11, 12, 13, 14)  # Of bbob; but f8 and f9 may have two.
_WORKERS = 8


def rows(first: int, processes: int) -> Iterator[Row]:
    with multiprocessing.get_context("fork").Pool(processes) as pool:
        single = pool.starmap(_beside_plain, [(f, n, first) for f in _ONE_MINIMUM for n in (2, 5)])
        timed = pool.starmap(_with_workers, itertools.product(TEXTBOOK, (first, first + 1)))
    ratios = [ratio for ratio in single if ratio]
    whole, to_solve, solved = np.transpose(timed)
    figures = {
        "one minimum: evaluations over a plain run's, median": f"{statistics.median(ratios):.2f}",
        "one minimum: runs within 1.5 times": f"{sum(r <= 1.5 for r in ratios)} of {len(ratios)}",
        "8 workers: speed-up of a whole run": f"{np.median(whole):.1f}",
        "8 workers: speed-up until solved": f"{np.nanmedian(to_solve):.1f}",
        "8 workers: textbook runs solved": f"{solved.mean():.0%}",
        "solver time an evaluation, at 10,000 over at 1,000": f"{_pace(10_000) / _pace(1_000):.2f}",
    }
    return ({"measure": name, "result": figure} for name, figure in figures.items())


def _beside_plain(function: int, n: int, seed: int) -> float | None:
    """Until the value is within 1e-5 of the minimum. None if the plain run does not get there."""
    problem = bbob(function, n, seed)
    settings = {"bounds": Bounds(problem.lower, problem.upper), "target": problem.best + 1e-5}
    plain, explored = (
        fle.minimize(problem.fun, explore=on, rng=seed, **settings) for on in (False, True)
    )
    if plain.status is not fle.Status.TARGET_REACHED:
        return None
    return explored.nfev / plain.nfev if explored.status is plain.status else np.inf


def _with_workers(name: str, seed: int) -> tuple[float, float, bool]:
    """The two speed-ups over one worker, and whether the workers solve the problem."""
    (serial, serial_solved), (end, solved) = (_on_a_clock(name, seed, k) for k in (1, _WORKERS))
    return serial / end, serial_solved / solved, not np.isnan(solved)


def _on_a_clock(name: str, seed: int, workers: int) -> tuple[float, float]:
    """When the run ends, and when it has solved the problem."""
    problem, solved = textbook(name, seed), np.nan
    cluster = Cluster(workers, TIMES["spread 1"], np.inf, seed)
    optimizer = fle.Optimizer(
        bounds=Bounds(problem.lower, problem.upper),
        explore=True,
        max_evaluations=problem.budget,
        batch_size=workers,
        lockstep=False,
        rng=seed,
    )
    while not optimizer.done:
        for request in optimizer.ask():
            cluster.submit(request.id, request.x)
        job = cluster.next_finished()
        optimizer.tell(job.key, value := problem.fun(job.x))
        if np.isnan(solved) and value <= problem.best + problem.precision:
            solved = cluster.now
    return cluster.now, solved


def _pace(budget: int) -> float:
    """On Rastrigin's function in 5 variables, whose minima no budget uses up."""
    problem, began = bbob(15, 5, 1), time.process_time()
    box = Bounds(problem.lower, problem.upper)
    result = fle.minimize(problem.fun, bounds=box, explore=True, max_evaluations=budget, rng=0)
    assert result.nfev > 0.8 * budget
    return (time.process_time() - began) / result.nfev
