"""Which requests to start now, and when there is nothing left to wait for."""

from collections import deque
from collections.abc import Callable

from fle_asktell.drivers.usage import Usage
from fle_asktell.optimizer import Optimizer
from fle_asktell.result import Request


class Dispatcher:
    """Pending requests come first. It will `advise`, once, if lockstep wastes the workers."""

    def __init__(self, optimizer: Optimizer, workers: int, advise: Callable[[float], None]) -> None:
        self.usage = Usage(workers)
        self.is_stopped = False
        self._optimizer, self._workers = optimizer, workers
        self._advise: Callable[[float], None] | None = advise if optimizer.lockstep else None
        self._waiting = deque(optimizer.pending)

    @property
    def is_between_batches(self) -> bool:
        """In an asynchronous run, it always is."""
        return not (self._optimizer.lockstep and (self._waiting or self.usage.running))

    @property
    def is_over(self) -> bool:
        if self._is_closed:
            return not self.usage.running or self.may_leave
        self._ask()
        # In an asynchronous run, only the end of the budget leaves a worker without a request.
        is_spent = not self._waiting and 0 < self.usage.running < self._optimizer.batch_size
        return is_spent and self.may_leave

    @property
    def may_leave(self) -> bool:
        """An asynchronous run waits for what is still running at its end, but not for ever."""
        return not self._optimizer.lockstep and self.usage.are_all_stragglers

    @property
    def _is_closed(self) -> bool:
        return self.is_stopped or self._optimizer.done

    def take(self, most: int | None = None) -> list[Request]:
        """A request for each free worker, but at `most` so many."""
        return self._start(min(self._workers - self.usage.running, most or self._workers))

    def take_all(self) -> list[Request]:
        """The whole batch, for a driver whose workers have a queue of their own."""
        return self._start(self._optimizer.max_evaluations)

    def finish(self, id: int) -> None:
        self.usage.finish(id)
        if self._advise is not None and self.usage.suffers_from_lockstep:
            advise, self._advise = self._advise, None
            advise(1 - self.usage.share_busy)

    def _start(self, count: int) -> list[Request]:
        if self._is_closed:
            return []
        self._ask()
        requests = [self._waiting.popleft() for _ in range(min(count, len(self._waiting)))]
        for request in requests:
            self.usage.start(request.id)
        return requests

    def _ask(self) -> None:
        if self.is_between_batches:
            self._waiting.extend(self._optimizer.ask())
