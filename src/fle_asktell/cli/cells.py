"""The cells of a table in text, as spreadsheets and simulators write them."""

import csv
import io
import re
from collections.abc import Iterator
from typing import TypeAlias

from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import show
from fle_asktell.problem.notation import composed, parse_number

Line: TypeAlias = tuple[int, list[str]]  # Its number in the file, and its cells.

DELIMITERS = ",;\t| "  # A space stands for any run of blanks.

_UNIT = r"[ \t]*(?:\[[^\]]*\]|\([^)]*\))"
_SPACED = re.compile(rf'"([^"]*)"|([^\W\d]\S*{_UNIT}(?!\S)|\S+)')
_MAYBE_THOUSANDS = re.compile(r"\W?[1-9]\d{0,2}(?:[.,]\d{3})+")


def lines_of(text: str, delimiter: str) -> Iterator[Line]:
    """Those that have a cell. A quoted cell may span lines, but not hide rows of the table."""
    if delimiter == " ":
        for number, line in enumerate(text.split("\n"), start=1):
            if cells := split_line(line, delimiter):
                yield number, cells
        return
    reader, first = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for row in reader:
            if any(_hides_a_row(cell, delimiter) for cell in row if "\n" in cell):
                raise csv.Error("a stray quote joins it to the next rows. Remove that quote")
            if any(cells := [composed(cell).strip() for cell in row]):
                yield reader.line_num, cells
            first = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {first}: {error}") from None


def split_line(line: str, delimiter: str) -> list[str]:
    """Between blanks, a unit in brackets belongs to the name before it."""
    if delimiter == " ":
        return [composed(quoted or bare) for quoted, bare in _SPACED.findall(line)]
    try:
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(str(error)) from None
    return [composed(cell).strip() for cell in row]


def without_unit(title: str) -> str:
    """So `a [m]`, `a (m)` and `a / m` are all `a`."""
    return re.sub(rf"(?:{_UNIT}| / \S+)$", "", title) or title


def decimal_mark(lines: list[Line], delimiter: str) -> str:
    """1,234 could be either of two numbers, so another cell must show what the mark means."""
    marked = [(number, cell) for number, cells in lines for cell in cells if {*cell} & {*".,"}]
    marked = [(number, cell) for number, cell in marked if re.search(r"\d", cell)]
    for _, cell in marked:
        if not _MAYBE_THOUSANDS.fullmatch(cell):
            return cell[max(cell.rfind("."), cell.rfind(","))]
    for number, cell in marked:
        if "," in cell or delimiter == ";":
            raise InputError(
                f"line {number}: {show(cell)} may have decimals or thousands. Save the numbers "
                "without separators of thousands, and with four decimals or more"
            )
    return "."


def number_in(cell: str, mark: str) -> float | None:
    if ("," if mark == "." else ".") in cell:
        raise InputError(
            f"{show(cell)} does not fit the file's decimal mark {mark!r}. Use one mark, and no "
            "separators of thousands"
        )
    return parse_number(cell.replace(",", "."))


def is_numeric(cell: str) -> bool:
    """With either decimal mark."""
    return parse_number(cell.replace(",", ".")) is not None


def _hides_a_row(cell: str, delimiter: str) -> bool:
    later = (line.split(delimiter) for line in cell.split("\n")[1:])
    return any(len(cells) > 1 and any(map(is_numeric, cells)) for cells in later)
