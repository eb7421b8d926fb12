"""The method as `scipy.optimize.minimize(method=...)` wants it, with SciPy's conventions."""

import functools
import math
import os
import sys
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeAlias

import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult, OptimizeWarning

from fle_asktell.arrays import EPS, Vector
from fle_asktell.drivers.blocking import drive
from fle_asktell.drivers.nonlinear import signature_of, with_nonlinear
from fle_asktell.drivers.settings import Job, MinimizeSettings, read_job
from fle_asktell.drivers.supervisor import Supervisor
from fle_asktell.errors import InputError
from fle_asktell.optimizer import Optimizer
from fle_asktell.problem.inputs import as_count, as_finite, as_vector, show
from fle_asktell.problem.options import Options
from fle_asktell.problem.settings import NO_BUDGET
from fle_asktell.result import Result, Status

Map: TypeAlias = Callable[[Callable[[Vector], Any], list[Vector]], Iterable[Any]]

_FAILURE_CODES = {
    Status.BUDGET_SPENT: 1,
    Status.STALLED: 2,
    Status.ALL_FAILED: 3,
    Status.UNBOUNDED: 4,
    Status.LIMITS_UNMET: 5,
    Status.STOPPED: 99,  # SciPy's own code for it.
}


def scipy_method(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: tuple[Any, ...] = (),
    *,
    callback: Callable[..., object] | None = None,
    tol: float | None = None,
    maxfev: float | None = None,
    workers: int | Map | None = None,
    disp: bool = False,
    integrality: ArrayLike | None = None,
    **options: Any,
) -> OptimizeResult:
    """A `method` for `scipy.optimize.minimize`, which passes its own arguments on to this.

    Parameters
    ----------
    fun, x0, args, callback, tol
        As in `scipy.optimize.minimize`. So `tol` is about x, unlike that of `minimize`.
    maxfev : int, optional
        The budget. This and all below are keys of SciPy's `options`.
    workers : int or map-like callable, optional
        A number of processes, -1 for all cores, or a map that keeps the order.
    disp : bool, default False
        Print the result.
    integrality : sequence of bool, optional
        The variables that are whole numbers, as in `differential_evolution`.
    **options
        Any setting of `minimize`.

    Returns
    -------
    scipy.optimize.OptimizeResult
    """
    settings = _known_settings(options)
    settings.update(args=args, callback=_adapt(callback))
    if maxfev is not None:
        settings["max_evaluations"] = (
            NO_BUDGET if maxfev == math.inf else as_count(maxfev, "maxfev")
        )
    if integrality is not None:
        if "discrete" in settings:
            raise InputError("Give integrality or discrete, not both")
        flags = as_vector(integrality, "integrality", np.size(x0))
        settings["discrete"] = [1 if flag else None for flag in flags]
    if tol is not None:
        settings["options"] = _with_tolerance(settings.get("options", Options()), tol)
    result = _solve(read_job(fun, settings, MinimizeSettings), x0, settings, workers)
    if disp:
        print(result)
    return OptimizeResult(
        _summary(result),
        success=result.success,
        status=0 if result.success else _FAILURE_CODES[result.status],
        message=result.message,
        history=result.history,
    )


def _known_settings(options: dict[str, Any]) -> dict[str, Any]:
    """SciPy passes `jac` and the like, and may pass more one day, so the rest is only a warning."""
    given = {name: value for name, value in options.items() if value is not None}
    if unused := [name for name in given if name not in MinimizeSettings.__annotations__]:
        message = f"fle_asktell does not use: {', '.join(unused)}"
        warnings.warn(message, OptimizeWarning, stacklevel=4)
    return {name: value for name, value in given.items() if name not in unused}


def _with_tolerance(options: Options, tol: float) -> Options:
    if as_finite(tol, "tol") < 0:
        raise InputError(f"tol must be 0 or more, not {show(tol)}")
    if not isinstance(options, Options):
        return options  # The optimizer refuses it, and says why.
    length = max(float(tol), EPS)
    # Near a smooth minimum, a step of `length` gains about its square. But squares soon drown in
    # rounding, so they go below the default only when `tol` itself does.
    gain = min(max(length**2, Options().value_tolerance), length, 0.01)
    return evolve(options, step_tolerance=length, value_tolerance=gain)


def _adapt(callback: Callable[..., object] | None) -> Callable[[Result], None] | None:
    """SciPy tells its two kinds of callback apart by the name of the parameter."""
    if callback is None:
        return None
    try:
        wants_result = set(signature_of(callback).parameters) == {"intermediate_result"}
    except ValueError:  # Some built-in functions have no signature.
        wants_result = False
    except TypeError:
        raise InputError(f"callback must be a function, not {show(callback)}") from None

    def call(result: Result) -> None:
        if wants_result:
            callback(intermediate_result=_summary(result))
        else:
            callback(result.x.copy())

    return call


def _summary(result: Result) -> OptimizeResult:
    more = {name: getattr(result, name) for name in ("parts", "jacobian", "outputs")}
    more = {name: value for name, value in more.items() if value is not None}
    return OptimizeResult(
        more,
        x=result.x.copy(),
        fun=result.fun,
        nfev=result.nfev,
        nit=result.nit,
        maxcv=result.violation or 0.0,
    )


def _solve(job: Job, x0: ArrayLike, settings: dict[str, Any], workers: int | Map | None) -> Result:
    job, settings = with_nonlinear(job, settings)
    if workers is None or workers == 1:
        with Optimizer(x0, **settings) as optimizer:
            return drive(optimizer, job)
    if job.executor is not None:
        raise InputError("Give workers or an executor, not both")
    if callable(workers):
        with Optimizer(x0, **settings) as optimizer:
            return _drive_by_map(optimizer, job, workers)
    count = _usable_cores() if workers == -1 else as_count(workers, "workers")
    settings.setdefault("batch_size", count)
    with Optimizer(x0, **settings) as optimizer, ProcessPoolExecutor(count) as executor:
        return drive(optimizer, evolve(job, executor=executor))


def _usable_cores() -> int:
    """A scheduler gives a job some of a node's cores. Windows allows a pool only 61."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(count or 1, 61) if sys.platform == "win32" else count or 1


def _drive_by_map(optimizer: Optimizer, job: Job, workers: Map) -> Result:
    if job.timeout is not None:
        raise InputError("timeout needs an executor, since a map cannot leave a call behind")
    if not optimizer.lockstep:
        raise InputError(
            "lockstep=False needs a number of workers or an executor, since a map waits for all"
        )
    attempt = functools.partial(_attempt, job.fun, job.args, job.catch)
    with Supervisor(optimizer, job, whole_batches=True) as supervisor:
        for requests in supervisor.turns():
            outcomes = workers(attempt, [supervisor.arguments(request)[0] for request in requests])
            for request, outcome in zip(requests, outcomes, strict=True):
                if isinstance(outcome, job.catch):
                    supervisor.raised(request, outcome)
                else:
                    supervisor.returned(request, outcome)
        return supervisor.result()


def _attempt(
    fun: Callable[..., Any], args: tuple[Any, ...], catch: tuple[type[Exception], ...], x: Vector
) -> Any:
    """A map ends at its first exception, so one that is to be caught travels as a value."""
    try:
        return fun(x, *args)
    except catch as error:
        return error
