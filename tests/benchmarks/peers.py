"""How the other solvers are set up.

Their tolerances are tight, so that the budget ends a run rather than a stopping rule.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize

from . import powell
from .polyhedra import eliminate_equalities, with_bounds
from .problem import Array, Objective
from .recorder import Answer, Interrupt, Task

NOMAD_WITHOUT_MODELS = (
    "QUAD_MODEL_SEARCH no",
    "DIRECTION_TYPE ORTHO N+1 NEG",
    "EVAL_QUEUE_SORT DIR_LAST_SUCCESS",
)


def cobyqa(task: Task) -> Answer:
    return _scipy(task, "COBYQA", maxfev=task.budget, final_tr_radius=1e-10)


def cobyqa_default(task: Task) -> Answer:
    """With the stopping rule that a user gets, to compare the counts at which solvers stop."""
    return _scipy(task, "COBYQA", maxfev=task.budget)


def slsqp(task: Task) -> Answer:
    """It has no limit on evaluations, so the recorder has to interrupt it."""
    return _scipy(task, "SLSQP", maxiter=task.budget, ftol=1e-14)


def _scipy(task: Task, method: str, **options: float) -> Answer:
    result = optimize.minimize(
        _repeating_after_failure(task.objective) if task.may_fail else task.objective,
        task.start,
        method=method,
        bounds=task.region.bounds,
        constraints=task.region.constraints,
        options=options,
    )
    return Answer(result.x, bool(result.success), result.message)


def _repeating_after_failure(objective: Objective) -> Objective:
    """Put the last good value in place of a failed one.

    NaN ends SLSQP, and COBYQA turns it into a huge number that spoils its models. In a trial both
    solved more problems this way than when told NaN or the worst value so far.
    """
    last = math.nan

    def patched(x: Array) -> float:
        nonlocal last
        value = objective(x)
        last = last if math.isnan(value) else value
        return last

    return patched


def pdfo(task: Task) -> Answer:
    return Answer(*powell.solve(task.objective, task.start, task.region, task.budget))


def direct_search(task: Task) -> Answer:
    import directsearch

    space = eliminate_equalities(task.region, task.start)
    rows = with_bounds(space.inequalities, space.lower, space.upper)
    # It refuses a start that is outside by a rounding error, as a projected one can be.
    limit = np.maximum(rows.limit, rows.matrix @ space.start)

    def objective(z: Array) -> float:
        value = task.objective(space.expand(z))
        return math.inf if task.may_fail and math.isnan(value) else value

    result = directsearch.solve(
        objective,
        space.start,
        **({"A": rows.matrix, "b": limit} if len(rows) else {}),
        maxevals=task.budget,
        alpha_min=1e-10,
    )
    return Answer(space.expand(result.x), result.flag == result.EXIT_ALPHA_MIN_REACHED, result.msg)


def nomad(task: Task) -> Answer:
    return run_nomad(task, lambda x: [task.objective(x)], 0)


def nomad_with_models(task: Task) -> Answer:
    return run_nomad(task, lambda x: [task.objective(x)], 0, more=())


def run_nomad(
    task: Task,
    evaluate: Callable[[Array], list[float]],
    limits: int,
    more: tuple[str, ...] = NOMAD_WITHOUT_MODELS,
) -> Answer:
    """With the progressive barrier; and by default without its quadratic models, as in the paper.

    `evaluate` gives the objective, and so many outputs that must be at most 0.
    """
    import PyNomad

    space = eliminate_equalities(task.region, task.start)
    interrupts: list[Interrupt] = []

    def blackbox(point) -> bool:
        # An exception cannot cross NOMAD's C++, so it waits here until NOMAD has given up.
        if interrupts:
            return False
        try:
            z = np.array([point.get_coord(index) for index in range(point.size())])
            outputs = np.append(evaluate(space.expand(z)), space.inequalities.excess(z)).tolist()
            point.setBBO(" ".join(map(repr, outputs)).encode())
            return bool(np.isfinite(outputs).all())
        except Interrupt as interrupt:
            interrupts.append(interrupt)
            return False

    settings = [
        "BB_OUTPUT_TYPE OBJ" + " PB" * (limits + len(space.inequalities)),
        f"MAX_BB_EVAL {task.budget}",
        "DISPLAY_DEGREE 0",
        *_nomad_bounds("LOWER_BOUND", space.lower),
        *_nomad_bounds("UPPER_BOUND", space.upper),
        *more,
    ]
    result = PyNomad.optimize(blackbox, space.start.tolist(), [], [], settings)
    if interrupts:
        raise interrupts[0]
    best = np.array(result["x_single_best"] or space.start)
    return Answer(space.expand(best), result["run_flag"] == 1, result["stop_reason"])


def _nomad_bounds(setting: str, limits: Array) -> list[str]:
    """Bounds go in as text, where a dash stands for none."""
    words = [repr(limit) if np.isfinite(limit) else "-" for limit in limits.tolist()]
    return [f"{setting} ( {' '.join(words)} )"] if np.isfinite(limits).any() else []
