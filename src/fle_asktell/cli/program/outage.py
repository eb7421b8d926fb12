"""Tell a broken program from a bad point.

Failures are told as they come. After a few in a row, a point that has worked is run again. If that
fails too, the program is at fault, and the failures are taken back.
"""

import re
import time

from attrs import define, field, frozen

from fle_asktell.cli.program.outcomes import Outcome
from fle_asktell.journal.evaluations import Failure

CHECKS = 2  # A program that fails at random must not pass for broken.

_IN_A_ROW = 3
_FAMILIAR = 10  # For a kind of failure that a check has already shown to be the points' fault.
# With no point known to work. Eight reach well away from a start at which a solver diverges.
_FIRST_CRASHES, _FIRST_UNREAD = 8, 4
_UNREAD = {Failure.UNREAD, Failure.NO_FILE, Failure.NO_INPUT}  # The problem file may be at fault.


@frozen
class Suspect:
    id: int
    outcome: Outcome
    ended: float
    is_excused: bool  # It broke a limit, which may well leave a working program with no value.

    @property
    def kind(self) -> str:
        """Its words without their numbers, which differ from point to point."""
        return re.sub(r"[-+]?[\d.]+(?:e[-+]?\d+)?", "", self.outcome.reason or "")

    @property
    def cause(self) -> tuple[Failure | None, int]:
        return self.outcome.failure, self.outcome.exit_code


@define(eq=False)
class Watch:
    suspects: list[Suspect] = field(factory=list)  # No evaluation that began later has worked.
    in_a_row: int = 0
    familiar: set[str] = field(factory=set)

    def see_failure(self, id: int, outcome: Outcome, is_excused: bool) -> None:
        self.suspects.append(Suspect(id, outcome, time.monotonic(), is_excused))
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
        return len(streak) >= (1 if is_last_chance else _IN_A_ROW if is_new else _FAMILIAR)

    @property
    def all_fail_alike(self) -> bool:
        failures = [each for each in self.suspects if not each.is_excused]
        is_unread = bool(failures) and failures[-1].outcome.failure in _UNREAD
        count = _FIRST_UNREAD if is_unread else _FIRST_CRASHES
        return len(failures) >= count and len({each.cause for each in failures[-count:]}) == 1
