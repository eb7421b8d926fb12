"""Share the budget among the heuristics, by what each has cost and won."""

from collections import Counter
from collections.abc import Collection
from enum import Enum, auto

from attrs import define, field


class Heuristic(Enum):
    """What the next evaluations are spent on."""

    SAMPLE = auto()
    TREND = auto()
    HOP = auto()
    AXIS = auto()
    RESUME = auto()  # Another stint of the best search that has not reached its minimum.


# The first weights, in that order; and those while there is one minimum, whose search still gains.
_WEIGHTS = 1.0, 1.0, 1.0, 2.0, 2.0
_ALONE = 0.2, 1.0, 0.2, 0.4, 3.0


@define(eq=False)
class Shares:
    first_cost: int
    spent: Counter[Heuristic] = field(factory=Counter)
    wins: dict[Heuristic, float] = field(factory=lambda: dict.fromkeys(Heuristic, 0.0))

    def next(
        self,
        closed: Collection[Heuristic],
        resumes_the_best: bool,
        is_alone: bool,
        needs_trend: bool,
    ) -> Heuristic:
        """The one with the least (spent + first cost) / (weight + wins)."""
        first = _ALONE if resumes_the_best and is_alone else _WEIGHTS
        weights = dict(zip(Heuristic, first, strict=True))
        weights[Heuristic.TREND] *= 8 if needs_trend else 1
        weights[Heuristic.RESUME] *= 1 if resumes_the_best else 0.25
        return min(
            (each for each in Heuristic if each not in closed),
            key=lambda each: (
                (self.spent[each] + self.first_cost) / (weights[each] + self.wins[each])
            ),
        )
