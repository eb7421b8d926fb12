"""What the command line notes of its evaluations. None of it bears on the search."""

from typing import TypeAlias

from attrs import define, field, frozen

Fingerprint: TypeAlias = dict[str, str]  # Digests of the command, the templates and the reading.
PARTS = ("command", "templates", "reading")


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
    fingerprints: list[tuple[int, Fingerprint]] = field(factory=list)  # Each from an id on.

    @property
    def durations(self) -> list[float]:
        """In seconds, the latest last."""
        return [span.seconds for span in self.spans.values()]

    def forget(self, id: int) -> None:
        self.folders.pop(id, None)
        self.spans.pop(id, None)
        self.corrected.discard(id)

    def note_reread(self, reading: str) -> None:
        """All folders have now been read by the same rules."""
        self.fingerprints = [(id, own | {"reading": reading}) for id, own in self.fingerprints]
