"""Time one run between its evaluations, in a process of its own."""

import contextlib
import multiprocessing
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import attrs
import numpy as np
from scipy import optimize

import fle_asktell as fle

from ..problem import Array, Objective
from .cases import Case

Minimize = Callable[[Objective, Case], object]


@attrs.frozen(eq=False)
class Usage:
    pauses: Array  # the solver's processor time before each evaluation
    peak_bytes: int

    @property
    def pace(self) -> float:
        return float(self.pauses.mean())

    def quarter(self, index: int) -> "Usage":
        return attrs.evolve(self, pauses=np.array_split(self.pauses, 4)[index])


class _Enough(BaseException):
    """Not an `Exception`, which a solver could take for a failed evaluation."""


def auto(objective: Objective, case: Case) -> object:
    return fle.minimize(
        objective,
        case.start,
        bounds=case.bounds,
        constraints=list(case.constraints),
        max_evaluations=10**6,
        rng=0,
    )


def slsqp(objective: Objective, case: Case) -> object:
    return optimize.minimize(
        objective,
        case.start,
        method="SLSQP",
        bounds=case.bounds,
        constraints=case.constraints,
        options={"maxiter": 10**6, "ftol": 1e-14},
    )


def measure(minimize: Minimize, build: Callable[[int], Case], size: int, budget: int) -> Usage:
    """A process remembers only its highest use of memory, so each run needs a new one."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        return pool.submit(_measure_here, minimize, build, size, budget).result()


def _measure_here(
    minimize: Minimize, build: Callable[[int], Case], size: int, budget: int
) -> Usage:
    case, pauses, since = build(size), [], time.process_time()

    def timed(x: Array) -> float:
        nonlocal since
        pauses.append(time.process_time() - since)
        if len(pauses) == budget:
            raise _Enough
        value = case.objective(x)
        since = time.process_time()
        return value

    with contextlib.suppress(_Enough):
        minimize(timed, case)
    return Usage(np.array(pauses), 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
