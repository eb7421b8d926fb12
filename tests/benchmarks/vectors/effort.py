"""What the parts cost the solver itself: its time beside DFO-LS's, and how that grows."""

import functools
import statistics
import time
import tracemalloc
import warnings
from collections.abc import Callable

import numpy as np

import fle_asktell as fle

from ..recorder import record
from ..reporting.tables import Row
from .solvers import SOLVERS
from .study import SUITES

_VARIABLES, _EVALUATIONS = 20, 100


def rows() -> list[Row]:
    found = [_beside_dfols("fit"), _beside_dfols("noisy-fit")]
    for combine in ("squares", "abs", "max-abs"):
        for what, measure in (("time", _seconds), ("peak memory", _bytes)):
            few, many = (measure(functools.partial(_fit, combine, k)) for k in (1_000, 10_000))
            unit, name = (1e3 / _EVALUATIONS, "ms") if measure is _seconds else (1e-6, "MB")
            title = f'"{combine}", {what}: 10,000 parts over 1,000'
            found.append(_row(title, unit * many, unit * few, name))
    return found


def _beside_dfols(name: str) -> Row:
    suite, paces = SUITES[name], {"auto": [], "DFO-LS": []}
    for case in map(suite.load, suite.names):
        for solver, own in paces.items():
            with warnings.catch_warnings(action="ignore"):
                run = record(functools.partial(SOLVERS[solver], case), case.problem, 0, seconds=1)
            own.append(1e3 * run.solver_seconds / max(run.evaluations, 1))
    return _row(f"{name}, median time: auto over DFO-LS", *map(statistics.median, paces.values()))


def _row(title: str, first: float, second: float, unit: str = "ms") -> Row:
    figures = f"{first:.1f} {unit} over {second:.1f} {unit}"
    return {"measure": title, "ratio": f"{first / second:.2f}", "figures": figures}


def _fit(combine: str, count: int) -> None:
    """Ten bells on noisy data. The budget ends each run, so all are of one length."""
    rng, t = np.random.default_rng(0), np.linspace(0, 10, count)[:, None]

    def curve(x):
        return np.exp(-((t - x[::2]) ** 2)) @ x[1::2]

    truth = np.ravel([np.arange(10) + 0.5, rng.uniform(1, 2, 10)], order="F")
    data, start = curve(truth) + rng.normal(0, 0.01, count), truth + rng.normal(0, 0.3, _VARIABLES)
    result = fle.minimize(
        lambda x: curve(x) - data, start, combine=combine, max_evaluations=_EVALUATIONS, rng=0
    )
    assert result.nfev == _EVALUATIONS


def _seconds(action: Callable[[], None]) -> float:
    began = time.process_time()
    action()
    return time.process_time() - began


def _bytes(action: Callable[[], None]) -> int:
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
