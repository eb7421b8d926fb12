"""The distinct minima at which descents have ended."""

from collections.abc import Sequence

import numpy as np
from attrs import define, evolve, field, frozen

from fle_asktell.arrays import Matrix, Vector
from fle_asktell.geometry.space import Space
from fle_asktell.record.ledger import Ledger
from fle_asktell.runtime.descent import Descent

MAX_LISTED = 100

# Distances in units, in the variable that differs most.
_SAME = 1e-3  # A descent that was paused is no nearer to its minimum.
_NEAR = 5e-2  # A flat or noisy minimum is placed no better, so there equal values count as one.


@frozen
class Listing:
    """A minimum as a result or a journal needs it."""

    id: int  # Of its best evaluation.
    is_confirmed: bool


@frozen(eq=False)
class Basin:
    """Where some descents have ended or paused, and the best of them."""

    descent: Descent
    listing: Listing
    z: Vector
    value: float
    is_settled: bool  # Whether it is at a minimum, and not just on a slow way to one.
    finds: int

    @property
    def rank(self) -> float:
        """A confirmed minimum gives way only to a real gain."""
        return self.value - self.descent.margin


@define(eq=False)
class Minima:
    """Distances are measured in `space`."""

    space: Space
    basins: list[Basin] = field(factory=list)  # The best first.

    @property
    def points(self) -> Matrix:
        shape = len(self.basins), self.space.region.dimension
        return np.reshape([basin.z for basin in self.basins], shape)

    @property
    def found(self) -> list[Basin]:
        """The best, and the others that are settled."""
        return self.basins[:1] + [basin for basin in self.basins[1:] if basin.is_settled]

    @property
    def listings(self) -> tuple[Listing, ...]:
        return tuple(basin.listing for basin in self.found[:MAX_LISTED])

    def z_of(self, descent: Descent) -> Vector:
        return self.space.to_z(descent.gate.x_of(descent.end))

    def beside(self, descent: Descent) -> Basin | None:
        """Another descent's basin whose minimum is where this one is, if there is one."""
        distances = _distances(self.points, self.z_of(descent))
        for index in np.flatnonzero(distances < _NEAR).tolist():
            other = (basin := self.basins[index]).descent
            is_equal = abs(descent.value - basin.value) <= 100 * max(
                descent.real_gain, other.real_gain
            )
            are_confirmed = descent.is_confirmed and other.is_confirmed
            is_same = is_equal or (distances[index] < _SAME and not are_confirmed)
            if is_same and other is not descent:
                return basin
        return None

    def enter(
        self, descent: Descent, known: Basin | None, is_settled: bool, was: Descent | None = None
    ) -> None:
        """Count its end, in a `known` basin or a new one. It replaces what it or `was` had."""
        id = descent.gate.id_of(descent.end)
        if id is None or not np.isfinite(descent.value):
            return
        old = [basin for basin in self.basins if basin.descent in (descent, was)]
        listing, finds = Listing(id, descent.is_confirmed), sum(b.finds for b in old) or 1
        new = Basin(descent, listing, self.z_of(descent), descent.value, is_settled, finds)
        descent.is_superseded = False  # It may have lost to another while it had a turn.
        known = known and next((b for b in self.basins if b.descent is known.descent), None)
        if known is not None and known not in old:
            winner, loser = sorted([known, new], key=lambda basin: basin.rank)
            is_settled = known.is_settled or (is_settled and winner is new)
            new = evolve(winner, finds=finds + known.finds, is_settled=is_settled)
            old, loser.descent.is_superseded = [*old, known], True
        others = (basin for basin in self.basins if basin not in old)
        self.basins = sorted([*others, new], key=lambda basin: basin.rank)

    def with_best(self, listings: Sequence[Listing], best: int, ledger: Ledger) -> list[Listing]:
        """The run's `best` evaluation stands for the minimum that it is beside, if there is one."""
        z, *others = (self.space.to_z(ledger.evaluation(i)[0]) for i in [best, *_ids(listings)])
        distances, listings = _distances(np.reshape(others, (-1, len(z) or 1)), z), list(listings)
        if len(distances) and distances[index := int(distances.argmin())] < _NEAR:
            listings[index] = evolve(listings[index], id=best)
        return listings


def _ids(listings: Sequence[Listing]) -> list[int]:
    return [each.id for each in listings]


def _distances(points: Matrix, z: Vector) -> Vector:
    """Far from the start, they are shares of the way."""
    distances: Vector = (np.abs(points - z) / np.maximum(np.abs(z) / 10, 1)).max(axis=1, initial=0)
    return distances
