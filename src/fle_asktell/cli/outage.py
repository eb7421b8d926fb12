"""Tell a broken program from a bad point.

Failures are told as they come. After a few in a row, a point that has worked is run again. If that
fails too, the program is at fault, and the failures are taken back.
"""

import re
import time

from attrs import define, field, frozen

from fle_asktell.cli.reading import Outcome

CHECKS = 2  # A program that fails at random must not pass for broken.

_IN_A_ROW = 3
_FAMILIAR = 10  # For a kind of failure that a check has already shown to be the points' fault.
# With no point known to work. Eight reach well away from a start at which a solver diverges.
_FIRST_CRASHES, _FIRST_UNREAD = 8, 4


@frozen
class Failure:
    id: int
    outcome: Outcome
    ended: float

    @property
    def kind(self) -> str:
        """Its words without their numbers, which differ from point to point."""
        return re.sub(r"[-+]?[\d.]+(?:e[-+]?\d+)?", "", self.outcome.reason or "")

    @property
    def cause(self) -> str:
        """The same without the program's own words."""
        return re.split("[;']", self.kind)[0]


@define(eq=False)
class Watch:
    suspects: list[Failure] = field(factory=list)  # No evaluation that began later has worked.
    in_a_row: int = 0
    familiar: set[str] = field(factory=set)

    def see_failure(self, id: int, outcome: Outcome) -> None:
        self.suspects.append(Failure(id, outcome, time.monotonic()))
        self.in_a_row += 1

    def see_success(self, began: float) -> None:
        """A long evaluation may have got its licence before the server went down."""
        self.suspects = [each for each in self.suspects if each.ended > began]
        self.in_a_row = 0

    def clear(self) -> None:
        self.familiar.update(each.kind for each in self.suspects)
        self.suspects, self.in_a_row = [], 0

    def wants_check(self, is_last_chance: bool) -> bool:
        streak = self.suspects[len(self.suspects) - self.in_a_row :]
        is_new = any(each.kind not in self.familiar for each in streak)
        return len(streak) >= ((1 if is_last_chance else _IN_A_ROW) if is_new else _FAMILIAR)

    @property
    def all_fail_alike(self) -> bool:
        if len({each.cause for each in self.suspects}) != 1:
            return False
        has_crashed = self.suspects[0].outcome.has_crashed
        return len(self.suspects) >= (_FIRST_CRASHES if has_crashed else _FIRST_UNREAD)
