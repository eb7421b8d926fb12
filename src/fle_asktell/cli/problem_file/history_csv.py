"""Read earlier results from a CSV, as a spreadsheet or a person may have saved it."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fle_asktell.arrays import Matrix
from fle_asktell.cli.spreadsheets import guarded, unguarded
from fle_asktell.cli.table.cells import is_missing, lines_of
from fle_asktell.cli.table.reading import Table, Titles, titled_table
from fle_asktell.cli.table.rows import Context, is_summary
from fle_asktell.cli.text import UNDECODED, read_text
from fle_asktell.cli.units import differ
from fle_asktell.errors import InputError, at
from fle_asktell.problem.notation import composed, parse_number

MAX_MEGABYTES = 20


def read_history(
    path: Path,
    names: list[str],
    outputs: Sequence[str] = (),
    has_parts: bool = False,
    choices: Mapping[str, list[str]] | None = None,
    units: Mapping[str, str | None] | None = None,
) -> tuple[NDArray[Any], Matrix, Matrix]:
    """The points, their values or parts, and their outputs. Other columns are ignored.

    A point holds the text of each choice. The `units` are those of the outputs and the "value".
    """
    choices, units = choices or {}, units or {}
    with at(path):
        text = read_text(path, MAX_MEGABYTES)
        most_parts = text.casefold().count("part ") if has_parts else 0
        parts = list(map(part_column, range(most_parts)))
        needed = [*names, *outputs, part_column(0) if has_parts else "value"]
        table = titled_table(lines_of(text), Titles(needed, parts[1:], choices), Context.NOTHING)
        _check_no_summary(table, choices)
        titles = [*needed, *parts[1:]][: len(table.layout.columns)]
        columns = np.empty((len(table.rows), len(titles)), object)
        for place, title in enumerate(titles):
            if title in choices:
                columns[:, place] = _texts(table, place, title, choices[title])
            else:
                unit = units.get(title if place < len(needed) - 1 else "value")
                columns[:, place] = _numbers(table, place, title, unit, place >= len(names))
    points, others, numbers = np.split(columns, [len(names), len(needed) - 1], axis=1)
    return points if choices else points.astype(float), numbers.astype(float), others.astype(float)


def part_column(index: int) -> str:
    """With a space, so that no variable can have this name."""
    return f"part {index + 1}"


def _check_no_summary(table: Table, choices: Mapping[str, list[str]]) -> None:
    """A row of means would pass for an evaluation."""
    texts = {text for own in choices.values() for text in own}
    for row in table.rows[-1:]:
        if is_summary(row.cells) and not texts.intersection(row.cells):
            raise InputError(f"line {row.number} sums up the rows above. Remove it")


def _texts(table: Table, place: int, name: str, listed: list[str]) -> list[str]:
    """Each as it is listed, if it is. `export` may have guarded it."""
    written = {composed(form(text)).strip(): text for form in (guarded, str) for text in listed}
    cells = [table.cell(row, place) for row in table.rows]
    for row, cell in zip(table.rows, cells, strict=True):
        if cell not in written and (not cell or UNDECODED in cell):
            cause = "is not UTF-8. Save the file in that" if cell else "is missing"
            raise InputError(f"line {row.number}, column {name}: the text of the choice {cause}")
    return [written.get(cell, unguarded(cell)) for cell in cells]


def _numbers(table: Table, place: int, name: str, unit: str | None, may_fail: bool) -> list[float]:
    numbers = []
    for row in table.rows:
        cell, stated = table.cell(row, place), row.layout.units[place]
        if unit is None and stated and differ(stated, table.rows[0].layout.units[place] or stated):
            raise InputError(f"line {row.number}, column {name}: the unit has changed to {stated}")
        has_failed = may_fail and (is_missing(cell) or not math.isfinite(parse_number(cell) or 0))
        numbers.append(math.nan if has_failed else table.quantity(row, place, name).read(unit)[0])
    return numbers
