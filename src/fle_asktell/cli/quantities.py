"""A number as it is printed, with what follows it. It is read whole, or not at all."""

import math
import re
from collections.abc import Iterator
from string import digits

from attrs import frozen

from fle_asktell.cli import units
from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import show
from fle_asktell.problem.notation import UNSIGNED, parse_number

# Fortran may drop the exponent's letter, or set the exponent apart.
EXPONENT = r"(?: {0,2}[eEdD] ?[-+] ?\d+(?![\w.])|[eEdD][-+]?\d+|[-+][1-3]\d\d(?![\d.]))"
NUMBER = re.compile(rf"[-+\u2212]?{UNSIGNED}{EXPONENT}?")

_CUT = re.compile(r"[*#]|[ \t]*[x\u00d7*·][ \t]*10(?![\d.])|[^\s,;)]*\d")  # 4k7, or 1.5 x 10^3.
# Also a decimal comma, which cannot follow a point unless that is one of thousands.
_GROUPED = re.compile(
    r"[-+\u2212]?(?:[1-9]\d{0,2}[ \u00a0\u2009\u202f]\d{3}(?!\d)|\d+,\d|\d{1,3}\.\d{3},\d++(?!\.))"
)
_UNCERTAINTY = re.compile(rf"\s+(?:\+/?-|±)\s*{UNSIGNED}\)?")
_NEXT_CELL = re.compile(r"""["']?\s*[,;|]\s*["']?([^\s,;|"']+)["']?\s*(?:[,;|]|$)""")
# Not the next label, and not the "at" of "3 at step 2", which is a pressure for Pint.
_PROSE = r"(?:at|as|a|in|after|for|with|on|from|of|and|is) \w|\(?(?i:ok|done|converged)\b"
_WORD = re.compile(
    rf"[^\S\n]*+(?!{_PROSE})"
    r"((?:[(\[]?(?:[^\W\d]|[°%\u2030$£¥€]|1?/(?=[^\W\d])))[^\s,;|=:\"']*+)(?!\s*=|\s*:\s*\S*\d)"
)


class UnitError(InputError):
    """The number is there, but only the key `unit` can say what it means."""


@frozen
class Quantity:
    text: str  # It begins with the number.
    stated: str = ""  # The unit that a title or a label gives.
    is_alone: bool = True  # As in a cell. Otherwise the rest of a line may follow the number.
    is_spelt: bool = False  # A pattern has what touches the number, so that is no factor to miss.
    place: str = ""  # What a complaint begins with.

    def read(self, unit: str | None) -> tuple[float, str | None]:
        """The number in this `unit`; and the words that it takes for granted, if any.

        All numbers that are compared must agree in those.
        """
        number, tail = self._split()
        if not tail and unit is None:
            return number, self.stated if number else None
        word = next(_words(tail), "")
        is_factor = units.is_factor(word) and tail.startswith(word)
        self._check_single(word, tail)
        if unit is not None:
            return self._converted(number, tail, is_factor, unit)
        if is_factor and not self.is_spelt:
            raise UnitError(f"{self._complaint}. To read its {word}, set the key unit")
        if self.is_alone:
            raise InputError(f"{self._complaint}. To read a unit, set the key unit")
        return number, (word or self.stated) if number else None

    def _split(self) -> tuple[float, str]:
        text = self.text.strip()
        found = NUMBER.match(text)
        number = parse_number(found[0].replace(" ", "")) if found else None
        if found is None or number is None or not math.isfinite(number) or _GROUPED.match(text):
            raise InputError(self._complaint)
        if not (tail := text[found.end() :]):
            return number, tail
        word = _WORD.match(tail)
        has_power = word and _CUT.match(tail) and not units.is_factor(word[0].rstrip(digits))
        rest = tail[word.end() :] if word and has_power and units.is_unit(word[0]) else tail
        if _CUT.match(rest) or (self.is_alone and not word):
            raise InputError(self._complaint)
        return number, _up_to_the_unit(tail)

    def _check_single(self, word: str, tail: str) -> None:
        """2 min 30 s is not 2 min."""
        more = word and re.match(rf"\s*{re.escape(word)},? \d[\d.]*(.*)", tail)
        other = next(_words(more[1]), word) if more else word
        if other != word and units.converted(1.0, other, word) is not None:
            raise InputError(f"{self._complaint}, which is in two units")

    def _converted(
        self, number: float, tail: str, is_factor: bool, unit: str
    ) -> tuple[float, str | None]:
        """With a prefix in the `unit`, 1.5 and 69.1u cannot both be right."""
        if not (spellings := list(_words(tail)) or [self.stated] * bool(self.stated)):
            return number, "" if number else None
        for given in reversed(spellings):
            if (found := units.converted(number, given, unit)) is not None:
                return found, None
        base = self.stated or unit
        if is_factor and (found := units.with_factor(number, spellings[0], base)) is not None:
            found = units.converted(found, base, unit)
            if found is not None:
                return found, None if units.without_prefix(base) == base else "a factor"
        raise InputError(f"{self.place}{show(spellings[0])} cannot be converted to {show(unit)}")

    @property
    def _complaint(self) -> str:
        found = self.text.strip() if self.is_alone else " ".join(self.text.split()[:4])
        if self.place:
            return f"{self.place}{show(found)} is not a number"
        return f"expected a finite number in the output, but found {show(found)}"


def _up_to_the_unit(tail: str) -> str:
    """The text from the unit on, which may stand behind an uncertainty, or in the next cell."""
    if found := _UNCERTAINTY.match(tail):
        return tail[found.end() :]
    found = _NEXT_CELL.match(tail)
    return f" {found[1]}" if found and _WORD.match(found[1]) and units.is_unit(found[1]) else tail


def _words(tail: str) -> Iterator[str]:
    """What may be the unit at the start: a first word, then two as in N m, and three."""
    words, end = list[str](), 0
    while len(words) < 3 and (word := _WORD.match(tail, end)):
        words.append(_unwrapped(word[1]))
        end = word.end()
        yield " ".join(words)


def _unwrapped(word: str) -> str:
    """Without brackets around it, or one that closes the sentence."""
    word = word.rstrip(".")
    word = word[1:-1] if re.fullmatch(r"\([^()]*\)|\[[^][]*\]", word) else word
    return word if word.count("(") == word.count(")") and "]" not in word else word.strip("()[]")
