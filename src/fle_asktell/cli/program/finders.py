"""Ways to find numbers in a program's output: by a regular expression, or after a label."""

import re
from collections import defaultdict
from collections.abc import Iterator

from attrs import frozen

from fle_asktell.cli import units
from fle_asktell.cli.quantities import EXPONENT, NUMBER, Quantity
from fle_asktell.cli.table.cells import bare_unit
from fle_asktell.cli.table.layout import stands_for_a_number
from fle_asktell.cli.text import uncoloured
from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import show

_NEAR = 80  # Characters on either side that may bear on a number.
_BEGUN = re.compile(r"(?:\d\.?|\d[eEdD][-+]?|(?<![\w.-])[-\u2212.])\Z")
_UNIT = r"""["']?(?:[ \t]*(?P<unit>\([^()\n]*\)|\[[^][\n]*\]))?[ \t]*"""
_SEPARATOR = rf"{_UNIT}(?:(?:\. ?)*+[ \t]*(?P<sign>[=:])|(?:\. ?){{2,}}+|[,;|])?[ \t]*"
_WORDS_BEFORE = re.compile(r"(?<![\w./-])((?:(?:[^\W\d][\w/-]*|/)[ \t]+)+)\Z")
_OF_THE_LAST = re.compile(
    r"\b(?:the|with|final|last|best|optim\w+|converged|finished|done|result\w*) ", re.IGNORECASE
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

    def find(self, text: str) -> list[Quantity]:
        """All matches. The pattern may have been written with the colour codes in it."""
        for source in (uncoloured(text), text):
            if found := list(self.regex.finditer(source)):
                return list(map(self._quantity, found))
        raise InputError("the pattern matches nothing in the output")

    def _quantity(self, match: re.Match[str]) -> Quantity:
        """The group shows where the number is, and may have caught only a part of it.

        What the pattern itself goes on to match is no part of it, unless that is an exponent.
        """
        group = uncoloured(match[1] or "").strip()
        if not group or not NUMBER.match(group):
            return Quantity(group)
        self._check_start(match)
        rest = "" if match[1][-1].isspace() else _rest_of_line(match.string, match.end(1))
        number = NUMBER.match(group + rest)
        if number is None or len(group) > number.end():
            return Quantity(group.rstrip(",;"))
        is_cut = match.end() > match.end(1) and not re.match(EXPONENT, rest)
        if is_cut and re.match(r"\S*\d", rest):
            return Quantity(group)
        is_spelt = is_cut and f"){rest[:1]}" in self.regex.pattern
        return Quantity(group + rest, is_alone=False, is_spelt=is_spelt)

    def _check_start(self, match: re.Match[str]) -> None:
        start = match.start(1)
        begun = _BEGUN.search(match.string[max(start - 3, 0) : start])
        is_meant = begun and f"{begun[0][-1]}(" in self.regex.pattern.replace(".(", "")
        if begun and not is_meant and match[1][0] in "0123456789.":
            word = match.string[max(start - _NEAR, 0) : match.end(1)].split()[-1]
            raise InputError(f"the pattern leaves out the beginning of {show(word)}. Use label")


@frozen
class Place:
    """Where a label stands."""

    before: str  # The words that lead up to it, as "induced" does in `induced drag`.
    has_sign: bool  # An = or a : follows.
    quantity: Quantity

    @property
    def has_number(self) -> bool:
        return any(map(stands_for_a_number, self.quantity.text.split()[:1]))


@frozen
class Label:
    """Unlike a pattern for digits, it never passes over a place where the number is missing."""

    words: str
    takes_many: bool = False  # If it only ends longer labels, all of those are meant.

    @classmethod
    def of(cls, text: str, takes_many: bool = False) -> "Label":
        if not (words := text.strip().rstrip("=:").strip()):
            raise InputError('label must be the text in front of the number, such as "drag"')
        return cls(words, takes_many)

    def find(self, text: str) -> list[Quantity]:
        return [place.quantity for place in self.places(text)]

    def places(self, text: str) -> list[Place]:
        """Those with = or : come before mere mentions, and the label alone before longer ones."""
        if not (every := list(self._every_place(uncoloured(text)))):
            raise InputError(f"the label {self.words!r} is nowhere in the output")
        numbered = [each for each in every if each.has_number]
        chosen = self._shortest([each for each in every if each.has_sign] or numbered or every)
        if chosen[0].before and chosen[0].has_sign and any(not each.before for each in numbered):
            raise self._ambiguity([chosen[0].before, ""])
        if not chosen[0].has_sign:  # Then `drag unknown` is a place as well.
            befores = {each.before for each in chosen}
            chosen = [each for each in every if each.before in befores]
        return self._of_one_kind(chosen)

    def passed_over(self, text: str) -> list[str]:
        """The longer labels with a number that it does not read."""
        taken = {place.before for place in self.places(text)}
        every = (place.before for place in self._every_place(uncoloured(text)) if place.has_number)
        return [words + self.words for words in dict.fromkeys(every) if words not in taken]

    def _every_place(self, text: str) -> Iterator[Place]:
        label = r"[ \t]+".join(map(re.escape, self.words.split()))
        for found in re.finditer(rf"{label}(?!\w){_SEPARATOR}", text):
            before = text[max(found.start() - _NEAR, 0) : found.start()].rpartition("\n")[2]
            if not re.search(r"(?:[\w/]|\w[.-])\Z", before[-2:]):
                rest = _rest_of_line(text, found.end()).lstrip("\"'")
                quantity = Quantity(rest, bare_unit(found["unit"] or ""), is_alone=False)
                yield Place(_leading_words(before), bool(found["sign"]), quantity)

    def _shortest(self, places: list[Place]) -> list[Place]:
        """A log may begin each line with the same words, such as INFO."""
        groups = defaultdict(list)
        for place in places:
            groups[place.before].append(place)
        shortest = min(groups, key=len)
        if all(words.startswith(shortest) for words in groups):
            self._check_no_conclusion(groups[shortest], groups[places[-1].before])
            return groups[shortest]
        befores = [words for words, own in groups.items() if any(p.has_number for p in own)]
        if len(befores) > 1 and not self.takes_many:
            raise self._ambiguity(befores)
        return [place for place in places if place.before in befores] or places

    def _check_no_conclusion(self, series: list[Place], last: list[Place]) -> None:
        """A longer label that stands once, after many of the short one, may be their result."""
        series = [place for place in series if place.quantity.stated == series[-1].quantity.stated]
        if len(series) > len(last) == 1 and last[0].has_number and not self.takes_many:
            numbers = {tuple(place.quantity.text.split()[:1]) for place in (series[-1], *last)}
            if len(numbers) > 1:
                raise self._ambiguity([series[0].before, last[0].before])

    def _of_one_kind(self, places: list[Place]) -> list[Place]:
        """Brackets may hold a unit, or tell `drag (induced)` from `drag`."""
        asides = dict.fromkeys(place.quantity.stated for place in places)
        others = [each for each in asides if each and len(asides) > 1 and not units.is_unit(each)]
        if len(others) == len(asides) and not self.takes_many:
            raise InputError(
                f"the label {self.words!r} stands before both ({others[0]}) and ({others[1]}). "
                "Add the brackets to it"
            )
        return [place for place in places if place.quantity.stated not in others] or places

    def _ambiguity(self, befores: list[str]) -> InputError:
        one, other = (show(words + self.words) for words in befores[:2])
        return InputError(f"the label may mean {one} or {other}. Give all its words, or a pattern")


def _leading_words(line: str) -> str:
    """Those at its end, without the unit or the text of an entry before them.

    The `final drag` is the last of a series of `drag`, and no other quantity.
    """
    if not line.strip() or (found := _WORDS_BEFORE.search(line)) is None:
        return ""
    first, *rest = found[1].split()
    earlier = line[: found.start()].rstrip()
    is_spent = earlier.endswith("=") or (earlier[-1:].isdigit() and units.is_unit(first))
    return _OF_THE_LAST.sub("", "".join(f"{word} " for word in [first] * (not is_spent) + rest))


def _rest_of_line(text: str, start: int) -> str:
    return uncoloured(text[start : start + 4 * _NEAR].partition("\n")[0])
