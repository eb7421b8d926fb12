"""Ways to find numbers in a program's output: by a regular expression, or after a label."""

import re
from typing import TypeAlias

from attrs import frozen

from fle_asktell.cli.text import UNSIGNED, parse_number, uncoloured
from fle_asktell.errors import InputError

# A unit may follow; but no more digits, as in 1,5 or 4k7, and none of SPICE's factors, as in 1.5k.
_LEADING = re.compile(
    rf"(?>[-+\u2212]?{UNSIGNED})(?!,\d|[^,;)]*\d|[*#]|(?i:[fpnumkgte]|meg)(?![\w/]))"
)


@frozen
class Pattern:
    regex: re.Pattern[str]

    @classmethod
    def of(cls, text: str) -> "Pattern":
        try:
            regex = re.compile(text, re.MULTILINE)
        except (re.error, RecursionError, OverflowError) as error:
            raise InputError(f"pattern is not a regular expression: {error}") from None
        if regex.groups != 1:
            raise InputError(r"pattern needs one group around the value, as in 'drag = (\S+)'")
        return cls(regex)

    def find(self, text: str) -> list[str]:
        """It may have been written with the colour codes in it."""
        if not (found := self.regex.findall(uncoloured(text)) or self.regex.findall(text)):
            raise InputError("the pattern matches nothing in the output")
        return [uncoloured(each).strip().rstrip(",;") for each in found]


@frozen
class Label:
    """Unlike a pattern for digits, it never passes over a place where the number is missing."""

    words: str

    @classmethod
    def of(cls, text: str) -> "Label":
        if not (words := text.strip().rstrip("=:").strip()):
            raise InputError('label must be the text in front of the number, such as "drag"')
        return cls(words)

    def find(self, text: str) -> list[str]:
        """Places with = or : come before those where the words are only mentioned."""
        label = r"[ \t]+".join(map(re.escape, self.words.split()))
        for separator in (r"[ \t]*[=:]", ""):
            places = rf"(?<![\w/])(?<!\w[.-]){label}(?!\w){separator}[ \t]*(?=(\S*))"
            if found := re.findall(places, uncoloured(text)):
                return list(map(_leading_number, found))
        raise InputError(f"the label {self.words!r} is nowhere in the output")


Finder: TypeAlias = Pattern | Label


def _leading_number(word: str) -> str:
    number = _LEADING.match(word)
    return word if number is None or parse_number(word) is not None else number[0]
