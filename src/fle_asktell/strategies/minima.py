"""The distinct minima at which local searches have ended."""

from collections.abc import Sequence

import numpy as np
from attrs import define, evolve, field, frozen

from fle_asktell.arrays import Matrix, Vector
from fle_asktell.geometry.space import Space
from fle_asktell.local.search import LocalSearch
from fle_asktell.record.events import Listing
from fle_asktell.record.table import Table

MAX_LISTED = 100

# Distances in units, in the variable that differs most.
_SAME = 1e-3  # A descent that was paused is no nearer to its minimum.
_NEAR = 5e-2  # A flat or noisy minimum is placed no better, so there equal values count as one.


@frozen(eq=False)
class Basin:
    """Where some searches have ended or paused, and the best of them."""

    search: LocalSearch
    listing: Listing
    z: Vector
    value: float
    is_settled: bool  # Whether it is at a minimum, and not just on a slow way to one.
    finds: int

    @property
    def rank(self) -> float:
        return self.value - self.search.result.margin


@define(eq=False)
class Minima:
    """Distances are measured in `space`."""

    space: Space
    basins: list[Basin] = field(factory=list)  # The best first.
    absorbed: set[LocalSearch] = field(factory=set)  # A better search answers for their basins.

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

    def beside(self, search: LocalSearch) -> Basin | None:
        """Another search's basin whose minimum is where this one is, if there is one."""
        own = search.result
        distances = _distances(self.points, self.space.to_z(own.x))
        for index in np.flatnonzero(distances < _NEAR).tolist():
            other = (basin := self.basins[index]).search.result
            is_equal = abs(own.value - basin.value) <= 100 * max(own.real_gain, other.real_gain)
            are_confirmed = own.is_confirmed and other.is_confirmed
            is_same = is_equal or (distances[index] < _SAME and not are_confirmed)
            if is_same and basin.search is not search:
                return basin
        return None

    def enter(self, search: LocalSearch, known: Basin | None, is_settled: bool) -> None:
        """Count its end, in a `known` basin or a new one. That replaces what it had before."""
        result = search.result
        if result.end.id is None or not np.isfinite(result.value):
            return
        old = [basin for basin in self.basins if basin.search is search]
        listing, finds = Listing(result.end.id, result.is_confirmed), old[0].finds if old else 1
        new = Basin(search, listing, self.space.to_z(result.x), result.value, is_settled, finds)
        self.absorbed.discard(search)
        known = known and next((b for b in self.basins if b.search is known.search), None)
        if known is not None and known not in old:
            winner, loser = sorted([known, new], key=lambda basin: basin.rank)
            is_settled = known.is_settled or (is_settled and winner is new)
            new = evolve(winner, finds=finds + known.finds, is_settled=is_settled)
            old.append(known)
            self.absorbed.add(loser.search)
        self.basins = sorted(
            [*(b for b in self.basins if b not in old), new], key=lambda basin: basin.rank
        )

    def with_best(self, listed: Sequence[Listing], best: int, table: Table) -> tuple[Listing, ...]:
        """The run's `best` evaluation stands for the minimum that it is beside, if there is one."""
        z, *others = (self.space.to_z(table.x(id)) for id in [best, *(e.id for e in listed)])
        distances, listings = _distances(np.reshape(others, (-1, len(z) or 1)), z), list(listed)
        if len(distances) and distances[index := int(distances.argmin())] < _NEAR:
            listings[index] = evolve(listings[index], id=best)
        return tuple(listings)


def _distances(points: Matrix, z: Vector) -> Vector:
    """Far from the start, they are shares of the way."""
    distances: Vector = (np.abs(points - z) / np.maximum(np.abs(z) / 10, 1)).max(axis=1, initial=0)
    return distances
