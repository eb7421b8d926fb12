"""The ask/tell shell around the generator.

It hands out one batch in any chunks and takes the values in any order. The generator sees only
whole batches, in the order of their ids, so neither can change the run. Every call is checked
before it changes anything, because a generator that raises is dead.

What was told is kept outside the generator. If Ctrl-C kills it all the same, or the optimizer is
copied, a replay makes a new one.
"""

import contextlib
import math
import threading
from typing import Any, SupportsIndex, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fle_asktell.errors import ConflictingValueError, InputError, UnknownRequestError
from fle_asktell.inputs import as_count, as_value, show
from fle_asktell.replay import Transcript, replay
from fle_asktell.result import Request, Result, Status
from fle_asktell.settings import Plan, Settings, read_plan


class Optimizer:
    """Minimise from `x0`, in a loop that the caller owns.

    ```python
    while not optimizer.done:
        for request in optimizer.ask():
            optimizer.tell(request, simulate(request.x))
    ```

    It is safe to use from several threads, and can be pickled or copied at any time.
    """

    def __init__(self, x0: ArrayLike, **settings: Unpack[Settings]) -> None:
        plan = read_plan(x0, settings)
        self.__setstate__(Transcript(plan, points=np.empty((0, plan.problem.n))))

    @property
    def done(self) -> bool:
        """Whether the run is over. Then nothing is pending, and `ask` returns nothing."""
        with self._lock:
            self._advance()
            return self._engine.stop.status is not Status.RUNNING

    @property
    def pending(self) -> list[Request]:
        """The requests that were handed out and still need a value."""
        with self._lock:
            return [self._request(id) for id in self._open_batch() if id not in self._values]

    @property
    def result(self) -> Result:
        """The best evaluation so far. It can be read at any time."""
        with self._lock:
            self._revive()
            early = {id: self._values[id] for id in self._open_batch() if id in self._values}
            return self._engine.result(early, self._reasons)

    def ask(self, n: int | None = None) -> list[Request]:
        """Hand out the points that can be evaluated now, or at most `n` of them.

        An empty list means that pending values are needed first, or that the run is `done`.
        """
        limit = None if n is None else as_count(n, "n", least=0)
        with self._lock:
            self._advance()
            ids = range(self._handed_out, len(self._engine.ledger))[:limit]
            self._handed_out += len(ids)
            return [self._request(id) for id in ids]

    def tell(
        self,
        request_or_id: Request | SupportsIndex,
        value: ArrayLike | None,
        *,
        reason: str | None = None,
    ) -> None:
        """Give the value of a request. None, NaN or an infinity says that it failed.

        The history keeps the `reason` for a failure.
        """
        with self._lock:
            id, number = self._id_of(request_or_id), as_value(value)
            _check_reason(reason, number)
            known = self._values.setdefault(id, number)
            if known != number and not (math.isnan(known) and math.isnan(number)):
                raise ConflictingValueError(
                    f"request {id} already has the value {known}, not {number}"
                )
            if reason:
                self._reasons.setdefault(id, reason)
            self._advance()

    def __getstate__(self) -> Transcript:
        with self._lock:
            points = self._engine.ledger.points[: self._handed_out]
            return Transcript(self._engine.plan, points, dict(self._values), dict(self._reasons))

    def __setstate__(self, transcript: Transcript) -> None:
        self._lock = threading.RLock()
        self._handed_out = len(transcript.points)  # Ids below this have been asked for.
        self._values, self._reasons = dict(transcript.values), dict(transcript.reasons)
        self._engine, self._batches = replay(transcript)
        self._is_alive = True
        self._advance()

    def _advance(self) -> None:
        """Send the open batch into the generator, if all its values are in."""
        self._revive()
        is_complete = len(self._values) == len(self._engine.ledger)
        if is_complete and (ids := self._open_batch()):
            self._is_alive = False  # It stays so if anything at all is raised below.
            with contextlib.suppress(StopIteration):
                self._batches.send([self._values[id] for id in ids])
            self._is_alive = True

    def _revive(self) -> None:
        """Replace a dead generator. This waits for the next call, so that Ctrl-C acts at once."""
        if not self._is_alive:
            self._engine, self._batches = replay(self.__getstate__())
            self._is_alive = True

    def _open_batch(self) -> range:
        """The ids that were handed out, and whose values the generator has not seen."""
        return range(len(self._engine.ledger.values), self._handed_out)

    def _request(self, id: int) -> Request:
        ledger = self._engine.ledger
        return Request(id, ledger.points[id].copy(), ledger.purpose(id))

    def _id_of(self, request_or_id: Any) -> int:
        id = request_or_id.id if isinstance(request_or_id, Request) else request_or_id
        if isinstance(id, bool) or not isinstance(id, int | np.integer):
            raise UnknownRequestError(f"tell needs a Request or its integer id, not {show(id)}")
        if not 0 <= id < self._handed_out:
            raise UnknownRequestError(f"request {id} has not been handed out by this optimizer")
        return int(id)


def plan_of(optimizer: Optimizer) -> Plan:
    """The validated settings, for the drivers. They are not part of the public interface."""
    return optimizer._engine.plan


def _check_reason(reason: Any, value: float) -> None:
    if reason is not None and not isinstance(reason, str):
        raise InputError(f"reason must be text, not {show(reason)}")
    if reason and not math.isnan(value):
        raise InputError(f"reason explains a failure, but the value is {value}. Tell None instead")
