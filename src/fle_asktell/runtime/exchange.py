"""The only place where the generator yields: new requests go out, and values come back."""

from collections import deque
from collections.abc import Generator, Mapping
from typing import Any, TypeAlias, TypeVar

import numpy as np

from fle_asktell.arrays import Vector
from fle_asktell.errors import InputError, UnknownRequestError
from fle_asktell.problem.inputs import show
from fle_asktell.problem.values import Value
from fle_asktell.record.ledger import Ledger
from fle_asktell.result import Batch, Purpose

_Outcome = TypeVar("_Outcome")
Trade: TypeAlias = Generator[Batch, Any, _Outcome]

_FAILURE_TICK = 0.1  # A crash is often far quicker than a run, and says little of the time passed.


def quietly(trade: Trade[_Outcome]) -> Trade[_Outcome]:
    """Run `trade` with NumPy's warnings off, and hand control back with the caller's own state.

    Extreme values may overflow in a step, which tests its results for that. The state is set anew
    for each `send`, since the next may come from another thread or task.
    """
    sent: Any = None
    while True:
        with np.errstate(all="ignore"):
            try:
                batch = trade.send(sent)
            except StopIteration as end:
                outcome: _Outcome = end.value
                return outcome
        sent = yield batch


class Exchange:
    """Values are entered one at a time, so that it does not matter how many were sent at once.

    The core has no clock. The age of a request is the number of values that have come in since.
    """

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.failures_in_a_row = 0  # That gave nothing at all.
        self._announced = 0  # Ids below this have been yielded.
        self._unread: deque[tuple[int, Value]] = deque()
        self._now = 0.0
        self._since: dict[int, float] = {}

    def request(self, x: Vector, purpose: Purpose) -> int:
        id = self.ledger.enter_point(x, purpose)
        self._since[id] = self._now
        return id

    def age(self, id: int) -> float:
        return self._now - self._since[id]

    def next_value(self) -> Trade[int]:
        """Enter one more value, and return its id."""
        while not self._unread:
            batch = self._announce()
            for id, value in self._read((yield batch), batch).items():
                if id in self.ledger.outside:
                    self.enter(id, value)
                else:
                    self._unread.append((id, value))
        id, value = self._unread.popleft()
        self._now += _FAILURE_TICK if value.failed else 1
        is_blank = value.failed and value.outputs is None
        self.failures_in_a_row = self.failures_in_a_row + 1 if is_blank else 0
        self.enter(id, value)
        return id

    def catch_up(self, workers: int) -> Trade[None]:
        """Wait until no more requests are out than can run. The rest count as just begun."""
        while len(self.ledger.running) > workers:
            yield from self.next_value()
        self._since = dict.fromkeys(self._since, self._now)

    def enter(self, id: int, value: Value) -> None:
        self.ledger.enter_value(id, value)
        del self._since[id]

    def unread(self) -> dict[int, Value]:
        """The values that were sent along with the one at which the run ended."""
        return dict(self._unread)

    def _announce(self) -> Batch:
        ledger, first = self.ledger, self._announced
        self._announced = len(ledger)
        ids = [id for id in range(first, len(ledger)) if id in ledger.running]
        return Batch(
            ledger.points[ids], tuple(map(ledger.purpose, ids)), tuple(ids), ledger.form.terms
        )

    def _read(self, sent: Any, batch: Batch) -> dict[int, Value]:
        form, values = self.ledger.form, {}
        for id, given in self._by_id(sent, batch).items():
            values[int(id)] = form.read(given)
            form = form.after(values[id])
        return values

    def _by_id(self, sent: Any, batch: Batch) -> Mapping[int, Any]:
        if isinstance(sent, Mapping):
            for id in sent:
                if isinstance(id, bool) or not self.ledger.lacks(id):
                    raise UnknownRequestError(f"no request with the id {show(id)} needs a value")
            return sent
        count = len(batch)
        if isinstance(sent, str | bytes) or not np.iterable(sent):
            raise InputError(
                f"send a list of {count} values, one for each point, or a mapping from ids to "
                f"values, not {show(sent)}"
            )
        if len(values := list(sent)) != count:
            raise InputError(f"send {count} values, one for each point, not {len(values)}")
        return dict(zip(batch.ids, values, strict=True))
