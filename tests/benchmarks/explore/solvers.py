"""Each solver gets the box and the budget. One that ends early is started again."""

import contextlib
import itertools
import warnings
from collections.abc import Callable

import attrs
import numpy as np
from scipy import optimize

import fle_asktell as fle

from ..problem import Array
from .problems import Problem


class Over(Exception):
    """The problem is solved, or the budget is spent."""


@attrs.define
class Tally:
    problem: Problem
    count: int = 0
    gap: float = np.inf  # Of the best value.

    @property
    def is_solved(self) -> bool:
        return self.gap <= self.problem.precision

    def __call__(self, x: Array) -> float:
        problem = self.problem
        if self.is_solved or self.count >= problem.budget:
            raise Over
        value = float(problem.fun(np.clip(x, problem.lower, problem.upper)))
        self.count, self.gap = self.count + 1, min(self.gap, value - problem.best)
        return value


def auto(tally: Tally, box: optimize.Bounds, seed: int) -> None:
    fle.minimize(tally, bounds=box, explore=True, max_evaluations=tally.problem.budget, rng=seed)
    raise Over


def direct(tally: Tally, box: optimize.Bounds, seed: int) -> None:
    budget = tally.problem.budget
    optimize.direct(tally, box, maxfun=budget, maxiter=budget, vol_tol=0, len_tol=0)
    raise Over


def annealing(tally: Tally, box: optimize.Bounds, seed: int) -> None:
    optimize.dual_annealing(tally, box, rng=seed)


def evolution(tally: Tally, box: optimize.Bounds, seed: int) -> None:
    optimize.differential_evolution(tally, box, rng=seed)


def mlsl(tally: Tally, box: optimize.Bounds, seed: int) -> None:
    import nlopt

    nlopt.srand(seed)
    local, peer = nlopt.opt(nlopt.LN_BOBYQA, len(box.lb)), nlopt.opt(nlopt.G_MLSL_LDS, len(box.lb))
    local.set_xtol_rel(1e-8)
    peer.set_local_optimizer(local)
    peer.set_lower_bounds(box.lb)
    peer.set_upper_bounds(box.ub)
    peer.set_min_objective(lambda x, _: tally(x))
    try:
        peer.optimize(np.random.default_rng(seed).uniform(box.lb, box.ub))
    except nlopt.RoundoffLimited:
        return


def lq_cma(tally: Tally, box: optimize.Bounds, seed: int) -> None:
    """In the unit cube, with restarts that double the population."""
    import cma

    rng, width = np.random.default_rng(seed), box.ub - box.lb
    cma.fmin_lq_surr2(
        lambda u: tally(box.lb + width * u),
        lambda: rng.uniform(0.1, 0.9, len(width)),
        0.2,
        {"bounds": [0, 1], "seed": seed + 1, "verbose": -9},
        restarts=20,
    )


SOLVERS: dict[str, Callable[[Tally, optimize.Bounds, int], None]] = {
    "auto": auto,
    "lq-CMA-ES": lq_cma,
    "MLSL": mlsl,
    "dual_annealing": annealing,
    "direct": direct,
    "differential_evolution": evolution,
}


def run(solver: str, problem: Problem, seed: int) -> Tally:
    tally, box = Tally(problem), optimize.Bounds(problem.lower, problem.upper)
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(Over):
        for start in itertools.count(1000 * seed):
            SOLVERS[solver](tally, box, start)
    return tally
