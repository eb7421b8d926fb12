"""Walk down a table that may stand among other text.

No line that could be a row is passed over. It is taken, or it is an error that names the line.
"""

import re
from collections.abc import Callable, Iterable
from enum import Enum, auto
from typing import NoReturn

from attrs import define, field, frozen

from fle_asktell.cli.table.cells import COMMENT, NumberedLine, is_numeric, split_line, split_title
from fle_asktell.cli.table.layout import (
    Layout,
    is_data,
    is_garbled,
    stands_for_a_number,
    titles_of,
)
from fle_asktell.errors import InputError

_MOST_TEXT = 5  # Lines between a header and its rows. With more, its words were only mentioned.
_PAGE = re.compile(r"\f|\bpage\b|^1\s{3}", re.IGNORECASE)  # The 1 is Fortran's form feed.
_PAGE_NUMBER = re.compile(r"\s*page \d+\s*$", re.IGNORECASE)
_FAREWELL = re.compile(r"(?i:done|end|ok|stop|converged|(?:finish|complet|succe|terminat)\w*)\W*")
_WARNING = re.compile(r"warn|error|note", re.IGNORECASE)
_SUMMARY = re.compile(r"(?:grand )?(?:total|sum|mean|average)s?", re.IGNORECASE)


class Context(Enum):
    """What stands around the table."""

    NOTHING = auto()  # But for a title above it.
    TEXT = auto()
    LABELLED = auto()  # Text, and perhaps tables like it under other labels.


@frozen
class Row:
    number: int
    cells: list[str]
    layout: Layout


@define(eq=False)
class Walk:
    layout: Layout
    context: Context
    is_rival: Callable[[str], bool] = lambda line: False  # Another header with the wanted titles.
    rows: list[Row] = field(factory=list)
    end: int = 0  # The number of the last line that was looked at.
    _is_at_top: bool = True  # No row of this page has had a number yet.
    _top: list[tuple[int, list[str]]] = field(factory=list)  # What lies under its header so far.
    _prose: int = 0  # How many of those have another width.
    _since: list[str] = field(factory=list)  # The lines after the last row.
    _has_gap: bool = False  # One of those is blank.
    _stray: int | None = None  # The first of those that is text.
    _stars: str | None = None
    _is_paused: bool = False  # Until the header comes again.
    _is_spaced: bool = False  # Blank lines stand between its rows.

    def through(self, lines: Iterable[NumberedLine]) -> "Walk":
        for self.end, line in lines:
            if not self._see(self.end, line):
                break
        self._settle_top([])
        return self

    def _see(self, number: int, line: str) -> bool:
        """Whether the table may go on after this line."""
        cells = split_line(line, self.layout.delimiter)
        if not line.strip():
            self._since.append(line)
            self._has_gap = True
            return bool(self.layout.titles)
        if self._is_plain_row(line, cells):
            return self._take(number, cells)
        titles = titles_of(line, self.layout.delimiter) if COMMENT.match(line) else cells
        if self.layout.is_header(titles):
            return self._turn_page(titles)
        if "\n" in line and not self._is_paused:
            self._check_quotes(number, cells)
        if self._is_paused or self._is_ruled(line, cells):
            pass
        elif self._is_comment(line, cells):
            self._see_comment(number, titles)
        elif self._is_at_top:
            return self._see_top(number, line, cells)
        elif not _PAGE_NUMBER.match(line) and self._is_row(number, cells):
            return self._take(number, cells)
        else:
            self._see_text(number, cells)
        self._since.append(line)
        return True

    def _is_plain_row(self, line: str, cells: list[str]) -> bool:
        """The usual case, which must be quick."""
        if self._is_at_top or self._since or "\n" in line:
            return False
        return len(cells) == len(self.rows[-1].cells) > 0 and is_numeric(cells[0])

    def _take(self, number: int, cells: list[str]) -> bool:
        layout = self.layout
        is_short = layout.delimiter != " " and max(layout.columns) < len(cells) < layout.width
        may_be_short = self.context is Context.NOTHING or len(cells) == len(self._first or cells)
        if not (layout.fits(cells) or (is_short and may_be_short)):
            self._refuse_width(number, cells)
        self._is_spaced |= bool(self.rows) and self._has_gap
        self.rows.append(Row(number, cells, layout))
        self._since, self._has_gap = [], False
        return True

    def _refuse_width(self, number: int, cells: list[str]) -> NoReturn:
        layout = self.layout
        may_be_split = layout.delimiter == " " and layout.titles and len(self.rows) == 0
        raise InputError(
            f"line {number} has {len(cells)} cells, but the "
            f"{'header' if layout.titles else 'first row'} has {layout.width}"
            + ". If titles have spaces or are missing, give the column by its number"
            * bool(may_be_split)
        )

    def _turn_page(self, titles: list[str]) -> bool:
        is_page = any(_PAGE.search(line) for line in self._since)
        has_words = any(re.search(r"\w", line) for line in self._since)
        if self.context is Context.LABELLED and self.rows and has_words and not is_page:
            return False
        self._settle_top([])
        self.layout, self._since, self._stray = self.layout.under(titles), [], None
        self._is_at_top, self._is_paused, self._has_gap = True, False, False
        return True

    def _check_quotes(self, number: int, cells: list[str]) -> None:
        """A cell may span lines, but not hold a whole row."""
        for cell in cells:
            inner = [split_line(line, self.layout.delimiter) for line in cell.split("\n") if line]
            is_as_wide = sum(len(own) - 1 for own in inner) >= self.layout.width - 1
            if is_as_wide and any(is_numeric(each) for own in inner for each in own):
                raise InputError(f"line {number}: a stray quote joins it to the next rows")

    def _is_ruled(self, line: str, cells: list[str]) -> bool:
        if self._is_at_top and self.layout.titles and self.layout.is_starred(cells):
            self._stars = line
        is_empty = self.context is Context.NOTHING and not any(cells)  # A spreadsheet's blank row.
        return is_empty or line == self._stars or self.layout.is_rule(line)

    def _is_comment(self, line: str, cells: list[str]) -> bool:
        """A row may be called #3, and in a spreadsheet also # 3."""
        if (mark := COMMENT.match(line)) is None:
            return False
        may_be_a_name = self.context is Context.NOTHING or line[mark.end() :][:1].strip()
        is_row = self.layout.fits(cells) and self.layout.width > 1 and self._has_number(cells)
        return not (may_be_a_name and is_row)

    def _see_comment(self, number: int, titles: list[str]) -> None:
        """After a blank line it may be the header of another table."""
        if self._is_at_top or not (self._has_gap and self._are_titles(titles)):
            return
        own = {split_title(title)[0] for title in self.layout.titles}
        if any(split_title(title)[0] in own for title in titles if title):
            self._is_paused = True
        elif self.layout.width > 1:
            self._see_text(number, [])

    def _see_top(self, number: int, line: str, cells: list[str]) -> bool:
        """Only the first row that is plainly one shows what the lines above it are."""
        may_be_units = all(cell == "1" for cell in cells if is_numeric(cell))
        if not self.layout.titles or (self._has_number(cells) and not may_be_units):
            self._settle_top(cells)
            self._is_at_top = False
            return self._take(number, cells)
        if not self.rows and self.is_rival(line):
            return False
        self._top.append((number, cells))
        self._prose += not self.layout.fits(cells)
        return bool(self.rows) or self._prose <= _MOST_TEXT

    def _settle_top(self, row: list[str]) -> None:
        top, self._top = self._top, []
        for number, cells in top:
            if self.layout.are_units(cells, row):
                self.layout = self.layout.with_units(cells)
            elif not self._is_heading(cells, row):
                self._take(number, cells)

    def _is_heading(self, cells: list[str], row: list[str]) -> bool:
        """Among rows that begin with a name, any line may be one whose numbers are missing."""
        if self.context is Context.NOTHING or is_data(cells) or any(map(is_garbled, cells)):
            return False
        if self.layout.fits(cells):
            is_prose = self.layout.delimiter == " " and not any(map(stands_for_a_number, cells))
            return is_prose and is_numeric(_lead(row))
        return not row or is_numeric(_lead(row))

    def _is_row(self, number: int, cells: list[str]) -> bool:
        """For a line below the first row that is no rule and no comment."""
        if self.context is Context.NOTHING:
            return True
        if _is_statement(cells) and not _is_statement(self._first):
            return False
        if self.layout.delimiter == " " and _is_farewell(cells):
            return False
        if self._stray is not None:
            self._check_not_resumed(number, cells)
            return False
        if self._begins_unlike(cells):
            return self._is_closing_row(number, cells)
        if not self.layout.fits(cells):
            is_cut_short = not self._since and self._may_lack_cells(cells)
            return is_cut_short or is_data(cells) or any(map(is_garbled, cells))
        if self._has_gap and self._may_be_a_footer(cells):
            raise InputError(
                f"line {number} may be a row or other text. To end the table at the blank line, "
                "give the column by its number, and set label"
            )
        return self._is_spaced or not (self._has_gap and self._are_titles(cells))

    def _check_not_resumed(self, number: int, cells: list[str]) -> None:
        if self.layout.fits(cells) and self._has_number(cells) and not self._begins_unlike(cells):
            raise InputError(
                f"line {self._stray} interrupts the table, which goes on at line {number}"
                + ". If that is another table, set label" * self._has_gap
            )

    def _is_closing_row(self, number: int, cells: list[str]) -> bool:
        """Right below rows that begin with a number, only a total may begin with a word."""
        is_near = self.layout.fits(cells) and not self._since
        if not (is_near and stands_for_a_number(cells[self.layout.columns[0]])):
            return False
        if not is_summary(cells):
            raise InputError(f"line {number} begins with a word, unlike the rows above")
        return True

    def _may_lack_cells(self, cells: list[str]) -> bool:
        """Between blanks, a row whose numbers are all empty is a name alone."""
        is_name = len(cells) == 1 and re.fullmatch(r"[\w-]+", cells[0])
        is_parted = self.layout.delimiter != " " and len(cells) > 1
        return is_parted or bool(is_name and not _is_farewell(cells))

    def _may_be_a_footer(self, cells: list[str]) -> bool:
        """Such as `runtime 2.5 s`."""
        is_brief = self.layout.delimiter == " " and len(cells) <= 3 and self._has_number(cells)
        return is_brief and not (is_numeric(cells[0]) or self._is_spaced or len(self.rows) == 1)

    def _begins_unlike(self, cells: list[str]) -> bool:
        """With a word, where the rows count or measure something that is not wanted."""
        layout, lead = self.layout, self._first.index(_lead(self._first))
        if layout.delimiter != " " and layout.width > 1 and layout.fits(cells):
            is_word = lead not in layout.columns and not stands_for_a_number(cells[lead])
        else:
            is_word = not stands_for_a_number(_lead(cells))
        return is_word and is_numeric(self._first[lead])

    def _see_text(self, number: int, cells: list[str]) -> None:
        """After a blank line, a header ends the table. With a label, so may the next label."""
        is_label = self.context is Context.LABELLED and not _WARNING.search(" ".join(cells))
        # A wide table may go on with further columns, under the same first title.
        is_sibling = len(cells) > 1 and cells[:1] == self.layout.titles[:1]
        is_end = is_label or is_sibling or self._are_titles(cells)
        self._is_paused = self._has_gap and is_end
        self._stray = self._stray or number

    def _are_titles(self, cells: list[str]) -> bool:
        words = [cell for cell in cells if cell]
        is_full = len(words) >= sum(map(bool, self.layout.titles)) > 0
        is_prose = _is_statement(cells) or any(map(stands_for_a_number, words))
        return is_full and self.layout.fits(cells) and not is_prose

    def _has_number(self, cells: list[str]) -> bool:
        wanted = (cells[i] for i in self.layout.numeric if i < len(cells))
        return any(is_numeric(cell.partition(" ")[0]) or is_garbled(cell) for cell in wanted)

    @property
    def has_numbers(self) -> bool:
        return any(self._has_number(row.cells) for row in self.rows)

    @property
    def _first(self) -> list[str]:
        return self.rows[0].cells if self.rows else []


def is_summary(cells: list[str]) -> bool:
    return _SUMMARY.fullmatch(_lead(cells)) is not None


def _lead(cells: list[str]) -> str:
    return next(filter(None, cells), "")


def _is_statement(cells: list[str]) -> bool:
    """Such as `Elapsed: 2.5` or `mass = 3`."""
    return any(cell.endswith((":", "=")) for cell in cells)


def _is_farewell(cells: list[str]) -> bool:
    """Such as `Done` or `Normal termination`."""
    return any(map(_FAREWELL.fullmatch, cells)) and not any(map(stands_for_a_number, cells))
