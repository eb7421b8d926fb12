"""What the command line notes of its evaluations. None of it bears on the search."""

from collections.abc import Mapping
from enum import StrEnum

from attrs import define, field, frozen


class Failure(StrEnum):
    """Why an evaluation failed. Journals store these codes, so the reasons may be reworded."""

    EXIT = "exit code"
    SIGNAL = "signal"
    TIMEOUT = "timeout"
    TOO_MUCH = "too much output"
    FAIL_IF = "fail_if"
    REQUIRE = "require"
    NO_FILE = "no file"
    UNREAD = "unread"
    UNLIKE = "unlike"  # Its number is printed in another way than the others.
    STALE = "stale"  # It has left an old result in place.
    SHARED = "shared"  # Another job may have overwritten its numbers.
    NO_INPUT = "no input"
    TOLD = "told"  # By hand, in the user's own words.


@frozen
class Fingerprint:
    """Digests of what the values depend on."""

    command: str
    templates: str
    reading: str
    files: Mapping[str, str] | None  # By name. Release 0.3.0 stored none.


def _to_milliseconds(seconds: float) -> float:
    return round(seconds, 3)


@frozen
class Span:
    """When a program ran."""

    seconds: float = field(converter=_to_milliseconds)
    ended: float = field(converter=_to_milliseconds)  # In Unix time.


@define(eq=False)
class Evaluations:
    folders: dict[int, str] = field(factory=dict)
    spans: dict[int, Span] = field(factory=dict)
    corrected: set[int] = field(factory=set)  # Their values are not those in their folders.
    failures: dict[int, Failure] = field(factory=dict)
    exit_codes: dict[int, int] = field(factory=dict)  # Those other than 0.
    printed: dict[str, str] = field(factory=dict)  # What the numbers so far take for granted.
    fingerprints: list[tuple[int, Fingerprint]] = field(factory=list)  # Each from an id on.

    @property
    def durations(self) -> list[float]:
        """In seconds, the latest last."""
        return [span.seconds for span in self.spans.values()]

    def forget(self, id: int) -> None:
        for own in (self.folders, self.spans, self.failures, self.exit_codes):
            own.pop(id, None)
        self.corrected.discard(id)
