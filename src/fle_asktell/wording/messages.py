"""Messages that keep what they mention as data, so that a front end can use its own names."""

import re
from collections.abc import Callable, Iterable, Mapping
from string import Formatter
from typing import Literal, Self, TypeAlias

from attrs import frozen

Kind: TypeAlias = Literal["variable", "bounds", "row", "output", "setting", "phrase"]
Place: TypeAlias = tuple[str | int, ...]

# A driver quotes the program right after the error of `subprocess`, and `quoting` after a mark.
_CAUSE = re.compile(
    r"(?:CalledProcessError|TimeoutExpired): .*?(?:status \d+\.|>\.|\d seconds)"
    r"|.*?(?=; std(?:err|out): |\Z)",
    re.DOTALL,
)
_LONGEST_CAUSE = 150  # Characters.


@frozen
class Term:
    """Something that a front end may have another name for. `text` is the library's.

    The `key` holds the index of a variable, a row or an output; the way to a setting, such as
    `("bounds", "lower", 2)`; or a phrase itself.
    """

    kind: Kind
    key: Place
    text: str

    @classmethod
    def phrase(cls, text: str) -> Self:
        return cls("phrase", (text,), text)

    @classmethod
    def variable(cls, index: int) -> Self:
        return cls("variable", (index,), f"x[{index}]")


@frozen
class Message:
    parts: tuple[str | Term, ...]

    @classmethod
    def of(cls, template: str, **facts: object) -> Self:
        """Fill in a template. Other words in braces, such as {minimum}, are phrases."""
        parts: list[str | Term] = []
        for text, name, _, _ in Formatter().parse(template):
            parts.append(text)
            if name is not None:
                parts += _parts_of(facts.get(name, Term.phrase(name)))
        return cls(tuple(filter(None, parts)))

    @classmethod
    def joined(cls, separator: str, items: Iterable[object]) -> Self:
        parts = [part for item in items for part in (separator, *_parts_of(item))]
        return cls(tuple(parts[1:]))

    def worded(self, name: Callable[[Term], str]) -> str:
        return "".join(name(part) if isinstance(part, Term) else part for part in self.parts)

    def __str__(self) -> str:
        return self.worded(lambda term: term.text)


def listed(items: Iterable[object], most: int = 5, separator: str = ", ") -> Message:
    """The first few, and how many more there are."""
    items = list(items)
    more = [f"and {len(items) - most:,} more"] * (len(items) > most)
    return Message.joined(separator, [*items[:most], *more])


def shortened(text: str, width: int = 80, tail: int = 0) -> str:
    """At most `width` characters, of which the last `tail` are from its end."""
    if len(text) <= width:
        return text
    return f"{text[: width - tail - 3]}...{text[len(text) - tail :]}"


def _parts_of(fact: object) -> tuple[str | Term, ...]:
    if isinstance(fact, Message):
        return fact.parts
    return (fact if isinstance(fact, Term) else str(fact),)


def quoting(cause: str, streams: Mapping[str, str]) -> str:
    """The reason of a failure, with the words of "stderr" or "stdout": the first that has any."""
    return cause + next((f"; {name}: {words}" for name, words in streams.items() if words), "")


def without_quote(reason: str) -> str:
    """The cause alone, since a program may print anything, such as a licence key."""
    return cause[0] if (cause := _CAUSE.match(reason)) else reason


def brief(reason: str, width: int = 80) -> str:
    """A failure's cause and the program's very last words, in one line of at most `width`."""
    line = " ".join(reason.split())
    head = min(len(without_quote(line) + "; "), _LONGEST_CAUSE)
    return shortened(line, width, tail=max(width - head - 3, 0))
