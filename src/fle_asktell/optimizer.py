"""The ask/tell shell around the generator.

It hands out one batch in any chunks and takes the values in any order. The generator sees only
whole batches, in the order of their ids, so neither can change the run. Every call is checked
before it changes anything, because a generator that raises is dead.
"""

import contextlib
import math
from typing import Any, SupportsIndex, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fle_asktell.engine import Engine
from fle_asktell.errors import ConflictingValueError, UnknownRequestError
from fle_asktell.inputs import as_count, as_value, show
from fle_asktell.result import Request, Result, Status
from fle_asktell.settings import Settings, read_plan


class Optimizer:
    """Minimise from `x0`, in a loop that the caller owns.

    ```python
    while not optimizer.done:
        for request in optimizer.ask():
            optimizer.tell(request, simulate(request.x))
    ```
    """

    def __init__(self, x0: ArrayLike, **settings: Unpack[Settings]) -> None:
        self._engine = Engine(read_plan(x0, settings))
        self._batches = self._engine.batches()
        self._handed_out = 0  # Ids below this have been asked for.
        self._early: dict[int, float] = {}  # Values of the open batch.
        next(self._batches)

    @property
    def done(self) -> bool:
        """Whether the run is over. Then nothing is pending, and `ask` returns nothing."""
        return self._engine.stop.status is not Status.RUNNING

    @property
    def pending(self) -> list[Request]:
        """The requests that were handed out and still need a value."""
        return [self._request(id) for id in self._open_ids(self._handed_out)]

    @property
    def result(self) -> Result:
        """The best evaluation so far. It can be read at any time."""
        return self._engine.result(self._early)

    def ask(self, n: int | None = None) -> list[Request]:
        """Hand out the points that can be evaluated now, or at most `n` of them.

        An empty list means that pending values are needed first, or that the run is `done`.
        """
        ids = range(self._handed_out, len(self._engine.ledger))
        ids = ids if n is None else ids[: as_count(n, "n", least=0)]
        self._handed_out += len(ids)
        return [self._request(id) for id in ids]

    def tell(self, request_or_id: Request | SupportsIndex, value: ArrayLike | None) -> None:
        """Give the value of a request. None, NaN or an infinity says that it failed."""
        id, number = self._id_of(request_or_id), as_value(value)
        ledger = self._engine.ledger
        known = float(ledger.values[id]) if id < len(ledger.values) else self._early.get(id)
        if known is None:
            self._early[id] = number
            if len(ledger.values) + len(self._early) == len(ledger):
                self._advance()
        elif known != number and not (math.isnan(known) and math.isnan(number)):
            raise ConflictingValueError(f"request {id} already has the value {known}, not {number}")

    def _advance(self) -> None:
        values = [self._early[id] for id in sorted(self._early)]
        self._early = {}
        with contextlib.suppress(StopIteration):
            self._batches.send(values)

    def _open_ids(self, end: int) -> list[int]:
        first = len(self._engine.ledger.values)
        return [id for id in range(first, end) if id not in self._early]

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
