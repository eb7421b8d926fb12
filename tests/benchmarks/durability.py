"""What a resume costs as a journal grows, and what a warm start saves."""

import multiprocessing
import os
import resource
import shutil
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
from scipy.optimize import LinearConstraint, minimize, rosen, rosen_der

import fle_asktell as fle

from .reporting.tables import Row

PATH = Path(__file__).with_name("pages") / "journal.md"

_LENGTHS = (2_000, 20_000)
_WARM_UP = 100  # A first resume pays for imports.
_SIZES = (3, 6)
_STARTS = 3
_BOX = (-0.5, 2.0)
_TOLERANCE = 1e-5


def resume_rows() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        _apart(_write_journals, Path(folder))
        return [_apart(_resume_row, Path(folder), length) for length in _LENGTHS]


def _apart(function, *args):
    """A process remembers only its highest use of memory, so each task needs a new one."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        return pool.submit(function, *args).result()


def _write_journals(folder: Path) -> None:
    path, settings = folder / "run", {"preset": "paper", "restarts": 10**6, "rng": 0}
    for length in (_WARM_UP, *_LENGTHS):
        with mock.patch.object(os, "fsync", lambda _: None):  # Only the reading is measured.
            fle.minimize(_valley, np.zeros(10), journal=path, max_evaluations=length, **settings)
        shutil.copyfile(path, folder / str(length))


def _valley(x):
    """SciPy's `rosen`, without its overhead."""
    rises, gaps = x[1:] - x[:-1] ** 2, 1 - x[:-1]
    return 100 * rises @ rises + gaps @ gaps


def _peak_bytes() -> int:
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _resume_row(folder: Path, length: int) -> Row:
    fle.Optimizer.resume(folder / str(_WARM_UP))
    path, began, before = folder / str(length), time.process_time(), _peak_bytes()
    assert fle.Optimizer.resume(path).result.nfev == length
    seconds, peak = time.process_time() - began, _peak_bytes() - before
    return {
        "evaluations": f"{length:,}",
        "file, MB": f"{path.stat().st_size / 1e6:.1f}",
        "time, s": f"{seconds:.2f}",
        "µs each": f"{1e6 * seconds / length:.0f}",
        "memory, MB": f"{peak / 1e6:.1f}",
        "bytes each": f"{peak / length:.0f}",
    }


def warm_rows() -> list[Row]:
    cases = {"half a run": _half, "new constraint": _constrained, "random points": _scattered}
    rows = []
    for name, case in cases.items():
        for n in _SIZES:
            starts = np.random.default_rng(n).uniform(-0.5, 0.5, (_STARTS, n))
            cold, best, warm = np.median([case(x0) for x0 in starts], axis=0)
            counts = {"cold": f"{cold:g}", "best point only": f"{best:g}", "history": f"{warm:g}"}
            rows.append({"problem": name, "n": n, **counts})
    return rows


def _half(x0):
    cold = _solve(x0, target=_goal(x0, 0.0))
    half = cold.nfev // 2
    return _compare(x0, cold.history.x[:half], cold)


def _constrained(x0):
    row = LinearConstraint(np.ones(len(x0)), -np.inf, 0.8 * len(x0))
    box = [_BOX] * len(x0)
    least = minimize(rosen, x0, jac=rosen_der, bounds=box, constraints=row, tol=1e-14).fun
    earlier = _solve(x0, target=_goal(x0, 0.0))
    cold = _solve(x0, target=_goal(x0, least), constraints=row)
    return _compare(x0, earlier.history.x, cold, least, row)


def _scattered(x0):
    rng = np.random.default_rng(x0.view(np.uint64))
    points = rng.uniform(*_BOX, (10 * len(x0), len(x0)))
    return _compare(x0, points, _solve(x0, target=_goal(x0, 0.0)))


def _compare(x0, points, cold, least=0.0, row=None):
    """The cost of a cold run, of one from the best known point, and of one with all of them."""
    settings = {"target": _goal(x0, least), "constraints": row}
    history = points, [_valley(x) for x in points]
    best = fle.Optimizer(x0, bounds=_BOX, history=history, **settings).result.x
    runs = cold, _solve(best, **settings), _solve(x0, history=history, **settings)
    return [run.nfev if run.status is fle.Status.TARGET_REACHED else np.inf for run in runs]


def _goal(x0, least):
    return least + _TOLERANCE * (_valley(x0) - least)


def _solve(x0, **settings):
    return fle.minimize(_valley, x0, bounds=_BOX, rng=0, **settings)
