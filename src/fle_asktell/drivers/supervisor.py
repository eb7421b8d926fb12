"""What all drivers share: which requests come next, what an outcome means, and when to stop.

A driver only decides where and when the objective runs. The callback is heard between batches,
when nothing is in flight, so that a stopped run is also the same in every driver.
"""

import contextlib
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from typing import Any, Self

import numpy as np
from attrs import evolve

from fle_asktell.drivers.monitor import Monitor, log, show_point
from fle_asktell.drivers.settings import Job
from fle_asktell.errors import InputError, JournalError
from fle_asktell.optimizer import Optimizer
from fle_asktell.problem.inputs import as_value, show
from fle_asktell.result import Request, Result, Status

_STOPPED = "The callback stopped the run. Run the optimizer again to go on."


class Supervisor:
    """One call of a driver, as a context. An exception leaves it with a note of the best value.

    It holds the journal's lock from start to end, and no longer.
    """

    def __init__(self, optimizer: Optimizer, job: Job) -> None:
        if not isinstance(optimizer, Optimizer):
            raise InputError(f"optimizer must be an fle_asktell.Optimizer, not {show(optimizer)}")
        self.job = job
        self.batch_size = optimizer.batch_size
        self._optimizer = optimizer

    def __enter__(self) -> Self:
        optimizer = self._optimizer
        with contextlib.ExitStack() as stack:
            stack.enter_context(optimizer)
            self._monitor = Monitor(optimizer.result, optimizer.max_evaluations, self.job.progress)
            stack.callback(self._monitor.close)
            self._held = stack.pop_all()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._held.close()
        if error is not None:
            error.add_note(self._monitor.best_so_far())

    def batches(self) -> Iterator[list[Request]]:
        """The open requests, pending ones first. Settle them all before taking the next list."""
        while not self._optimizer.done:
            yield self._optimizer.pending + self._optimizer.ask()
            if self._callback_says_stop():
                return

    def result(self) -> Result:
        """The result, once `batches` has ended."""
        result = self._optimizer.result
        if result.status is Status.RUNNING:
            result = evolve(result, status=Status.STOPPED, message=_STOPPED)
        log.info("Ended at %r after %d evaluations. %s", result.fun, result.nfev, result.message)
        return result

    def arguments(self, request: Request) -> tuple[Any, ...]:
        # The objective may write into its x, and the notes need the point as it was.
        return request.x.copy(), *self.job.args

    def returned(self, request: Request, value: Any) -> None:
        try:
            number = as_value(value, "the value of fun")
        except InputError as error:
            _note_point(error, request)
            raise
        self._tell(request, number, None)

    def raised(self, request: Request, error: BaseException) -> None:
        """Count `error` as a failure if it is to be caught. Else raise it: the request is kept."""
        is_pool_s_fault = isinstance(error, BrokenExecutor | CancelledError)
        if is_pool_s_fault or not isinstance(error, self.job.catch):
            _note_point(error, request)
            raise error
        log.debug("Request %d raised", request.id, exc_info=error)
        self._tell(request, np.nan, f"{type(error).__name__}: {error}".removesuffix(": "))

    def timed_out(self, request: Request) -> None:
        self._tell(request, np.nan, f"timed out after {self.job.timeout:g} s")

    def _tell(self, request: Request, value: float, reason: str | None) -> None:
        try:
            self._optimizer.tell(request, value, reason=reason)
        except JournalError as error:
            error.add_note(f"Request {request.id} is still pending. Its value was {value!r}.")
            raise
        finally:  # Ctrl-C in the next step does not take the value back.
            self._monitor.see(request, value, reason)

    def _callback_says_stop(self) -> bool:
        if self.job.callback is None:
            return False
        try:
            answer = self.job.callback(self._optimizer.result)
        except StopIteration:
            return True
        # Not any true value: a callback that ends in `file.write(...)` does not mean to stop.
        return answer is True or answer is np.True_


def _note_point(error: BaseException, request: Request) -> None:
    error.add_note(f"While evaluating request {request.id}, at x = {show_point(request.x)}.")
