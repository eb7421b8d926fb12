"""What differs between executors: how to learn that a call has begun, and what Ctrl-C does.

A timeout counts from the beginning, which few futures report truly. A process pool's say "running"
while they are queued, and Dask's say "pending" until they are done.
"""

import contextlib
import itertools
import os
import signal
import tempfile
import traceback
import uuid
from collections.abc import Callable
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from types import FrameType
from typing import Any

from attrs import frozen

from fle_asktell.errors import require

# What the loop of a process pool's worker calls, apart from its tasks.
_CHORES = {"_start_worker", "Queue.get", "_sendback_result"}


@frozen(eq=False)
class Ticket:
    future: Future[Any]
    sign: str = ""  # The name of what the call sets when it begins.


class Host:
    """An executor whose futures are believed."""

    may_strand_calls = False  # Whether one can wait behind a straggler while other workers idle.

    def __init__(self, executor: Executor) -> None:
        self.executor = executor

    def submit(self, fun: Callable[..., Any], *args: Any) -> Ticket:
        return Ticket(self.executor.submit(fun, *args))

    def has_begun(self, ticket: Ticket, is_oldest: bool) -> bool:
        """`is_oldest` says that no earlier call is out, not even one that has timed out."""
        return ticket.future.running()

    def finish(self, ticket: Ticket) -> None:
        """The call is over, or given up."""

    def close(self) -> None:
        """The driver is done."""


class MarkingHost(Host):
    """Each call makes a file as it begins. Workers on other machines turn out not to."""

    def __init__(self, executor: Executor) -> None:
        super().__init__(executor)
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._numbers, self._is_remote = itertools.count(), False

    def submit(self, fun: Callable[..., Any], *args: Any) -> Ticket:
        sign = os.path.join(self._folder.name, str(next(self._numbers)))
        return Ticket(self.executor.submit(_marking, sign, fun, *args), sign)

    def has_begun(self, ticket: Ticket, is_oldest: bool) -> bool:
        return os.path.exists(ticket.sign) or (self._is_remote and is_oldest)

    def finish(self, ticket: Ticket) -> None:
        try:
            os.remove(ticket.sign)
        except OSError:
            future = ticket.future
            self._is_remote |= future.done() and not future.cancelled() and not future.exception()

    def close(self) -> None:
        self._folder.cleanup()


class DaskHost(Host):
    """Each call sets an event on the scheduler as it begins."""

    may_strand_calls = True

    def submit(self, fun: Callable[..., Any], *args: Any) -> Ticket:
        event = require("distributed", "test").Event

        # A nested function travels whole, so a worker needs nothing of this package.
        def announced(sign: str, fun: Callable[..., Any], *args: Any) -> Any:
            event(sign).set()
            return fun(*args)

        sign = uuid.uuid4().hex
        return Ticket(self.executor.submit(announced, sign, fun, *args), sign)

    def has_begun(self, ticket: Ticket, is_oldest: bool) -> bool:
        return bool(self._event(ticket).is_set())

    def finish(self, ticket: Ticket) -> None:
        self._event(ticket).clear()

    def _event(self, ticket: Ticket) -> Any:
        client = getattr(self.executor, "_client", None)  # Else Dask takes the default one.
        return require("distributed", "test").Event(ticket.sign, client)


class Shielded(Executor):
    """A process pool whose workers hear Ctrl-C only during a task, be it ours or the caller's.

    A terminal sends it to them all, and an idle one would die of it and break the pool. There is no
    public way to reach each worker, so the pool's initializer is wrapped for those yet to start.
    """

    def __init__(self, pool: Any) -> None:
        self._pool = pool
        if pool._initializer is not _start_worker:
            pool._initializer, pool._initargs = _start_worker, (pool._initializer, pool._initargs)
        # A spawned worker is slow to start, and inherits the signals that `submit` blocks. So would
        # a fork server, and it would pass them on to every later process of the caller's.
        is_spawning = pool._mp_context.get_start_method() == "spawn"
        self._blocked = [signal.SIGINT] if is_spawning else []

    def submit(self, fun: Callable[..., Any], /, *args: Any, **_: Any) -> Future[Any]:
        before = signal.pthread_sigmask(signal.SIG_BLOCK, self._blocked)
        try:
            future: Future[Any] = self._pool.submit(_shielding, fun, *args)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
        return future


def host_of(executor: Executor, is_timed: bool) -> Host:
    packages = {kind.__module__.partition(".")[0] for kind in type(executor).__mro__}
    is_truthful = isinstance(executor, ThreadPoolExecutor) or "mpi4py" in packages
    if isinstance(executor, ProcessPoolExecutor) and hasattr(signal, "pthread_sigmask"):
        executor = Shielded(executor)
    if is_truthful or not is_timed:
        return Host(executor)
    return DaskHost(executor) if "distributed" in packages else MarkingHost(executor)


def _marking(sign: str, fun: Callable[..., Any], *args: Any) -> Any:
    with contextlib.suppress(OSError), open(sign, "x"):
        pass
    return fun(*args)


def _start_worker(initializer: Callable[..., object] | None, args: tuple[Any, ...]) -> None:
    _shielding(signal.pthread_sigmask, signal.SIG_UNBLOCK, [signal.SIGINT])
    if initializer is not None:
        initializer(*args)


def _shielding(fun: Callable[..., Any], *args: Any) -> Any:
    """Unlike a signal that is ignored or blocked, a handler does not pass to a task's programs."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt_task)
    return fun(*args)


def _interrupt_task(_: int, frame: FrameType | None) -> None:
    names = (each.f_code.co_qualname for each, _ in traceback.walk_stack(frame))
    calls = itertools.pairwise(names)
    if not any(caller == "_process_worker" and called in _CHORES for called, caller in calls):
        raise KeyboardInterrupt
