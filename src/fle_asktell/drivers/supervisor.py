"""What all drivers share: what an outcome means, and when to stop.

A driver only decides where the objective runs. In lockstep the callback is heard between batches,
when nothing is in flight, so that a stopped run is also the same in every driver.
"""

import contextlib
import math
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from subprocess import CalledProcessError, TimeoutExpired
from typing import Any, Self

import numpy as np
from attrs import evolve

from fle_asktell.answer.progress import trend
from fle_asktell.drivers.dispatcher import Dispatcher
from fle_asktell.drivers.monitor import Monitor, log, show_point
from fle_asktell.drivers.settings import Job
from fle_asktell.errors import InputError, JournalError
from fle_asktell.optimizer import Optimizer, form_of
from fle_asktell.problem.inputs import show
from fle_asktell.problem.values import Value
from fle_asktell.result import Request, Result, Status

_QUOTED = 1000
_STOPPED = "The callback stopped the run. Run the optimizer again to go on."
_TIME_IS_UP = "The time is up.{} Run the optimizer again to go on."
_LEFT = "The budget is spent, but for some requests that take too long. They are still pending."


class Supervisor:
    """One call of a driver, as a context. An exception leaves it with a note of the best value.

    It holds the journal's lock from start to end, and no longer.
    """

    def __init__(
        self,
        optimizer: Optimizer,
        job: Job,
        workers: int | None = None,
        whole_batches: bool = False,
    ) -> None:
        if not isinstance(optimizer, Optimizer):
            raise InputError(f"optimizer must be an fle_asktell.Optimizer, not {show(optimizer)}")
        self.job = job
        self.workers = workers or optimizer.batch_size
        self._optimizer = optimizer
        self._has_news = False
        self._whole_batches = whole_batches

    def __enter__(self) -> Self:
        optimizer = self._optimizer
        with contextlib.ExitStack() as stack:
            stack.enter_context(optimizer)
            self._dispatcher = Dispatcher(optimizer, self.workers, _advise)
            self._monitor = Monitor(optimizer, self._dispatcher.usage, self.job.progress)
            stack.callback(self._monitor.close)
            self._held = stack.pop_all()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._held.close()
        if error is not None:
            error.add_note(self._monitor.best_so_far())

    def turns(self) -> Iterator[list[Request]]:
        """The requests to start now, if any. Between turns, wait a while for an outcome."""
        dispatcher = self._dispatcher
        while True:
            if self._has_news and dispatcher.is_between_batches and not dispatcher.is_stopped:
                self._has_news, dispatcher.is_stopped = False, self._callback_says_stop()
            dispatcher.is_stopped |= self._is_time_up
            if dispatcher.is_over:
                return
            yield dispatcher.take_all() if self._whole_batches else dispatcher.take()

    def result(self) -> Result:
        """The result, once `turns` has ended."""
        result = self._so_far
        if result.status is Status.RUNNING and self._dispatcher.is_stopped:
            message = _TIME_IS_UP.format(trend(result)) if self._is_time_up else _STOPPED
            result = evolve(result, status=Status.STOPPED, message=message)
        elif result.status is Status.RUNNING:
            result = evolve(result, status=Status.BUDGET_SPENT, message=_LEFT + trend(result))
        if count := self._dispatcher.usage.running:
            log.warning("Evaluations left behind, as far slower than the others: %d", count)
        log.info("Ended at %r after %d evaluations. %s", result.fun, result.nfev, result.message)
        return result

    @property
    def _so_far(self) -> Result:
        return evolve(self._optimizer.result, workload=self._dispatcher.usage.workload)

    @property
    def _is_time_up(self) -> bool:
        return self._dispatcher.usage.elapsed >= (self.job.max_time or math.inf)

    @property
    def may_leave(self) -> bool:
        """Whether what is still running is not worth waiting for."""
        return self._dispatcher.may_leave

    def release(self, request: Request) -> None:
        """Note that a request no longer runs, whether or not it gave a value."""
        self._dispatcher.finish(request.id)

    def arguments(self, request: Request) -> tuple[Any, ...]:
        # The objective may write into its x, and the notes need the point as it was.
        return form_of(self._optimizer).terms.argument(request.x), *self.job.args

    def returned(self, request: Request, value: Any) -> None:
        try:
            told = form_of(self._optimizer).read(value, "the value of fun")
        except InputError as error:
            self._note_point(error, request)
            raise
        self._tell(request, told, None)

    def raised(self, request: Request, error: BaseException) -> None:
        """Count `error` as a failure if it is to be caught. Else raise it: the request is kept."""
        is_pool_s_fault = isinstance(error, BrokenExecutor | CancelledError)
        if is_pool_s_fault or not isinstance(error, self.job.catch):
            self._note_point(error, request)
            raise error
        log.debug("Request %d raised", request.id, exc_info=error)
        self._tell(request, Value(), _reason(error))

    def timed_out(self, request: Request) -> None:
        self._tell(request, Value(), f"timed out after {self.job.timeout:g} s")

    def _tell(self, request: Request, value: Value, reason: str | None) -> None:
        self._has_news = True
        self.release(request)
        try:
            self._optimizer.tell(request, value, reason=reason)
        except JournalError as error:
            told = form_of(self._optimizer).shown(value)
            error.add_note(f"Request {request.id} is still pending. Its value was {told}.")
            raise
        finally:  # Ctrl-C in the next step does not take the value back.
            self._monitor.see(request, value, reason)

    def _note_point(self, error: BaseException, request: Request) -> None:
        point = show_point(request.x, form_of(self._optimizer).terms)
        error.add_note(f"While evaluating request {request.id}, at x = {point}.")

    def _callback_says_stop(self) -> bool:
        if self.job.callback is None:
            return False
        try:
            answer = self.job.callback(self._so_far)
        except StopIteration:
            return True
        # Not any true value: a callback that ends in `file.write(...)` does not mean to stop.
        return answer is True or answer is np.True_


def _reason(error: BaseException) -> str:
    """The errors of `subprocess` hold the program's own words, but do not show them."""
    reason, words = f"{type(error).__name__}: {error}".removesuffix(": "), None
    if isinstance(error, CalledProcessError | TimeoutExpired):
        words = error.stderr or error.stdout
    if isinstance(words, bytes):
        words = words.decode(errors="replace")
    return f"{reason} {words[-_QUOTED:].strip()}" if words else reason


def _advise(idle: float) -> None:
    log.warning(
        "The workers have been idle %.0f%% of the time, since each batch waits for its slowest "
        'evaluation. To keep them busy, set lockstep=False, with the preset "auto"',
        100 * idle,
    )
