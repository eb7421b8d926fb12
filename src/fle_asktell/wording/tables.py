"""A table of texts, for a terminal or a page."""

import html
from collections.abc import Iterable, Mapping, Sequence
from typing import Self

from attrs import evolve, frozen


@frozen
class Table:
    rows: Sequence[tuple[str, ...]]
    titles: tuple[str, ...] = ()

    @classmethod
    def of_facts(cls, facts: Mapping[str, object]) -> Self:
        """A row for each name and its fact, unless that is None."""
        return cls([(name, str(fact)) for name, fact in facts.items() if fact is not None])

    @classmethod
    def of_columns(cls, columns: Mapping[str, Iterable[str] | None]) -> Self:
        """A column for each title and its cells, unless there are none."""
        kept = {title: cells for title, cells in columns.items() if cells}
        return cls(list(zip(*kept.values(), strict=True)), tuple(kept))

    def shortened(self, most: int) -> Self:
        if (more := len(self.rows) - most) <= 1:
            return self
        last = (f"and {more:,} more", *[""] * (len(self.rows[0]) - 1))
        return evolve(self, rows=[*self.rows[:most], last])

    def html(self) -> str:
        """Every cell is escaped. A notebook shows this without Jinja, which is optional."""
        head = _html_row("th", self.titles) if self.titles else ""
        return f"<table>{head}{''.join(_html_row('td', row) for row in self.rows)}</table>"

    def __str__(self) -> str:
        lines = [self.titles, *self.rows] if self.titles else self.rows
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def _html_row(tag: str, cells: Sequence[str]) -> str:
    escaped = (f'<{tag} style="text-align: left">{html.escape(cell)}</{tag}>' for cell in cells)
    return f"<tr>{''.join(escaped)}</tr>"
