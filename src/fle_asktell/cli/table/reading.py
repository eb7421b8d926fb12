"""Find a table by its titles or by its place, and read it whole or fail with the line."""

import difflib
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import chain, islice

from attrs import evolve, frozen

from fle_asktell.cli.quantities import Quantity
from fle_asktell.cli.table.cells import (
    COMMENT,
    DELIMITERS,
    NumberedLine,
    decimal_mark,
    is_numeric,
    split_line,
    split_title,
)
from fle_asktell.cli.table.layout import (
    Layout,
    columns_of,
    is_data,
    stands_for_a_number,
    titles_of,
)
from fle_asktell.cli.table.rows import Context, Row, Walk
from fle_asktell.cli.text import UNDECODED
from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import show
from fle_asktell.problem.notation import composed

_SEARCHED = 200  # Lines, for a header that lacks a title or has it mistyped.


@frozen
class Table:
    layout: Layout
    rows: list[Row]

    def cell(self, row: Row, place: int) -> str:
        """In the wanted column with this `place` among those."""
        return row.cells[self.layout.columns[place]]

    def quantity(self, row: Row, place: int = 0, name: str = "") -> Quantity:
        cell, mark = self.cell(row, place), self._mark
        where = f"line {row.number}, column {name}: " if name else f"line {row.number}: "
        if re.match(r"\W?[\d.,]*," if mark == "." else r"\W?[\d.,]*\.", cell):
            raise InputError(
                f"{where}{show(cell)} does not fit the file's decimal mark {mark!r}. Use one "
                "mark, and no separators of thousands"
            )
        cell = cell.replace(",", ".") if mark == "," else cell
        return Quantity(cell, row.layout.units[place], place=where)

    @cached_property
    def _mark(self) -> str:
        numeric = self.layout.numeric
        own = ((row.number, row.cells[column]) for row in self.rows for column in numeric)
        others = chain.from_iterable(row.cells for row in self.rows)
        return decimal_mark(own, others, self.layout.delimiter)


@frozen
class Titles:
    """Those of the wanted columns."""

    needed: Sequence[str]
    further: Sequence[str] = ()  # These are taken up to the first that is absent.
    texts: Collection[str] = ()  # Their columns hold no numbers.

    def layout_of(self, line: str) -> Layout | None:
        """If the line is a header that has them."""
        folded = composed(line).casefold()
        if not all(title.casefold() in folded for title in self.needed):
            return None
        is_one_cell = split_title(folded.strip('"#%!/ '))[0] == self.needed[0].casefold()
        for delimiter in (d for d in DELIMITERS if d in line or d == " " or is_one_cell):
            titles = titles_of(line, delimiter)
            columns = columns_of(titles, chain(self.needed, self.further))
            if len(columns) >= len(self.needed):
                pairs = zip(self.needed, columns, strict=False)
                texts = frozenset(column for title, column in pairs if title in self.texts)
                return evolve(Layout.of(titles, delimiter, columns), texts=texts)
        return None


def titled_table(lines: list[NumberedLine], titles: Titles, context: Context) -> Table:
    """Under the first header that has numbers below it, since prose may have the titles too."""
    doubtful: dict[str, Table | InputError] = {}
    walked: dict[str, int] = {}  # Up to which line each header has been followed.
    layout_of = lru_cache(maxsize=64)(titles.layout_of)
    for index, (number, line) in enumerate(lines):
        if isinstance(doubtful.get(line), InputError):
            break  # To go on with its next page would be to read a part of it.
        walk = None
        try:
            if number < walked.get(line, 0) or (layout := layout_of(line)) is None:
                continue
            walk = Walk(layout, context, lambda other: layout_of(other) is not None)
            if walk.through(_after(lines, index)).has_numbers:
                return Table(layout, walk.rows)
            doubtful[line], walked[line] = Table(layout, walk.rows), walk.end
        except InputError as error:
            if walk and walk.has_numbers:
                raise
            doubtful[line] = error
    found = max(doubtful.values(), key=_promise, default=None) or _absence(lines, titles.needed)
    if isinstance(found, InputError):
        raise found
    return found


def numbered_table(lines: list[NumberedLine], column: int, context: Context) -> Table:
    """With no header to go by, a table ends at a blank line, and must be the only one."""
    plain = [(index, line) for index, (_, line) in enumerate(lines) if not COMMENT.match(line)]
    starts = ((index, _delimiter_of_data(line)) for index, line in plain)
    start, delimiter = next((each for each in starts if each[1]), (0, ""))
    if not delimiter:
        raise InputError("the output has no rows of numbers")
    row = split_line(lines[start][1], delimiter)
    if len(row) <= column:
        raise InputError(f"line {lines[start][0]}: the table has no column {column + 1}")
    while start and _is_alike(split_line(lines[start - 1][1], delimiter), row, column):
        start -= 1
    above = [titles_of(line, delimiter) for _, line in lines[max(start - 3, 0) : start]]
    layout = Layout(delimiter, len(row), [column], [""]).below(above)
    walk = Walk(layout, context).through(_after(lines, start - 1))
    rest = (lines[index] for index, _ in plain if lines[index][0] > walk.end)
    later = (number for number, line in rest if is_data(split_line(line, delimiter)))
    if context is not Context.LABELLED and (other := next(later, None)):
        raise InputError(
            f"another table begins at line {other}. Set label to the words above yours"
        )
    return Table(layout, walk.rows)


def _after(lines: list[NumberedLine], index: int) -> Iterator[NumberedLine]:
    """Without a copy, which each mention of a title in a long log would cost."""
    return map(lines.__getitem__, range(index + 1, len(lines)))


def _promise(found: Table | InputError) -> tuple[bool, bool]:
    """Which of several headers with no numbers is the table's."""
    if isinstance(found, InputError):
        return True, True
    return found.layout.delimiter != " ", bool(found.rows)


def _absence(lines: list[NumberedLine], needed: Sequence[str]) -> InputError:
    texts = [composed(line) for _, line in islice(lines, _SEARCHED)]
    headers = (titles_of(text, delimiter) for text in texts for delimiter in DELIMITERS)
    title = needed[max((len(columns_of(each, needed)) for each in headers), default=0)]
    words = {word for text in texts for word in re.findall(r"[^\W\d]\w*", text)}
    near = difflib.get_close_matches(title, sorted(words - {*needed}), n=1)
    hint = f". Did you mean {show(near[0])}?" if near else ""
    hint = ". Save the file as UTF-8" if any(UNDECODED in text for text in texts) else hint
    return InputError(f"there is no table with a column {show(title)}{hint}")


def _delimiter_of_data(line: str) -> str:
    """The one that parts a line into numbers, if it is a row of a table."""
    split = {d: split_line(line, d) for d in ";\t|, "} if re.search(r"\d", line) else {}
    fitting: Iterable[str] = (d for d, cells in split.items() if is_data(cells))
    return min(fitting, key=lambda d: (len(split[d]) == 1, d == " "), default="")


def _is_alike(cells: list[str], row: list[str], column: int) -> bool:
    """Whether they are a row like this one, but with numbers missing."""
    if (
        len(cells) != len(row)
        or cells[0] in ("#", "%", "!")
        or not any(cell.strip("-") for cell in cells)
    ):
        return False
    numeric = {column} | {i for i, cell in enumerate(row) if is_numeric(cell)}
    return all(stands_for_a_number(cells[i]) for i in numeric)
