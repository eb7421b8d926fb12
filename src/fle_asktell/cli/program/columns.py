"""Find the numbers in one column of a table, which may stand among other text."""

import difflib
import re
from collections.abc import Iterator
from itertools import takewhile

from attrs import frozen

from fle_asktell.cli.cells import (
    DELIMITERS,
    Line,
    decimal_mark,
    is_numeric,
    number_in,
    split_line,
    without_unit,
)
from fle_asktell.cli.text import uncoloured
from fle_asktell.errors import InputError, at
from fle_asktell.problem.inputs import show
from fle_asktell.problem.notation import composed

_COMMENT = re.compile(r"\s*(?!#N/A|#[A-Z][\w/]*[!?])(?:[#%!]|//)+")  # #DIV/0! is a cell.
_SEARCHED = 1000  # Lines, for a title like a mistyped one.
_LIKE_A_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d|\*{3}")


@frozen
class Column:
    """By its `title`, or its number from 1. With a `label`, it is in the next table after that."""

    title: str | int
    label: str | None = None

    def find(self, text: str) -> list[str]:
        lines = list(enumerate(uncoloured(text).split("\n"), start=1))
        lines = lines[self._after_label(lines) :]
        if isinstance(self.title, str):
            delimiter, column, rows = _titled(lines, composed(self.title))
        else:
            (delimiter, rows), column = self._numbered(lines), self.title - 1
        for number, cells in rows:
            if len(cells) != len(rows[0][1]) and (delimiter == " " or len(cells) <= column):
                raise InputError(f"line {number} has {len(cells)} cells, unlike the first row")
        if not rows or len(rows[0][1]) <= column:
            raise InputError(f"the table has no numbers in column {self.title}")
        _check_unbroken(rows, lines, delimiter)
        numeric = [(number, list(filter(is_numeric, cells))) for number, cells in rows]
        mark = decimal_mark(numeric, delimiter)
        return [_checked(number, cells[column], mark) for number, cells in rows]

    def _after_label(self, lines: list[tuple[int, str]]) -> int:
        if self.label is None:
            return 0
        words = " ".join(self.label.split())
        if not (places := [number for number, line in lines if words in " ".join(line.split())]):
            raise InputError(f"the label {self.label!r} is nowhere in the output")
        return places[-1] - isinstance(self.title, str)  # It may be in the header itself.

    def _numbered(self, lines: list[tuple[int, str]]) -> tuple[str, list[Line]]:
        """With no header to go by, a table ends at a blank line, and must be the only one."""
        lines = [(number, line) for number, line in lines if not _COMMENT.match(line)]
        found = ((i, d) for i, (_, line) in enumerate(lines) for d in _delimiters_of_data(line))
        if (start := next(found, None)) is None:
            raise InputError("the output has no table of numbers")
        rest = [(number, split_line(line, start[1])) for number, line in lines[start[0] :]]
        rows = list(takewhile(lambda row: _is_row(row[1]), rest))
        later = [number for number, cells in rest[len(rows) :] if _is_data(cells)]
        if later and self.label is None:
            raise InputError(
                f"another table begins at line {later[0]}. Set label to the words above yours"
            )
        return start[1], rows


def _titled(lines: list[tuple[int, str]], title: str) -> tuple[str, int, list[Line]]:
    """The delimiter, the column and the rows, under the first header that has any rows."""
    for index, (_, line) in enumerate(lines):
        for delimiter in DELIMITERS * (title.casefold() in composed(line).casefold()):
            header = _header(line, delimiter)
            if (column := _column_of(header, title)) is None:
                continue
            if rows := list(_rows_under(header, lines[index + 1 :], delimiter)):
                _check_width(rows, header, delimiter)
                return delimiter, column, rows
    words = {word for _, line in lines[:_SEARCHED] for word in re.findall(r"[^\W\d]\w*", line)}
    near = difflib.get_close_matches(title, sorted(words - {title}), n=1)
    hint = f". Did you mean {show(near[0])}?" if near else ""
    raise InputError(f"the output has no table with a column {show(title)}{hint}")


def _header(line: str, delimiter: str) -> list[str]:
    return split_line(line[mark.end() :] if (mark := _COMMENT.match(line)) else line, delimiter)


def _column_of(header: list[str], title: str) -> int | None:
    """Case and units count only where they tell two columns apart."""
    for same in (str, without_unit, lambda cell: without_unit(cell).casefold()):
        found = [index for index, cell in enumerate(header) if title in (cell, same(cell))]
        found = found or [i for i, cell in enumerate(header) if same(cell) == same(title) == title]
        if len(found) > 1:
            raise InputError(f"the header has {len(found)} columns {show(title)}")
        if found:
            return found[0]
    folded = [without_unit(cell).casefold() for cell in header]
    return folded.index(title.casefold()) if folded.count(title.casefold()) == 1 else None


def _rows_under(header: list[str], lines: list[tuple[int, str]], delimiter: str) -> Iterator[Line]:
    """Units, rules, comments and blank lines are passed over. Other text ends a page of it."""
    has_begun = is_over = False
    for number, line in lines:
        cells = split_line(line, delimiter)
        if _header(line, delimiter) == header:
            has_begun = is_over = False
        elif is_over or _COMMENT.match(line) or not re.search(r"[\w*]", line):
            continue
        elif _is_row(cells) and (len(cells) == len(header) or _is_broken_or_data(cells)):
            if has_begun or not _are_units(cells):
                has_begun = True
                yield number, cells
        else:
            is_over = has_begun or len(cells) > len(header)


def _check_width(rows: list[Line], header: list[str], delimiter: str) -> None:
    """Between blanks, a title of two words or an empty cell would shift the columns."""
    for number, cells in rows:
        if any(cells[len(header) :]) or (delimiter == " " and len(cells) != len(header)):
            raise InputError(
                f"line {number} has {len(cells)} cells, but the header has {len(header)}. "
                "If its titles have spaces, give the column by its number"
            )


def _check_unbroken(rows: list[Line], lines: list[tuple[int, str]], delimiter: str) -> None:
    """A warning among the rows must not end the table, as a blank line or a header does."""
    taken, width, stray, is_open = {number for number, _ in rows}, len(rows[0][1]), None, False
    for number, line in lines:
        if number in taken:
            stray, is_open = None, True
        elif number > rows[0][0] and not _COMMENT.match(line):
            cells = split_line(line, delimiter)
            if not line.strip() or (len(cells) == width and not _is_row(cells)):
                is_open = False
            elif is_open and stray and len(cells) == width and _is_row(cells[:2]):
                raise InputError(
                    f"line {stray} interrupts the table, which goes on at line {number}"
                )
            stray = stray or number


def _are_units(cells: list[str]) -> bool:
    """Such as 1/s, or a plain 1 beside others."""
    is_unit = [not is_numeric(cell) and "*" * 3 not in cell for cell in cells if cell]
    return any(is_unit) and all(cell == "1" for cell in cells if is_numeric(cell))


def _delimiters_of_data(line: str) -> list[str]:
    """The one that parts a line into the most numbers, if it is a row of a table."""
    split = {d: split_line(line, d) for d in ";\t|, "} if re.search(r"\d", line) else {}
    fitting = [d for d, cells in split.items() if _is_data(cells)]
    return sorted(fitting, key=lambda d: (len(split[d]) == 1, d == " "))[:1]


def _is_row(cells: list[str]) -> bool:
    return any(_LIKE_A_NUMBER.match(cell) or is_numeric(cell) for cell in cells)


def _is_broken_or_data(cells: list[str]) -> bool:
    """Numbers that have run together, as in 1.0E+00-4.0E+00, must not pass for the table's end."""
    return _is_data(cells) or all(map(_LIKE_A_NUMBER.match, cells))


def _is_data(cells: list[str]) -> bool:
    """Whether over half of the cells are numbers, or all but a name in front."""
    numeric = [is_numeric(cell) or "***" in cell for cell in cells if cell]
    return 2 * sum(numeric) > len(numeric) or (len(numeric) > 1 and all(numeric[1:]))


def _checked(line: int, cell: str, mark: str) -> str:
    with at(f"line {line}"):
        if (number := number_in(cell, mark)) is None:
            raise InputError(f"{show(cell)} is not a number")
    return repr(number)
