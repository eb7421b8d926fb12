"""Read earlier results from a CSV, as a spreadsheet or a person may have saved it."""

import contextlib
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, islice, takewhile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fle_asktell.arrays import Matrix
from fle_asktell.cli.cells import DELIMITERS, Line, decimal_mark, lines_of, number_in, without_unit
from fle_asktell.cli.text import read_text
from fle_asktell.errors import InputError, at
from fle_asktell.problem.inputs import show
from fle_asktell.problem.notation import composed, parse_number

MAX_MEGABYTES = 20

_HEADER_WITHIN = 50
_FAILURES = {"", "failed", "na", "n/a", "#n/a", "null", "none"}
_NUMBER_FIRST = re.compile(r"[-+\u2212]?[.,]?\d(?! ?/)")
_SPREADSHEET_ERROR = re.compile(r"#[^\W\d_][\w/]*[!?]?|Err:\d+")  # In any language.


def read_history(
    path: Path,
    names: list[str],
    outputs: Sequence[str] = (),
    has_parts: bool = False,
    choices: Mapping[str, list[str]] | None = None,
) -> tuple[NDArray[Any], Matrix, Matrix]:
    """The points, their values or parts, and their outputs. Other columns are ignored.

    A point holds the text of each choice.
    """
    with at(path):
        # A code page does no harm in a title or a note. In a name, it shows as a missing column.
        text = read_text(path, MAX_MEGABYTES, errors="replace")
        first = part_column(0) if has_parts else "value"
        delimiter, header = _find_header(text, [*names, first, *outputs])
        titles = {title.casefold() for title in header[1]}
        parts = takewhile(titles.__contains__, map(part_column, count()))
        wanted = [*names, *(parts if has_parts else [first]), *outputs]
        lines = list(_chosen_cells(text, delimiter, header, wanted))
        texts = {names.index(name): own for name, own in (choices or {}).items()}
        is_data = bool(lines) and any(lines[0][1][i] in own for i, own in texts.items())
        if lines and not is_data and _are_units(lines[0][1], len(names)):
            del lines[0]
        chosen = {i: [_text(line, i, names[i], own) for line in lines] for i, own in texts.items()}
        lines = [(k, ["0" if i in texts else c for i, c in enumerate(row)]) for k, row in lines]
        mark = decimal_mark(lines, delimiter)
        table = np.reshape(
            [_numbers(line, wanted, mark, len(names)) for line in lines], (-1, len(wanted))
        )
    points, numbers, levels = np.split(table, [len(names), len(wanted) - len(outputs)], axis=1)
    points = points.astype(object if chosen else float)
    for index, column in chosen.items():
        points[:, index] = column
    return points, numbers, levels


def part_column(index: int) -> str:
    """With a space, so that no variable can have this name."""
    return f"part {index + 1}"


def _find_header(text: str, wanted: list[str]) -> tuple[str, Line]:
    def missing(candidate: tuple[str, Line]) -> list[str]:
        present = {cell.casefold() for cell in candidate[1][1]}
        return [name for name in wanted if name.casefold() not in present]

    candidates = [(each, line) for each in DELIMITERS for line in _first_lines(text, each)]
    best = min(candidates, key=lambda candidate: len(missing(candidate)), default=(",", (0, [])))
    if absent := missing(best):
        advice = ". Save the file as CSV in UTF-8" if "\ufffd" in text else ""
        raise InputError(f"found no header with a column {show(absent[0])}{advice}")
    return best


def _first_lines(text: str, delimiter: str) -> Iterator[Line]:
    """As headers. A fault in the rows is reported once the header has shown the delimiter."""
    with contextlib.suppress(InputError):
        for number, cells in islice(lines_of(text, delimiter), _HEADER_WITHIN):
            yield number, _as_titles(cells, delimiter)


def _as_titles(cells: list[str], delimiter: str) -> list[str]:
    """With no units, unless those tell two columns apart; and with no mark of a comment."""
    cells = cells[cells[0] == "#" and delimiter == " " :]
    bare = [without_unit(cell.lstrip("# ") or cell) for cell in cells]
    return [own if bare.count(own) == 1 else cell for own, cell in zip(bare, cells, strict=True)]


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
    for number, cells in lines_of(text, delimiter):
        if number <= start or _as_titles(cells, delimiter) == titles:
            continue
        is_shifted = delimiter == " " and len(cells) != width  # An empty cell leaves no trace.
        if len(cells) <= max(columns) or any(cells[width:]) or is_shifted:
            raise InputError(f"line {number} has {len(cells)} cells, but the header has {width}")
        yield number, [cells[column] for column in columns]


def _are_units(cells: list[str], n: int) -> bool:
    """Such as mm, [kg/s], 1/s, % or -. A plain 1 is a unit only beside others."""
    has_numbers = any(_NUMBER_FIRST.match(cell) for cell in cells if cell != "1")
    return not has_numbers and any(cell and parse_number(cell) is None for cell in cells[:n])


def _text(line: Line, column: int, name: str, listed: list[str]) -> str:
    """The text of a choice as it is listed, if it is. `export` may have put a quote before it."""
    number, cell = line[0], line[1][column]
    written = {composed(text).strip(): text for text in listed}
    if not cell and cell not in written:
        raise InputError(f"line {number}, column {name}: the text of the choice is missing")
    cell = cell if cell in written else cell.removeprefix("'")
    return written.get(cell, cell)


def _numbers(line: Line, wanted: list[str], mark: str, n: int) -> list[float]:
    """All but the `n` variables may be missing."""
    number, cells = line
    numbers: list[float] = []
    for name, cell in zip(wanted, cells, strict=True):
        with at(f"line {number}, column {name}"):
            numbers.append(_number(cell, mark, may_fail=len(numbers) >= n))
    return numbers


def _number(cell: str, mark: str, may_fail: bool) -> float:
    if may_fail and (cell.casefold() in _FAILURES or _SPREADSHEET_ERROR.fullmatch(cell)):
        return math.nan
    number = number_in(cell, mark)
    if number is None or not (may_fail or math.isfinite(number)):
        raise InputError(f"{show(cell)} is not a number")
    return number
