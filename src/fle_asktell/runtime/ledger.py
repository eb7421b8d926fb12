"""How far the search has come in the table: which requests it has made, and which values seen.

The search only reads the table. Live, it is a few requests ahead of it. In a replay it is behind,
and each request must be the one on record. Values come one at a time, in the order in which they
were told, so it does not matter how many were told at once.
"""

import hashlib
from collections import deque
from collections.abc import Generator
from itertools import islice
from typing import TypeAlias, TypeVar

import numpy as np

from fle_asktell.arrays import Indices, Vector
from fle_asktell.problem.limits import Ranges
from fle_asktell.problem.settings import Plan
from fle_asktell.record.order import Order, limits_by
from fle_asktell.record.run import Epoch
from fle_asktell.record.stops import RUNNING
from fle_asktell.record.table import Table
from fle_asktell.result import Purpose, Request, Stop
from fle_asktell.steps.patience import FAILURE_AGE

_Outcome = TypeVar("_Outcome")
Waiting: TypeAlias = Generator[None, None, _Outcome]  # Resume it only if the ledger `has_news`.


class Divergence(Exception):
    """The search does not make the requests on record, from the request `id` on."""

    def __init__(self, id: int) -> None:
        super().__init__(id)
        self.id = id


class Ledger:
    """A request is `running` from when the search makes it until the search sees its value.

    The core has no clock. The age of a request is the number of values that have come in since.
    """

    def __init__(self, plan: Plan, table: Table, epoch: Epoch) -> None:
        self.plan, self.table = plan, table
        self.given = table.given_ids(epoch.given)
        self.failures_in_a_row = 0  # That gave nothing at all.
        self._count, self._read = epoch.requested, epoch.told
        self._untold = set(range(self._count)).difference(islice(table.told, epoch.told))
        self.running = self._untold - table.outside
        self._drafts: dict[int, Request] = {}  # Not handed out yet, and so not in the table.
        self._news: deque[int] = deque()
        self._ranges: Ranges | None = None
        self._now, self._since = 0.0, dict.fromkeys(self.running, 0.0)
        # Of the given values for one point, the lowest answers for it; a failure only if all are.
        worst_first = np.argsort([table.value(id).fun for id in self.given], kind="stable")[::-1]
        ids = (*(self.given[place] for place in worst_first), *range(self._count))
        self._ids = {_key(table.x(id)): id for id in ids}

    def __len__(self) -> int:
        return self._count

    @property
    def has_budget(self) -> bool:
        return self._count < self.plan.max_evaluations

    def budget_left(self) -> int:
        """By the budget as it was at this point of the run, so that a replay plans alike."""
        return self.plan.budget_at(self._count) - self._count

    @property
    def recorded(self) -> Vector | None:
        """The point of the next request, if this is a replay."""
        return self.table.x(self._count) if self._count < self.table.requested else None

    def request(self, x: Vector, purpose: Purpose) -> int:
        id = self._count
        if (recorded := self.recorded) is None:
            self._drafts[id] = Request(id, x.copy(), purpose, self.plan.terms)
        elif not np.array_equal(recorded, x):
            raise Divergence(id)
        self._ids[_key(x)], self._since[id], self._count = id, self._now, id + 1
        self.running.add(id)
        self._untold.add(id)
        return id

    def drafts(self, most: int | None = None) -> list[Request]:
        """The requests that have yet to be handed out."""
        return [self._drafts[id] for id in range(self.table.requested, self._count)[:most]]

    def find(self, x: Vector) -> int | None:
        return self._ids.get(_key(x))

    def x(self, id: int) -> Vector:
        return self.table.x(id) if id < self.table.requested else self._drafts[id].x

    def lacks(self, id: int) -> bool:
        """Whether this is a request whose value the search has not seen."""
        return id in self._untold

    def age(self, id: int) -> float:
        return self._now - self._since[id]

    def order(self, stop: Stop = RUNNING) -> Order:
        """Of the evaluations that the search has seen."""
        return Order.of(self.table, self._seen, stop)

    def ranges(self) -> Ranges | None:
        """The limits by the same. They are kept, since the gate needs them for each point."""
        self._ranges = self._ranges or limits_by(self.table, self._seen)
        return self._ranges

    @property
    def has_news(self) -> bool:
        return self._read < len(self.table.told)

    def read(self) -> int | None:
        """See the next value, and return its id; or None if nothing was waiting for it."""
        if not self._news:
            told = self.table.told
            self._news.extendleft(islice(reversed(told), len(told) - self._read))
        if (id := self._news.popleft()) not in self._untold:
            raise Divergence(self._count)
        self._read, self._ranges = self._read + 1, None
        self._untold.remove(id)
        self._drafts.pop(id, None)
        if id not in self.running:
            return None
        self.running.remove(id)
        del self._since[id]
        value = self.table.value(id)
        self._now += FAILURE_AGE if value.failed else 1
        is_blank = value.failed and value.outputs is None
        self.failures_in_a_row = self.failures_in_a_row + 1 if is_blank else 0
        return id

    def next_value(self) -> Waiting[int]:
        """The only place where a search waits."""
        while True:
            yield
            if (id := self.read()) is not None:
                return id

    def catch_up(self, workers: int) -> Waiting[None]:
        """Wait until no more requests are out than can run. The rest count as just begun."""
        while len(self.running) > workers:
            yield from self.next_value()
        self._since = dict.fromkeys(self._since, self._now)

    @property
    def _seen(self) -> Indices:
        ids = np.arange(self.given.start, self._count)
        return np.delete(ids, [id + len(self.given) for id in self._untold])


def _key(x: Vector) -> bytes:
    # Adding zero turns -0.0 into 0.0. A digest spares a second copy of every point.
    return hashlib.sha256((x + 0.0).tobytes()).digest()
