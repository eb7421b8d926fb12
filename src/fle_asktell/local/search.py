"""A local search: a descent, and on a mixed grid the further descents that complete it."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve

from fle_asktell.arrays import Vector
from fle_asktell.geometry.space import Space
from fle_asktell.local.descent import Descent, Pause
from fle_asktell.local.mixed import MixedSearch
from fle_asktell.local.result import LocalResult
from fle_asktell.result import Stop
from fle_asktell.runtime.ledger import Ledger
from fle_asktell.runtime.serving import Task
from fle_asktell.runtime.spec import Spec


class LocalSearch:
    """What a strategy spawns. It can be advanced any number of times, and finished once.

    Its first descent draws from `rng`, and any others from streams that `seeds` spawns.
    """

    def __init__(
        self, ledger: Ledger, spec: Spec, rng: np.random.Generator, seeds: np.random.Generator
    ) -> None:
        self.spec, self._first = spec, Descent(ledger, spec, rng)
        self._mixed = MixedSearch(ledger, seeds, [self._first], [], spec.noise)
        self._final: LocalResult | None = None

    def advance(self, until: Pause | None = None) -> Task[LocalResult]:
        """Run its first descent to a stop, or `until` it is to pause."""
        return self._first.advance(until)

    def finish(self) -> Task[LocalResult]:
        if self._final is None:
            yield from self._first.advance()
            self._final = evolve((yield from self._mixed.run()), is_provisional=False)
        return self._final

    def conclude(self, stop: Stop) -> None:
        """Finish it where it is, by what its strategy has found out elsewhere."""
        self._final = self.result.with_stop(self._first.reviewed(stop))

    @property
    def is_finished(self) -> bool:
        return self._final is not None

    @property
    def result(self) -> LocalResult:
        return self._final or self._mixed.descents[-1].result

    @property
    def value(self) -> float:
        """That of its `result`, which costs more while it runs."""
        return self._final.value if self._final else self._mixed.descents[-1].value

    @property
    def surveyed(self) -> Space:
        return self._first.surveyed

    @property
    def learnt(self) -> Spec:
        """With the units and the prices that its first descent has come to."""
        return self._first.result.spec

    @property
    def floor(self) -> float:
        """The value below which a point is really better than all that it has seen."""
        return min(descent.result.floor for descent in self._mixed.descents)

    @property
    def iterations(self) -> int:
        descents = *self._mixed.descents, *self._mixed.trials
        return sum(descent.result.report.iterations for descent in descents)

    def ends(self) -> Iterator[Vector]:
        """Where each of its descents began, and where it is."""
        for descent in self._mixed.descents:
            yield from (descent.start, descent.result.merit_x)


def blank_result(ledger: Ledger, space: Space) -> LocalResult:
    """That of a descent which has not begun, and so knows only its region."""
    return Descent(ledger, Spec.of(ledger.plan, space), np.random.default_rng(0)).result
