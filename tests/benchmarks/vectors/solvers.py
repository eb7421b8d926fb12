"""The solvers. For each, the value and the outputs at one point are one evaluation."""

import functools
from collections.abc import Callable

import numpy as np
from scipy import optimize

import fle_asktell as fle
from fle_asktell.problem.values import combined

from ..peers import run_nomad
from ..problem import Array
from ..recorder import Answer, Task
from .cases import Case, Function

Solve = Callable[[Case, Task], Answer]


def auto(case: Case, task: Task) -> Answer:
    if case.lower is None:
        return _ours(task, task.objective, combine=case.combine)

    def simulate(x: Array) -> tuple[float, Array]:
        told = task.objective(x)
        return told[0], told[1:]

    limits = [(low, 0) for low in case.lower]
    return _ours(task, simulate, limits=limits, limit_tolerance=case.stated_tolerance)


def one_number(case: Case, task: Task) -> Answer:
    with np.errstate(all="ignore"):
        return _ours(task, lambda x: combined(case.combine, task.objective(x)))


def _ours(task: Task, simulate: Callable, **settings) -> Answer:
    region = {"bounds": task.region.bounds, "constraints": task.region.constraints}
    result = fle.minimize(
        simulate, task.start, max_evaluations=task.budget, rng=task.seed, **region, **settings
    )
    return Answer(result.x, result.success, result.status.name.lower())


def dfols(case: Case, task: Task) -> Answer:
    """With its default first radius, unless the bounds are too narrow for that."""
    import dfols

    lower, upper = np.clip(task.region.box, -1e20, 1e20)
    found = dfols.solve(
        task.objective,
        task.start,
        bounds=(lower, upper) if np.isfinite(task.region.box).any() else None,
        rhobeg=min(0.1 * max(np.abs(task.start).max(), 1), (upper - lower).min() / 2),
        rhoend=1e-10,
        maxfun=task.budget,
        objfun_has_noise=case.is_noisy,
        do_logging=False,
    )
    return Answer(found.x, found.flag == found.EXIT_SUCCESS, found.msg)


def least_squares(case: Case, task: Task) -> Answer:
    tight = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15, "max_nfev": task.budget}
    found = optimize.least_squares(task.objective, task.start, bounds=task.region.box, **tight)
    return Answer(found.x, bool(found.success), found.message)


def epigraph(case: Case, task: Task) -> Answer:
    """SLSQP, with a variable above all parts or one above each. Moving those costs nothing."""
    parts, n = _once(task.objective), len(task.start)
    first = parts(task.start)
    heights = np.abs(first) if case.combine == "abs" else first.max(keepdims=True)
    signs, free = (1, -1) if case.combine == "abs" else (1,), np.full(len(heights), np.inf)
    rows = [
        optimize.LinearConstraint(np.pad(row.A, ((0, 0), (0, len(free)))), row.lb, row.ub)
        for row in task.region.constraints
    ]
    above = [{"type": "ineq", "fun": lambda y, s=s: y[n:] - s * parts(y[:n])} for s in signs]
    found = optimize.minimize(
        lambda y: y[n:].sum(),
        np.append(task.start, heights),
        jac=lambda y: np.append(np.zeros(n), np.ones(len(free))),
        method="SLSQP",
        bounds=optimize.Bounds(
            np.append(task.region.lower, -free), np.append(task.region.upper, free)
        ),
        constraints=rows + above,
        options={"maxiter": task.budget, "ftol": 1e-14},
    )
    return Answer(found.x[:n], bool(found.success), found.message)


def _scipy(method: str, options: Callable[[int], dict], case: Case, task: Task) -> Answer:
    told, is_equal = _once(task.objective), case.lower == 0
    limits = [
        optimize.NonlinearConstraint(lambda x, c=chosen: told(x)[1:][c], case.lower[chosen], 0)
        for chosen in (is_equal, ~is_equal)
        if chosen.any()
    ]
    found = optimize.minimize(
        lambda x: told(x)[0],
        task.start,
        method=method,
        bounds=task.region.bounds,
        constraints=task.region.constraints + limits,
        options=options(task.budget),
    )
    return Answer(found.x, bool(found.success), found.message)


def nomad(case: Case, task: Task) -> Answer:
    """An equality becomes two inequalities, with the tolerance between them."""
    is_equal = case.lower == 0
    slack = is_equal * (case.allowed if case.stated_tolerance is None else case.stated_tolerance)

    def outputs(x: Array) -> list[float]:
        told = task.objective(x)
        return [told[0], *(told[1:] - slack), *(-told[1:] - slack)[is_equal]]

    return run_nomad(task, outputs, len(is_equal) + int(is_equal.sum()))


def _once(function: Function) -> Function:
    cached = functools.cache(lambda key: function(np.frombuffer(key)))
    return lambda x: cached(np.asarray(x, float).tobytes())


SOLVERS: dict[str, Solve] = {
    "auto": auto,
    "one number": one_number,
    "DFO-LS": dfols,
    "least_squares": least_squares,
    "SLSQP epigraph": epigraph,
    "COBYQA": functools.partial(
        _scipy, "COBYQA", lambda n: {"maxfev": n, "final_tr_radius": 1e-10}
    ),
    "COBYLA": functools.partial(_scipy, "COBYLA", lambda n: {"maxiter": n, "tol": 1e-10}),
    "SLSQP": functools.partial(_scipy, "SLSQP", lambda n: {"maxiter": n, "ftol": 1e-14}),
    "NOMAD": nomad,
}
