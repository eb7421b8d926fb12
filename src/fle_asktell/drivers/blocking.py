"""Drive an optimizer from plain code: one request after another, or on an executor."""

import inspect
from collections.abc import Callable
from itertools import chain
from typing import Any, Unpack

from numpy.typing import ArrayLike

from fle_asktell.drivers.nonlinear import with_nonlinear
from fle_asktell.drivers.pool import Pool
from fle_asktell.drivers.settings import (
    Job,
    MinimizeSettings,
    RunSettings,
    read_job,
)
from fle_asktell.drivers.supervisor import Supervisor
from fle_asktell.errors import InputError
from fle_asktell.optimizer import Optimizer
from fle_asktell.result import Result


def run(optimizer: Optimizer, fun: Callable[..., Any], **settings: Unpack[RunSettings]) -> Result:
    """Evaluate `fun(x, *args)` for each request, pending ones first, until the run is over.

    After an exception or Ctrl-C, unfinished requests are pending, and a second `run` goes on.
    """
    return drive(optimizer, read_job(fun, settings, RunSettings))


def minimize(
    fun: Callable[..., Any], x0: ArrayLike, **settings: Unpack[MinimizeSettings]
) -> Result:
    """Minimise `fun(x, *args)` from `x0`, calling it only at feasible points."""
    job, own = with_nonlinear(read_job(fun, settings, MinimizeSettings), settings)
    with Optimizer(x0, **own) as optimizer:
        return drive(optimizer, job)


def drive(optimizer: Optimizer, job: Job) -> Result:
    if inspect.iscoroutinefunction(job.fun):
        raise InputError("fun is a coroutine function. Use run_async or minimize_async")
    if job.timeout is not None and job.executor is None:
        raise InputError("timeout needs an executor, since a call in this thread cannot be left")
    with Supervisor(optimizer, job, 1 if job.executor is None else None) as supervisor:
        if job.executor is None:
            _evaluate_here(supervisor)
        else:
            Pool(supervisor, job.executor).evaluate()
        return supervisor.result()


def _evaluate_here(supervisor: Supervisor) -> None:
    for request in chain.from_iterable(supervisor.turns()):
        try:
            value = supervisor.job.fun(*supervisor.arguments(request))
        except Exception as error:
            supervisor.raised(request, error)
        else:
            supervisor.returned(request, value)
