"""The lines and cells of a table in text, as spreadsheets and simulators write them."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import show
from fle_asktell.problem.notation import composed, parse_number

NumberedLine: TypeAlias = tuple[int, str]  # Its number in the file, and its text.

DELIMITERS = ",;\t| "  # A space stands for any run of blanks.
COMMENT = re.compile(r"\s*(?!#N/A|#[A-Z][\w/]*[!?])(?:[#%!]|//)+")  # #DIV/0! is a cell.

_UNIT = r"[ \t\n]*(?:\[[^\]]*\]|\([^)]*\))"
_UNIT_AT_THE_END = re.compile(rf"(?<=\S)(?:{_UNIT}| / \S+)$")
# In SPICE's v(in) and vdb(out), the brackets hold a node.
_PROBE = re.compile(r"(?i:[vi](?:[mpri]|db)?|db|mag|ph)\((?![munk]?[AV]\))[\w.,#]+\)")
_SPACED = re.compile(rf'"([^"]*)"|([^\W\d]\S*{_UNIT}(?!\S)|\S+)')
_QUOTED = r'(?<![^,;\t| \n])"(?:[^"]|"")*+"(?![^,;\t| \n])'
_LINE = re.compile(rf'((?:[^"\n]++|{_QUOTED}|")*+)(?:\n|\Z)')
_MAYBE_THOUSANDS = re.compile(r"\W?[1-9]\d{0,2}(?:[.,]\d{3})+")
_MISSING = re.compile(r"(?i:|failed|na|n/a|<na>|null|none)|#[^\W\d_][\w/]*[!?]?|Err:\d+")


def lines_of(text: str) -> list[NumberedLine]:
    """A line break within quotes belongs to its cell."""
    if '"' not in text:
        return list(enumerate(text.split("\n"), start=1))
    return list(_joined_lines(text))


def _joined_lines(text: str) -> Iterator[NumberedLine]:
    number = 1
    for line in _LINE.findall(text):
        yield number, line
        number += line.count("\n") + 1


def split_line(line: str, delimiter: str) -> list[str]:
    """Between blanks, a unit in brackets belongs to the name before it."""
    line = composed(line)
    if delimiter == " ":
        return [quoted or bare for quoted, bare in _SPACED.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:  # A huge cell, or quotes that suit another delimiter.
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def split_title(title: str) -> tuple[str, str]:
    """The name and the unit of `a [m]`, `a (m)` or `a / m`."""
    unit = None if _PROBE.fullmatch(title) else _UNIT_AT_THE_END.search(title)
    return (title[: unit.start()], bare_unit(unit[0].removeprefix(" /"))) if unit else (title, "")


def bare_unit(text: str) -> str:
    """Without its brackets. A dash says that there is none."""
    text = text.strip()
    text = text[1:-1].strip() if re.fullmatch(r"\[.*\]|\(.*\)", text) else text
    return "" if text in ("-", "1") else text


def is_numeric(cell: str) -> bool:
    """With either decimal mark."""
    return parse_number(cell.replace(",", ".")) is not None


def is_missing(cell: str) -> bool:
    """Whether it says that there is no number, as R or a spreadsheet in any language does."""
    return _MISSING.fullmatch(cell) is not None


def decimal_mark(cells: Iterable[NumberedLine], others: Iterable[str], delimiter: str) -> str:
    """1,234 could be either of two numbers, so one of the cells must show what the mark means."""
    doubtful = []
    for number, cell in cells:
        if found := re.match(r"\W?\d*[.,][\d.,]*\d", cell):
            if not _MAYBE_THOUSANDS.fullmatch(found[0]) or cell[found.end() :][:1] in tuple("eE"):
                return _last_mark(found[0])
            doubtful += [(number, cell)] * ("," in cell or delimiter == ";")
    if not doubtful:
        return "."
    for cell in others:
        if {*cell} & {*".,"} and is_numeric(cell) and not _MAYBE_THOUSANDS.fullmatch(cell):
            return _last_mark(cell)
    raise InputError(
        f"line {doubtful[0][0]}: {show(doubtful[0][1])} may have decimals or thousands. Save the "
        "numbers without separators of thousands, and with four decimals or more"
    )


def _last_mark(number: str) -> str:
    return number[max(number.rfind("."), number.rfind(","))]
