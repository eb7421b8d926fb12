"""Time "auto" and two peers in turn, in one process, so that all meet the same machine."""

import statistics
import warnings

from .problem import Problem
from .recorder import record
from .reporting.tables import Row
from .solvers import BASELINE, SOLVERS
from .suites import SUITES

# For the peers this is enough to show their pace, which is what takes the time here.
_SECONDS = {"auto": 30.0, BASELINE: 2.0, "slsqp": 2.0}


def row(suite: str) -> Row:
    problems = map(SUITES[suite].load, SUITES[suite].sample)
    with warnings.catch_warnings(action="ignore"):
        paces = [
            {name: _pace(name, p, limit) for name, limit in _SECONDS.items()} for p in problems
        ]
    medians = {name: statistics.median(pace[name] for pace in paces) for name in _SECONDS}
    ratio = statistics.median(pace["auto"] / pace[BASELINE] for pace in paces)
    return {
        "suite": suite,
        "problems": len(paces),
        **{f"{name}, ms": f"{1e3 * median:.2f}" for name, median in medians.items()},
        f"auto over {BASELINE}": f"{ratio:.2f}",
    }


def _pace(solver: str, problem: Problem, seconds: float) -> float:
    run = record(SOLVERS[solver].solve, problem, seed=0, seconds=seconds)
    return run.solver_seconds / max(run.evaluations, 1)
