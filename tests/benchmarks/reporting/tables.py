"""Lay out rows, each a mapping from heading to cell. The longest row has every heading."""

import math
from collections.abc import Mapping, Sequence

Row = Mapping[str, object]

_WORDS = (
    "solver",
    "problem",
    "problems",
    "status",
    "suite",
    "family",
    "class",
    "part",
    "measure",
    "way",
    "times",
)


def number(value: float, form: str) -> str:
    return "-" if math.isnan(value) else format(value, form)


def plain(rows: Sequence[Row]) -> str:
    columns = []
    for heading in max(rows, key=len):
        cells = [heading, *(str(row.get(heading, "")) for row in rows)]
        width, pad = max(map(len, cells)), str.ljust if heading in _WORDS else str.rjust
        columns.append([pad(cell, width) for cell in cells])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def markdown(rows: Sequence[Row]) -> str:
    headings = list(max(rows, key=len))
    rule = ["---" if heading in _WORDS else "--:" for heading in headings]
    body = [[str(row.get(heading, "")) for heading in headings] for row in rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [headings, rule, *body])
