"""Evaluate requests on a `concurrent.futures.Executor`, which stays the caller's.

An executor cannot stop a call that has begun. So a straggler is left behind, and on any other way
out the calls in flight are waited for, and their values told.
"""

import contextlib
import time
from concurrent import futures
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any

from attrs import define

from fle_asktell.drivers.monitor import log
from fle_asktell.drivers.supervisor import Supervisor
from fle_asktell.errors import InputError
from fle_asktell.result import Request

_LOOKS_PER_TIMEOUT = 20
_LONGEST_SLEEP = 0.25  # On Windows, Ctrl-C is noticed only between sleeps.


@define(eq=False)
class _Call:
    request: Request
    future: Future[Any]
    since: float


class Pool:
    """Keeps up to `batch_size` calls in flight."""

    def __init__(self, supervisor: Supervisor, executor: Executor) -> None:
        self._supervisor = supervisor
        self._executor = executor
        self._timeout = supervisor.job.timeout or float("inf")
        self._calls: list[_Call] = []
        # Dask's futures look queued until they are done, so only these can be believed.
        self._reports_starts = isinstance(executor, ThreadPoolExecutor | ProcessPoolExecutor)
        if supervisor.workers == 1 and supervisor.job.timeout is None:
            log.warning("The executor gets one point at a time. Set batch_size to its worker count")

    def evaluate(self) -> None:
        try:
            for requests in self._supervisor.turns():
                for request in requests:
                    self._submit(request)
                for call in self._wait():
                    self._settle(call)
                    self._calls.remove(call)  # Only now, lest Ctrl-C lose the value in between.
        except BaseException:
            self._wind_down()
            raise
        finally:
            for call in self._calls:
                call.future.cancel()

    def _submit(self, request: Request) -> None:
        supervisor = self._supervisor
        future = self._executor.submit(supervisor.job.fun, *supervisor.arguments(request))
        self._calls.append(_Call(request, future, time.monotonic()))

    def _wait(self) -> list[_Call]:
        """The calls that are done or overdue, after a short wait for one."""
        sleep = min(self._timeout / _LOOKS_PER_TIMEOUT, _LONGEST_SLEEP)
        futures.wait([call.future for call in self._calls], sleep, futures.FIRST_COMPLETED)
        now = time.monotonic()
        for call in self._calls:
            if self._is_queued(call):
                call.since = now  # Time spent behind a straggler is not this point's fault.
        return [
            call for call in self._calls if call.future.done() or now - call.since > self._timeout
        ]

    def _is_queued(self, call: _Call) -> bool:
        return self._reports_starts and not call.future.running() and not call.future.done()

    def _settle(self, call: _Call) -> None:
        if not call.future.done():
            call.future.cancel()
            log.warning("Request %d timed out, and may still hold a worker", call.request.id)
            self._supervisor.timed_out(call.request)
        elif (error := call.future.exception()) is not None:
            self._supervisor.raised(call.request, error)
        else:
            self._supervisor.returned(call.request, call.future.result())

    def _wind_down(self) -> None:
        """Withdraw the calls that have not begun, and keep the values of the others."""
        self._calls = [
            call for call in self._calls if not (self._is_queued(call) and call.future.cancel())
        ]
        if running := sum(not call.future.done() for call in self._calls):
            log.warning("Waiting for %d evaluations in flight. Ctrl-C abandons them", running)
        while self._calls and not self._supervisor.may_leave:
            for call in self._wait():
                self._salvage(call)
                self._calls.remove(call)

    def _salvage(self, call: _Call) -> None:
        # An error leaves its request pending: the same Ctrl-C may have killed the simulator.
        future = call.future
        self._supervisor.release(call.request)
        if not future.done():
            future.cancel()
        elif not future.cancelled() and future.exception() is None:
            with contextlib.suppress(InputError):
                self._supervisor.returned(call.request, future.result())
