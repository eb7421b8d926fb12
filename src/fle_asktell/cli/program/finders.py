"""Ways to find numbers in a program's output: by a regular expression, or after a label."""

import re

from attrs import frozen

from fle_asktell.cli.text import uncoloured
from fle_asktell.errors import InputError
from fle_asktell.problem.notation import UNSIGNED, parse_number

# A unit may follow; but no more digits, as in 1,5 or 4k7, and none of SPICE's factors, as in 1.5k.
_LEADING = re.compile(
    rf"(?>[-+\u2212]?{UNSIGNED})(?!,\d|[^,;)]*\d|[*#]|(?i:[fpnumkgte]|meg)(?![\w/]))"
)
_EXPONENT = re.compile(r" {0,2}[eEdD] ?[-+] ?\d+(?![\w.])|[eEdD]\d+(?![\w.])")
_THOUSANDS = re.compile(r"[ \u00a0\u2009\u202f]\d{3}(?!\d)\S*")
_UNIT = r"""["']?(?:[ \t]*(?:\([^()\n]*\)|\[[^][\n]*\]))?[ \t]*"""
# In this order: = or : alone; the same after a quote, a unit or dots; and a table's ways, or none.
_SEPARATORS = (
    r"[ \t]*[=:]",
    rf"{_UNIT}(?:\. ?)*+[ \t]*[=:]",
    rf"{_UNIT}(?:(?:\. ?){{2,}}+|[,;|])?",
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
        for source in (uncoloured(text), text):
            if found := list(self.regex.finditer(source)):
                return [_matched(each) for each in found]
        raise InputError("the pattern matches nothing in the output")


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
        label = rf"(?<![\w/])(?<!\w[.-]){label}(?!\w)"
        for separator in _SEPARATORS:
            if found := re.findall(rf"{label}{separator}[ \t]*(?=(\S*)(.*))", uncoloured(text)):
                return [_leading_number(_whole(word, rest).strip("\"'")) for word, rest in found]
        raise InputError(f"the label {self.words!r} is nowhere in the output")


def _matched(match: re.Match[str]) -> str:
    """What the pattern itself goes on to match is no part of the number."""
    word, end = uncoloured(match[1] or "").strip(), match.end()
    rest = match.string[end : end + 20] if end == match.end(1) else ""
    return _whole(word, rest).rstrip(",;")


def _whole(word: str, rest: str) -> str:
    """With an exponent that stands apart. With a group of thousands, which makes it no number."""
    if parse_number(word) is not None and (exponent := _EXPONENT.match(rest)):
        return word + exponent[0].replace(" ", "")
    is_short = re.fullmatch(r"[-+\u2212]?[1-9]\d{0,2}", word)
    return word + thousands[0] if is_short and (thousands := _THOUSANDS.match(rest)) else word


def _leading_number(word: str) -> str:
    number = _LEADING.match(word)
    return word if number is None or parse_number(word) is not None or " " in word else number[0]
