"""Run the suites of vectors, and set each solver beside the first peer."""

import contextlib
import functools
import multiprocessing
import statistics
import warnings
from collections.abc import Callable, Collection, Sequence

import attrs
import numpy as np
from scipy import optimize

from .. import polish, store
from ..problem import Array
from ..recorder import record
from ..records import FEASIBILITY_TOLERANCE, Run
from ..reporting.tables import Row, number
from ..scoring import Claim, Goal, Score, relative_cost, share, share_outside, share_solved
from ..suites import minimax
from . import cases
from .cases import Case
from .solvers import SOLVERS


@attrs.frozen
class Suite:
    names: tuple[str, ...]
    load: Callable[[str], Case]
    tolerance: float
    peers: tuple[str, ...]


_FITS, _LIMITED = tuple(cases.entries("fit")), tuple(cases.entries("limits"))
_FOR_FITS, _FOR_KINKS = ("DFO-LS", "least_squares", "one number"), ("SLSQP epigraph", "one number")
_FOR_LIMITS = ("COBYQA", "COBYLA", "SLSQP", "NOMAD")
SUITES = {
    "fit": Suite(_FITS, cases.fit, 1e-5, _FOR_FITS),
    "noisy-fit": Suite(_FITS, cases.noisy_fit, 1e-3, _FOR_FITS),
    "abs-fit": Suite(_FITS, functools.partial(cases.fit, combine="abs"), 1e-5, _FOR_KINKS),
    "worst-case": Suite(tuple(minimax.DEFINITIONS), cases.worst_case, 1e-5, _FOR_KINKS),
    "limits": Suite(_LIMITED, cases.limited, 1e-4, _FOR_LIMITS),
    "limits-units": Suite(_LIMITED, cases.limited_in_other_units, 1e-4, _FOR_LIMITS),
    "noisy-limits": Suite(_LIMITED, cases.limited_with_noise, 1e-2, _FOR_LIMITS),
}

PAGES = {
    "parts": ("fit", "noisy-fit", "abs-fit", "worst-case"),
    "limits": ("limits", "limits-units", "noisy-limits"),
}


def scores(
    suite: str, solver: str, names: Collection[str], seeds: int, processes: int
) -> list[Score]:
    """A peer runs once, ends when it has solved a problem, and is not run again."""
    jobs = [
        (suite, solver, name, seed)
        for name in names
        for seed in range(seeds if solver == "auto" else 1)
    ]
    with multiprocessing.get_context("fork").Pool(processes) as pool:
        return pool.starmap(score, jobs, chunksize=1)


def score(suite: str, solver: str, name: str, seed: int) -> Score:
    case = SUITES[suite].load(name)
    goal, solve = case.goal(SUITES[suite].tolerance), functools.partial(SOLVERS[solver], case)
    if solver == "auto":
        run = record(solve, case.problem, seed)
        return Score(name, seed, run, goal, judge(case, run, goal))
    with warnings.catch_warnings(action="ignore"):
        until_solved = functools.partial(
            record, solve, case.problem, seed, is_enough=goal.is_met_by
        )
        return Score(
            name, seed, store.cached(f"vectors/{suite}/{solver}/{name}", until_solved), goal
        )


def rows(suite: str, seeds: int, processes: int) -> list[Row]:
    names, solvers = SUITES[suite].names, ("auto", *SUITES[suite].peers)
    found = {solver: scores(suite, solver, names, seeds, processes) for solver in solvers}
    baseline = {each.problem: each for each in found[solvers[1]]}
    return [_row(suite, solver, own, baseline) for solver, own in found.items()]


def _row(suite: str, solver: str, own: Sequence[Score], baseline: dict[str, Score]) -> Row:
    row = {
        "suite": suite * (solver == "auto"),
        "solver": solver,
        "solved": f"{share_solved(own):.1%}",
        "cost": number(relative_cost(own, baseline), ".2f"),
        "outside": f"{share_outside(own):.0%}",
    }
    if solver != "auto":
        return row
    return row | {
        "outside": sum(each.run.inexact for each in own),
        "returned": f"{share(own, lambda each: each.returned_solves):.1%}",
        "stops at": f"{statistics.median(each.run.evaluations for each in own):g}",
        "successes": f"{sum(each.run.claimed_success for each in own)} of {len(own)}",
        "false": sum(each.claim is Claim.FALSE for each in own),
    }


def judge(case: Case, run: Run, goal: Goal) -> Claim:
    if not run.claimed_success:
        return Claim.NONE
    if goal.is_met_by(run.returned_value):
        return Claim.EARNED
    if not np.isfinite(run.returned_value):
        return Claim.FALSE
    descends = functools.partial(_descends_within_limits, case)
    if case.lower is None:
        descends = functools.partial(polish.descends, case.problem)
    return Claim.FALSE if descends(run.returned_x, goal.slack) else Claim.LOCAL


def _descends_within_limits(case: Case, x: Array, gain: float) -> bool:
    """Whether SLSQP finds a point nearby that meets the limits, and is lower by over `gain`."""
    problem, values = case.problem, []
    reach = polish.REACH * problem.lengths(problem.unit * x) / problem.unit
    box = polish.neighbourhood(problem.region, x, reach)

    def vector(step: Array) -> Array:
        if problem.violation(point := x + reach * step) <= FEASIBILITY_TOLERANCE:
            values.append(problem.objective(point))
        return case.vector(point)

    limits = optimize.NonlinearConstraint(lambda step: vector(step)[1:], case.lower, 0)
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(ValueError):
        optimize.minimize(
            lambda step: vector(step)[0] / (1e3 * gain),
            np.zeros(len(x)),
            method="SLSQP",
            bounds=box.bounds,
            constraints=[*box.constraints, limits],
            options={"maxiter": polish.ITERATIONS, "ftol": 1e-14},
        )
    return min(values) < problem.objective(x) - gain
