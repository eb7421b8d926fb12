"""Carry a case out, and raise if the run breaks one of the manual's promises."""

import contextlib
import logging
import signal
import sys
import warnings
from collections.abc import Iterator
from logging.handlers import BufferingHandler
from typing import Any

import numpy as np

import fle_asktell as fle
from fle_asktell.result import terms_of
from tests.support import fragile

from ..problem import Array
from . import grids
from .case import Case
from .routes import ROUTES
from .terms import restated


def checked_run(case: Case, seed: int) -> fle.Result:
    """The simulator raises at an infeasible or repeated point, and any warning is an error."""
    settings, told, before = case.settings, {}, _process_state()
    levels, rows = settings.get("discrete"), settings.get("constraints", ())
    simulate = fragile(case.simulate, settings.get("bounds"), rows, no_room=bool(levels))

    def watched(x: Array) -> Any:
        assert np.geterr() == before["errors"], "the objective runs in another NumPy error state"
        assert not levels or (grids.rounded(levels, x) == x).all(), f"{x} is off the grid"
        told[x.tobytes()] = simulate(x)
        return told[x.tobytes()]

    fun, x0, stated = restated(case, watched)
    with warnings.catch_warnings(action="error"), _no_logged_errors():
        result = ROUTES[case.route](fun, x0, rng=seed, **stated)
    assert _process_state() == before, "the caller's NumPy or signal state has changed"
    assert len(told) <= (settings.get("max_evaluations") or 500 * (len(case.x0) + 1))
    requested = {x.tobytes() for x in result.history.x[result.history.id >= 0]}
    assert set(told) <= requested <= {*told, *(x.tobytes() for x in settings.get("added", [[]])[0])}
    assert result.estimate is not None or "`estimate`" not in result.message
    if not np.isnan(result.fun):
        _check_best(case, result)
        case.check(result)
    return result


@contextlib.contextmanager
def _no_logged_errors() -> Iterator[None]:
    """A run logs a fault of the method, and does not raise it."""
    log, handler = logging.getLogger("fle_asktell"), BufferingHandler(capacity=sys.maxsize)
    handler.setLevel(logging.ERROR)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
    for record in handler.buffer:
        raise record.exc_info[1]


def _process_state() -> dict[str, Any]:
    return {
        "errors": np.geterr(),
        "random": np.random.get_state()[1].tobytes(),  # noqa: NPY002
        "handler": signal.getsignal(signal.SIGINT),
        "blocked": signal.pthread_sigmask(signal.SIG_BLOCK, []),
    }


def _check_best(case: Case, result: fle.Result) -> None:
    """The result is an evaluation as the simulator gave it, and the best within the limits."""
    value, history = case.simulate(result.x), result.history
    within = ~history.failed
    if case.settings.get("limits") is not None:
        value, outputs = value
        _check_violation(case, result, np.asarray(outputs))
        within &= history.violation == result.violation
    assert np.array_equal(value, case.sign * result.fun if result.parts is None else result.parts)
    assert case.sign * result.fun == (case.sign * history.fun[within]).min()


def _is_rounding_on_a_grid(result: fle.Result, excess: Array) -> Array:
    """A tiny excess is excused there, unless the continuous variables have met the limit too."""
    history, levels = result.history, terms_of(result).discrete
    grid = [index for index, level in enumerate(levels) if level]
    outputs = history.outputs[(history.x[:, grid] == result.x[grid]).all(axis=1)]
    is_met = ((result.limits.lb <= outputs) & (outputs <= result.limits.ub)).any(axis=0)
    return bool(grid) & ~is_met & (excess <= 1e-9)


def _check_violation(case: Case, result: fle.Result, outputs: Array) -> None:
    """It is the largest excess, but for one that is within the tolerance."""
    lower, upper = result.limits.lb, result.limits.ub
    excess = np.maximum(np.maximum(lower - outputs, outputs - upper), 0)
    sizes = np.abs(np.where(outputs < lower, lower, upper))
    rounding = np.maximum(1e-12 * sizes, _change_in_twelfth_digit(case, result.x, outputs))
    tolerance = case.settings.get("limit_tolerance", np.maximum(1e-6, rounding))
    has_tolerance = (lower == upper) | ("limit_tolerance" in result.message)
    is_forgiven = (has_tolerance & (excess <= tolerance)) | _is_rounding_on_a_grid(result, excess)
    counted = np.where(is_forgiven, 0, excess)
    assert counted.max() <= result.violation <= excess.max(), (result.violation, excess)
    assert result.violation == 0 or result.status is fle.Status.LIMITS_UNMET


def _change_in_twelfth_digit(case: Case, x: Array, outputs: Array) -> Array:
    """What that much of each variable does to the outputs, which is their rounding."""
    values = filter(None, map(case.simulate, x + 1e-12 * np.diag(x)))
    return sum((np.abs(moved - outputs) for _, moved in values), np.zeros(len(outputs)))
