"""Placeholders such as {x} and {x:12.5e}: find them, fill them, and tell which digits they keep.

Other braces are left alone, since awk, JSON and many input formats are full of them.
"""

import contextlib
import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from attrs import frozen

from fle_asktell.errors import InputError
from fle_asktell.problem.notation import composed
from fle_asktell.wording.terms import Digits

_NAME = r"[^\W\d][\w\u0300-\u036f]*"
_PADDING = r"(?:[^{}]?[<>=^])?[-+ ]?z?#?"
# Python's other formats, and those of C and Fortran. They are found only to be refused.
_FOREIGN = (
    rf"{_PADDING}\d*[,_]?(?:\.\d+[,_]?)?l?[bcdeEfFgGinosxX%]?|%[-+ #]*[\d.]*l?[a-zA-Z]"
    r"|(?i:[defgi]|e[sn])\d+(?:\.\d+)?"
)
_FORMAT = (
    rf"(?P<padding>{_PADDING}(?P<width>\d{{0,3}}))(?:\.(?P<digits>\d\d?))?(?P<kind>[deEfFgGs]?)"
    rf"|(?P<foreign>{_FOREIGN})"
)
_FIELD = re.compile(
    rf"\{{(?P<more>\{{)?(?P<name>{_NAME})(?::(?P<format>{_FORMAT}))?\}}(?(more)\}})"
)
_ALL_DIGITS, _ALL_DECIMALS, _SPARE_DECADES = 17, 320, 6


@frozen
class Placeholder:
    name: str
    format: str = ""
    width: int = 0
    digits: int | None = None
    kind: str = ""
    padding: str = ""  # The format up to its width.

    def __str__(self) -> str:
        return f"{{{self.name}{':' * bool(self.format)}{self.format}}}"

    def text_of(self, entry: Any) -> str:
        is_float = isinstance(entry, float)
        if self.kind == "d" and is_float and entry.is_integer():
            entry = int(entry)
        elif self.digits is not None and isinstance(entry, int):
            entry = float(entry)
        try:
            text = self._with_a_point(entry) if is_float else format(entry, self.format)
        except (ValueError, OverflowError):
            raise InputError(f"the format of {self} does not suit {entry!r}") from None
        if 0 < self.width < len(text):
            raise InputError(
                f"{text} overflows the {self.width} characters of {self}. Widen the format, give "
                "it fewer digits, or narrow the bounds"
            )
        return text

    def _with_a_point(self, number: float) -> str:
        """Without one, Fortran's F10.3 reads 5 as 0.005, and 1e-05 as 1e-08."""
        bare = format(number, self._precision)
        if "." in bare or self.decimals is not None:
            return format(number, self.format)
        kind = next((letter for letter in "eE" if letter in bare), "f")
        text = format(float(bare), f"{self.padding}.1{kind}")
        return text.replace(".0", ".") if 0 < self.width < len(text) else text

    def keeps(self, entry: Any) -> bool:
        """Whether the program can read `entry` back exactly."""
        if isinstance(entry, str):
            return entry in self.text_of(entry)
        return float(format(float(entry), self._precision)) == float(entry)

    @property
    def _precision(self) -> str:
        digits = "" if self.digits is None else f".{self.digits}"
        return ".0f" if self.kind == "d" else digits + self.kind

    @property
    def decimals(self) -> int | None:
        """The places after the point, if it is a format with a fixed point."""
        return 0 if self.kind == "d" else self._digits if self.kind in ("f", "F") else None

    @property
    def significant(self) -> int | None:
        """The digits that it keeps in any other format, unless those are all."""
        is_general = self.kind in ("g", "G") or (not self.kind and self.digits is not None)
        count = self._digits + 1 if self.kind in ("e", "E") else max(self._digits, 1) * is_general
        return count if 0 < count < _ALL_DIGITS else None

    @property
    def _digits(self) -> int:
        return 6 if self.digits is None else self.digits


def placeholders(text: str, names: Collection[str]) -> Iterator[Placeholder]:
    """One with a format counts only if its name is among these, since {a:1} may be other text."""
    for field in _FIELD.finditer(text):
        if field["more"] or not _is_ours(field, names):
            continue
        if field["foreign"]:
            raise InputError(
                f"{field[0]} would not write a plain number. Give a format such as .3f, 12.5e or "
                "d; or to keep the braces, double them"
            )
        yield _placeholder(field)


def lookalikes(text: str, names: Collection[str]) -> Iterator[str]:
    """Those that are left alone, but have the format of a number and so may be mistyped."""
    for field in _FIELD.finditer(text):
        if not (field["more"] or _is_ours(field, names)) and field["digits"] and field["kind"]:
            yield field[0]


def filled(text: str, entries: Mapping[str, Any]) -> str:
    """Doubled braces give the placeholder itself."""

    def fill(field: re.Match[str]) -> str:
        if field["more"] and _is_ours(field, entries):
            return field[0][1:-1]
        found = _placeholder(field)
        return found.text_of(entries[found.name]) if found.name in entries else field[0]

    return _FIELD.sub(fill, text)


def as_wildcards(text: str, names: Collection[str]) -> str:
    """With a * for each placeholder of these."""
    return _FIELD.sub(lambda field: "*" if composed(field["name"]) in names else field[0], text)


def grid_of(own: Iterable[Placeholder], least: float) -> float | Digits | None:
    """The numbers that all these keep exactly: a step, or so many digits. None if that is all.

    The digits reach well below the variable's `least` size. They go no further, since a search at
    0 tries the next value, and 1e-300 would overflow a field or a program in single precision.
    """
    own = list(own)
    decimals = min((each.decimals for each in own if each.decimals is not None), default=None)
    count = min(filter(None, (each.significant for each in own)), default=None)
    if count is not None:
        needed = min(count + _SPARE_DECADES - math.floor(math.log10(least)), _ALL_DECIMALS)
        return Digits(count, max(Digits(count).decimals, needed) if decimals is None else decimals)
    return None if decimals is None else float(f"1e-{decimals}")


def longest(found: Placeholder, numbers: Iterable[float]) -> str:
    texts = [""]
    for number in numbers:
        with contextlib.suppress(InputError):
            texts.append(found.text_of(number).strip())
    return max(texts, key=len)


def _is_ours(field: re.Match[str], names: Collection[str]) -> bool:
    return field["format"] is None or (bool(field["format"]) and composed(field["name"]) in names)


def _placeholder(field: re.Match[str]) -> Placeholder:
    if field["format"] == "":  # As in {a:}, which is other text.
        return Placeholder("")
    digits = int(field["digits"]) if field["digits"] else None
    shape = field["format"] or "", int(field["width"] or 0), digits, field["kind"] or ""
    return Placeholder(composed(field["name"]), *shape, padding=field["padding"] or "")
