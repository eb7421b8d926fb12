"""Evaluate requests on a `concurrent.futures.Executor`, which stays the caller's.

An executor cannot stop a call that has begun. So a straggler is left behind, and on any other way
out the calls in flight are waited for, and their values told.
"""

import contextlib
import math
import time
from concurrent import futures
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any

from attrs import define

from fle_asktell.drivers.hosts import Ticket, host_of
from fle_asktell.drivers.monitor import log
from fle_asktell.drivers.supervisor import Supervisor
from fle_asktell.errors import InputError
from fle_asktell.result import Request

_LOOKS_PER_TIMEOUT = 20
_LONGEST_SLEEP = 0.25  # On Windows, Ctrl-C is noticed only between sleeps.


@define(eq=False)
class _Call:
    request: Request
    ticket: Ticket
    since: float  # Its submission; and once it has begun, that.
    has_begun: bool = False

    @property
    def future(self) -> Future[Any]:
        return self.ticket.future


class Pool:
    """Keeps up to `batch_size` calls in flight."""

    def __init__(self, supervisor: Supervisor, executor: Executor) -> None:
        self._supervisor = supervisor
        self._host = host_of(executor, is_timed=supervisor.job.timeout is not None)
        self._timeout = supervisor.job.timeout or math.inf
        self._calls: list[_Call] = []
        self._stragglers: list[Future[Any]] = []  # Cancelled, Dask would think their workers free.
        # Dask would cancel a call that is running too.
        self._can_withdraw = isinstance(executor, ThreadPoolExecutor | ProcessPoolExecutor)
        if supervisor.workers == 1 and supervisor.job.timeout is None:
            log.warning("The executor gets one point at a time. Set batch_size to its worker count")

    def evaluate(self) -> None:
        try:
            for requests in self._supervisor.turns():
                for request in requests:
                    self._calls.append(self._submit(request))
                for call in self._wait():
                    self._settle(call)
                    self._calls.remove(call)  # Only now, lest Ctrl-C lose the value in between.
        except BaseException:
            self._wind_down()
            raise
        finally:
            for future in (*self._stragglers, *(call.future for call in self._calls)):
                future.cancel()
            self._host.close()

    def _submit(self, request: Request) -> _Call:
        supervisor = self._supervisor
        ticket = self._host.submit(supervisor.job.fun, *supervisor.arguments(request))
        return _Call(request, ticket, time.monotonic())

    def _wait(self) -> list[_Call]:
        """The calls that are done or overdue, after a short wait for one."""
        sleep = min(self._timeout / _LOOKS_PER_TIMEOUT, _LONGEST_SLEEP)
        futures.wait([call.future for call in self._calls], sleep, futures.FIRST_COMPLETED)
        self._stragglers = [future for future in self._stragglers if not future.done()]
        for call in self._calls:
            if self._timeout < math.inf and not (call.has_begun or call.future.done()):
                self._look_for_start(call)
        earliest = time.monotonic() - self._timeout
        return [
            call
            for call in self._calls
            if call.future.done() or (call.has_begun and call.since < earliest)
        ]

    def _look_for_start(self, call: _Call) -> None:
        """Time spent behind a straggler, or on a worker's start-up, is not this point's fault."""
        host, is_clogged = self._host, bool(self._stragglers)
        if host.has_begun(call.ticket, is_oldest=call is self._calls[0] and not is_clogged):
            call.has_begun, call.since = True, time.monotonic()
        elif is_clogged and host.may_strand_calls and time.monotonic() - call.since > self._timeout:
            call.future.cancel()
            again = self._submit(call.request)
            call.ticket, call.since = again.ticket, again.since

    def _settle(self, call: _Call) -> None:
        self._host.finish(call.ticket)
        if not call.future.done():
            self._stragglers.append(call.future)
            log.warning("Request %d timed out, and may still hold a worker", call.request.id)
            self._supervisor.timed_out(call.request)
        elif (error := call.future.exception()) is not None:
            self._supervisor.raised(call.request, error)
        else:
            self._supervisor.returned(call.request, call.future.result())

    def _wind_down(self) -> None:
        """Withdraw the calls that have not begun, and keep the values of the others."""
        self._calls = [
            call for call in self._calls if not (self._can_withdraw and call.future.cancel())
        ]
        if running := sum(not call.future.done() for call in self._calls):
            log.warning("Waiting for %d evaluations in flight. Ctrl-C abandons them", running)
        while self._calls and not (self._supervisor.may_leave or self._are_all_stuck):
            for call in self._wait():
                self._salvage(call)
                self._calls.remove(call)

    @property
    def _are_all_stuck(self) -> bool:
        """Behind a straggler, where no timeout would end the wait."""
        earliest = time.monotonic() - self._timeout
        return bool(self._stragglers) and all(
            not call.has_begun and call.since < earliest for call in self._calls
        )

    def _salvage(self, call: _Call) -> None:
        # An error leaves its request pending: the same Ctrl-C may have killed the simulator.
        future = call.future
        self._supervisor.release(call.request)
        if not future.done():
            future.cancel()
        elif not future.cancelled() and future.exception() is None:
            with contextlib.suppress(InputError):
                self._supervisor.returned(call.request, future.result())
