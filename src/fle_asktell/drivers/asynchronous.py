"""Drive an optimizer from asyncio. No task made here outlives the call that made it."""

import asyncio
import inspect
from collections.abc import Awaitable, Callable
from typing import Any, Unpack

from fle_asktell.drivers.nonlinear import with_nonlinear
from fle_asktell.drivers.settings import (
    AsyncMinimizeSettings,
    AsyncRunSettings,
    Job,
    read_job,
)
from fle_asktell.drivers.supervisor import Supervisor
from fle_asktell.errors import InputError
from fle_asktell.optimizer import Optimizer
from fle_asktell.problem.inputs import show
from fle_asktell.problem.settings import Start
from fle_asktell.result import Request, Result

_LONGEST_SLEEP = 0.25  # In seconds. Then it looks whether all that is left are stragglers.


class _Leaving:
    """Whether the driver is on its way out.

    An evaluation's own task cannot say: before Python 3.13, a `TaskGroup` in the objective whose
    child fails leaves that task marked as cancelled.
    """

    def __init__(self) -> None:
        self.has_begun = False
        self._driver = asyncio.current_task()
        self._before = self._cancellations

    @property
    def is_under_way(self) -> bool:
        """A loop that shuts down cancels all tasks at once, and an evaluation may hear it first."""
        return self.has_begun or self._cancellations > self._before

    @property
    def _cancellations(self) -> int:
        return self._driver.cancelling() if self._driver else 0


async def run_async(
    optimizer: Optimizer, fun: Callable[..., Awaitable[Any]], **settings: Unpack[AsyncRunSettings]
) -> Result:
    """Await `fun(x, *args)` for each request, `batch_size` at a time, until the run is over.

    After an exception or a cancellation, unfinished requests are pending, and a second run goes on.

    Parameters
    ----------
    optimizer : Optimizer
        A new one, or one that is under way.
    fun : coroutine function
        The objective, as for `minimize`.
    **settings
        `args`, `catch`, `timeout`, `max_time`, `callback` and `progress`, as for `minimize`.

    Returns
    -------
    Result
    """
    return await _drive(optimizer, read_job(fun, settings, AsyncRunSettings))


async def minimize_async(
    fun: Callable[..., Awaitable[Any]], x0: Start = None, **settings: Unpack[AsyncMinimizeSettings]
) -> Result:
    """Minimise `await fun(x, *args)` from `x0`, calling it only at feasible points.

    Parameters
    ----------
    fun : coroutine function
        The objective, as for `minimize`. At most `batch_size` calls run at once.
    x0 : sequence or mapping, optional
        The start, by default the middle of the region.
    **settings
        Those of `minimize`, without `executor`.

    Returns
    -------
    Result
    """
    job = read_job(fun, settings, AsyncMinimizeSettings)
    job, own = with_nonlinear(job, settings, is_async=True)
    with Optimizer(x0, **own) as optimizer:
        return await _drive(optimizer, job)


async def _drive(optimizer: Optimizer, job: Job) -> Result:
    with Supervisor(optimizer, job) as supervisor:
        await _evaluate_all(supervisor)
        return supervisor.result()


async def _evaluate_all(supervisor: Supervisor) -> None:
    # A TaskGroup would wrap the objective's exception in a group.
    tasks: set[asyncio.Task[None]] = set()
    leaving = _Leaving()
    try:
        for requests in supervisor.turns():
            tasks |= {
                asyncio.create_task(_evaluate(supervisor, request, leaving)) for request in requests
            }
            await asyncio.wait(tasks, timeout=_LONGEST_SLEEP, return_when=asyncio.FIRST_COMPLETED)
            for task in [task for task in tasks if task.done()]:
                tasks.remove(task)
                task.result()
    finally:
        leaving.has_begun = True
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


async def _evaluate(supervisor: Supervisor, request: Request, leaving: _Leaving) -> None:
    limit = asyncio.timeout(supervisor.job.timeout)
    try:
        async with limit:
            call = supervisor.job.fun(*supervisor.arguments(request))
            value = await call if inspect.isawaitable(call) else call
    except Exception as error:
        if limit.expired():
            supervisor.timed_out(request)
        elif leaving.is_under_way:
            raise  # The error comes from being cut short, and says nothing about the point.
        else:
            supervisor.raised(request, error)
    else:
        supervisor.returned(request, value)
        if not inspect.isawaitable(call):
            raise InputError(f"fun must be a coroutine function, but it returned {show(call)}")
