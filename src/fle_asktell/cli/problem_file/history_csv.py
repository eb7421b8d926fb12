"""Read earlier results from a CSV, as a spreadsheet or a person may have saved it."""

import csv
import io
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count, islice, takewhile
from pathlib import Path
from typing import TypeAlias

import numpy as np

from fle_asktell.arrays import Matrix
from fle_asktell.cli.text import at, composed, parse_number, read_text
from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import show

Line: TypeAlias = tuple[int, list[str]]  # Its number in the file, and its cells.

MAX_MEGABYTES = 20

_HEADER_WITHIN = 50
_DELIMITERS = ",;\t|"
_FAILURES = {"", "failed", "na", "n/a", "#n/a", "null", "none"}
_NUMBER_FIRST = re.compile(r"[-+\u2212]?[.,]?\d(?! ?/)")
_MAYBE_THOUSANDS = re.compile(r"\W?[1-9]\d{0,2}(?:[.,]\d{3})+")


def read_history(
    path: Path, names: list[str], outputs: Sequence[str] = (), has_parts: bool = False
) -> tuple[Matrix, Matrix, Matrix]:
    """The points, their values or parts, and their outputs. Other columns are ignored."""
    with at(path):
        # A code page does no harm in a title or a note. In a name, it shows as a missing column.
        text = read_text(path, MAX_MEGABYTES, errors="replace")
        first = part_column(0) if has_parts else "value"
        delimiter, header = _find_header(text, [*names, first, *outputs])
        titles = {title.casefold() for title in header[1]}
        parts = takewhile(titles.__contains__, map(part_column, count()))
        wanted = [*names, *(parts if has_parts else [first]), *outputs]
        lines = list(_chosen_cells(text, delimiter, header, wanted))
        if lines and _are_units(lines[0][1], len(names)):
            del lines[0]
        mark = _decimal_mark(lines, delimiter)
        table = np.reshape(
            [_numbers(line, wanted, mark, len(names)) for line in lines], (-1, len(wanted))
        )
    points, numbers, levels = np.split(table, [len(names), len(wanted) - len(outputs)], axis=1)
    return points, numbers, levels


def part_column(index: int) -> str:
    """With a space, so that no variable can have this name."""
    return f"part {index + 1}"


def _lines(text: str, delimiter: str) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if any(cells := [composed(cell).strip() for cell in row]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None


def _find_header(text: str, wanted: list[str]) -> tuple[str, Line]:
    def missing(candidate: tuple[str, Line]) -> list[str]:
        present = {cell.casefold() for cell in candidate[1][1]}
        return [name for name in wanted if name.casefold() not in present]

    candidates = [
        (delimiter, line)
        for delimiter in _DELIMITERS
        for line in islice(_lines(text, delimiter), _HEADER_WITHIN)
    ]
    best = min(candidates, key=lambda candidate: len(missing(candidate)), default=(",", (0, [])))
    if absent := missing(best):
        advice = ". Save the file as CSV in UTF-8" if "\ufffd" in text else ""
        raise InputError(f"found no header with a column {show(absent[0])}{advice}")
    return best


def _columns(header: list[str], wanted: list[str]) -> Iterator[int]:
    """Case counts only where it tells two variables apart."""
    exact, alike = set(wanted), defaultdict(list)
    for column, cell in enumerate(header):
        alike[cell.casefold()].append(column)
    for name in wanted:
        found = [i for i in alike[name.casefold()] if header[i] == name or header[i] not in exact]
        if len(found) != 1:
            raise InputError(f"the header needs one column {show(name)}, but has {len(found)}")
        yield found[0]


def _chosen_cells(text: str, delimiter: str, header: Line, wanted: list[str]) -> Iterator[Line]:
    start, titles = header
    columns = list(_columns(titles, wanted))
    if len(set(columns)) < len(columns):
        raise InputError("names that differ only in case need a column each, spelt exactly")
    width = max(column for column, title in enumerate(titles) if title) + 1
    for number, cells in _lines(text, delimiter):
        if number <= start or cells == titles:
            continue
        if len(cells) <= max(columns) or any(cells[width:]):
            raise InputError(f"line {number} has {len(cells)} cells, but the header has {width}")
        yield number, [cells[column] for column in columns]


def _are_units(cells: list[str], n: int) -> bool:
    """Such as mm, [kg/s], 1/s, % or -. A plain 1 is a unit only beside others."""
    has_numbers = any(_NUMBER_FIRST.match(cell) for cell in cells if cell != "1")
    return not has_numbers and any(cell and parse_number(cell) is None for cell in cells[:n])


def _decimal_mark(lines: list[Line], delimiter: str) -> str:
    """1,234 could be either of two numbers, so another cell must show what the mark means."""
    marked = [(number, cell) for number, cells in lines for cell in cells if {*cell} & {*".,"}]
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


def _numbers(line: Line, wanted: list[str], mark: str, n: int) -> list[float]:
    """All but the `n` variables may be missing."""
    number, cells = line
    numbers: list[float] = []
    for name, cell in zip(wanted, cells, strict=True):
        with at(f"line {number}, column {name}"):
            numbers.append(_number(cell, mark, may_fail=len(numbers) >= n))
    return numbers


def _number(cell: str, mark: str, may_fail: bool) -> float:
    if may_fail and cell.casefold() in _FAILURES:
        return math.nan
    if ("," if mark == "." else ".") in cell:
        raise InputError(
            f"{show(cell)} does not fit the file's decimal mark {mark!r}. Use one mark, and no "
            "separators of thousands"
        )
    number = parse_number(cell.replace(",", "."))
    if number is None or not (may_fail or math.isfinite(number)):
        raise InputError(f"{show(cell)} is not a number")
    return number
