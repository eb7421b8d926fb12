"""All that a strategy can see of a run, and all that it can do to it."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fle_asktell.arrays import Matrix
from fle_asktell.geometry.space import Space
from fle_asktell.local.search import LocalSearch
from fle_asktell.record.order import Order
from fle_asktell.result import Purpose
from fle_asktell.runtime.gate import Gate
from fle_asktell.runtime.ledger import Ledger, Waiting
from fle_asktell.runtime.serving import Task, serve
from fle_asktell.runtime.spec import Spec
from fle_asktell.steps.protocol import Point, Step, chosen


class Context:
    """A strategy `spawn`s local searches and advances them, and `serve` gives those the workers.

    For points of its own it takes a `gate`, and runs a step through that with `served`.
    A step that is `steps.protocol.chosen` is not repeated on replay.
    """

    def __init__(self, ledger: Ledger, home: Space) -> None:
        self._ledger, self.plan, self.home = ledger, ledger.plan, home
        self._seeds = np.random.default_rng(self.plan.seed)
        self.rng = self._seeds.spawn(1)[0]  # The strategy's own stream.
        self.searches: list[LocalSearch] = []

    @property
    def requested(self) -> int:
        return len(self._ledger)

    @property
    def has_budget(self) -> bool:
        return self._ledger.has_budget

    @property
    def budget_left(self) -> int:
        """By the budget as it was at this point of the run, so that a replay plans alike."""
        return self._ledger.budget_left()

    @property
    def pending(self) -> Matrix:
        """The points whose values are still out, in the order of their ids."""
        points = list(map(self._ledger.x, sorted(self._ledger.running)))
        return np.reshape(points, (len(points), self.plan.problem.n))

    def order(self) -> Order:
        """The evaluations so far, and their ranks."""
        return self._ledger.order()

    def spawn(self, spec: Spec, rng: np.random.Generator | None = None) -> LocalSearch:
        """By default it has a stream of its own; the first from the start has the seed's."""
        rng = rng or (self._seeds.spawn(1)[0] if self.searches or spec.known else self._seeds)
        self.searches.append(LocalSearch(self._ledger, spec, rng, self._seeds))
        return self.searches[-1]

    def gate(self, spec: Spec) -> Gate:
        return Gate(self._ledger, spec)

    def replicate(self, id: int, count: int = 1) -> Step[list[Point]]:
        """Evaluate the point of an evaluation so many more times."""
        return chosen(lambda: self._ledger.x(id), Purpose.NOISE, count)

    def serve(self, tasks: Iterable[Task[Any]]) -> Waiting[None]:
        """Run them side by side, until one returns."""
        return serve(self._ledger, *tasks)
