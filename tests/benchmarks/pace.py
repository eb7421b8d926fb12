"""Time "auto" and COBYQA in turn, in one process, so that both meet the same machine."""

import statistics
import warnings

from .problem import Problem
from .recorder import record
from .reporting.tables import Row
from .solvers import BASELINE, SOLVERS
from .suites import SUITES

_BASELINE_SECONDS = 2.0  # Enough to show its pace, which is what takes the time here.


def row(suite: str) -> Row:
    problems = map(SUITES[suite].load, SUITES[suite].sample)
    with warnings.catch_warnings(action="ignore"):
        paces = [(_pace("auto", p, 30.0), _pace(BASELINE, p, _BASELINE_SECONDS)) for p in problems]
    ours, theirs = zip(*paces, strict=True)
    return {
        "suite": suite,
        "problems": len(paces),
        "auto, ms": f"{1e3 * statistics.median(ours):.1f}",
        "cobyqa, ms": f"{1e3 * statistics.median(theirs):.1f}",
        "ratio": f"{statistics.median(own / other for own, other in paces):.2f}",
    }


def _pace(solver: str, problem: Problem, seconds: float) -> float:
    run = record(SOLVERS[solver].solve, problem, seed=0, seconds=seconds)
    return run.solver_seconds / max(run.evaluations, 1)
