"""Which columns of a table are wanted, and what a line is in such a table."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import starmap
from typing import Self

from attrs import evolve, frozen

from fle_asktell.cli import units
from fle_asktell.cli.table.cells import (
    COMMENT,
    bare_unit,
    is_missing,
    is_numeric,
    split_line,
    split_title,
)
from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import show

_LIKE_A_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d|\*{3}")
# Numbers that have run together or overflowed, as in 1.0E+00-4.0E+00 or NaN*******.
_GARBLED = re.compile(r"(?=.*(?:\d[.ed]|\*|nan))(?:\d[ed]|[-+.\d*]|nan|inf(?:inity)?){4,}+", re.I)
_GAP = re.compile(r"[-?.]+|fail|err(?:or)?|diverged|missing", re.IGNORECASE)
_RULE = re.compile(r"(?=.*[-=_~\u2500-\u257f]{2})[-=_~+:|,;\s\u2500-\u257f]*")
_LIKE_A_UNIT = re.compile(r"\S{1,4}|\S*[/^*·°]\S*")
_PLAINLY_A_UNIT = re.compile(r"-?|\[.*\]|\(.*\)")


@frozen
class Layout:
    delimiter: str
    width: int
    columns: Sequence[int]  # Those that are wanted.
    units: Sequence[str]  # One for each of those.
    titles: Sequence[str] = ()  # Of all columns, if there is a header.
    texts: frozenset[int] = frozenset()  # The wanted columns that hold no numbers.

    @classmethod
    def of(cls, titles: list[str], delimiter: str, columns: Sequence[int]) -> Self:
        width = max(column for column, title in enumerate(titles) if title) + 1
        return cls(delimiter, width, columns, ()).under(titles)

    def under(self, titles: Sequence[str]) -> Self:
        return evolve(self, titles=titles, units=[split_title(titles[i])[1] for i in self.columns])

    def with_units(self, cells: list[str]) -> Self:
        stated = zip(self.columns, self.units, strict=True)
        return evolve(self, units=[bare_unit(cells[i]) or own for i, own in stated])

    def below(self, lines: list[list[str]]) -> Self:
        """With the units that these lines above a table give its only column, in brackets."""
        (column,) = self.columns
        cells = (own[column] for own in reversed(lines) if len(own) == self.width)
        return evolve(self, units=[next(filter(None, map(_unit_in, cells)), "")])

    @property
    def numeric(self) -> list[int]:
        return [column for column in self.columns if column not in self.texts]

    def fits(self, cells: list[str]) -> bool:
        """Between blanks, a title of two words or an empty cell would shift the columns."""
        if self.delimiter == " " or len(cells) <= self.width:
            return len(cells) == self.width
        return not any(cells[self.width :])

    def is_header(self, titles: list[str]) -> bool:
        """Whether it repeats this one, perhaps in other units."""
        pairs = zip(titles, self.titles, strict=False)
        return bool(self.titles) and self.fits(titles) and all(starmap(_is_same_title, pairs))

    def is_rule(self, line: str) -> bool:
        """In a single column, two dashes may stand for a number."""
        return bool(_RULE.fullmatch(line)) and (self.width > 1 or len(line.strip()) > 2)

    def is_starred(self, cells: list[str]) -> bool:
        """A rule of asterisks, if it lies under the header. Elsewhere it is an overflow."""
        is_shaped = len(cells) == 1 or list(map(len, cells)) == list(map(len, self.titles))
        return self.width > 1 and is_shaped and {*"".join(cells)} == {"*"}

    def are_units(self, cells: list[str], row: list[str]) -> bool:
        """Whether these stand above the columns of numbers in the `row` as their units.

        A name in front or a plain 1 could be those of a row, so then the units must be known.
        """
        if not self.fits(cells) or any(_is_no_unit(cell) for cell in cells):
            return False
        over_numbers = {i for i, cell in enumerate(row) if is_numeric(cell)} - self.texts
        over_numbers |= {*self.numeric}
        words = {i: cell for i, cell in enumerate(cells) if not _PLAINLY_A_UNIT.fullmatch(cell)}
        own = [cell for i, cell in words.items() if i in over_numbers and cell != "1"]
        if len(own) < len(words):
            is_marked = any(cell[:1] in tuple("[(") for cell in cells)
            return (bool(own) or is_marked) and all(map(units.is_unit, own))
        is_said = any(cells) and cells != ["-"]
        return is_said and all(_LIKE_A_UNIT.fullmatch(word) or units.is_unit(word) for word in own)


def titles_of(line: str, delimiter: str) -> list[str]:
    """A header may be a comment."""
    return split_line(line[mark.end() :] if (mark := COMMENT.match(line)) else line, delimiter)


def columns_of(titles: list[str], wanted: Iterable[str]) -> list[int]:
    """As far as they are there. Case and units count only where they tell two columns apart."""
    places: dict[tuple[int, str], list[int]] = defaultdict(list)
    for column, title in enumerate(titles):
        name = split_title(title)[0]
        for spelling in enumerate((title, name, name.casefold())):
            places[spelling].append(column)
    columns: dict[int, str] = {}
    for name in wanted:
        spellings = enumerate((name, name, name.casefold()))
        if not (found := next(filter(None, map(places.get, spellings)), None)):
            break
        if len(found) > 1:
            raise InputError(f"the header has {len(found)} columns {show(name)}")
        if columns.setdefault(found[0], name) != name:
            raise InputError("names that differ only in case need a column each, spelt exactly")
    return list(columns)


def is_data(cells: list[str]) -> bool:
    """Whether over half of the cells are numbers, or all but a name in front."""
    numeric = [is_numeric(cell) or is_garbled(cell) for cell in cells if cell]
    return 2 * sum(numeric) > len(numeric) or (len(numeric) > 1 and all(numeric[1:]))


def is_garbled(cell: str) -> bool:
    return _GARBLED.fullmatch(cell) is not None and not is_numeric(cell)


def stands_for_a_number(cell: str) -> bool:
    """Whether it is one, is meant as one, or says that one is missing."""
    return bool(_LIKE_A_NUMBER.match(cell) or _GAP.fullmatch(cell)) or (
        is_numeric(cell) or is_missing(cell) or is_garbled(cell)
    )


def _is_same_title(one: str, other: str) -> bool:
    """`stress (kPa)` repeats `stress (MPa)`, but `stress (top)` does not."""
    if one == other:
        return True
    names, asides = zip(split_title(one), split_title(other), strict=True)
    return names[0] == names[1] and all(map(units.is_unit, filter(None, asides)))


def _unit_in(cell: str) -> str:
    return bare_unit(cell) if _PLAINLY_A_UNIT.fullmatch(cell) else split_title(cell)[1]


def _is_no_unit(cell: str) -> bool:
    return cell not in ("", "-", "1") and not cell.startswith("1/") and stands_for_a_number(cell)
