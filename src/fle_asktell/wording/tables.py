"""A result as a few short tables, in plain text or in HTML."""

import html
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from attrs import frozen

from fle_asktell.arrays import Vector
from fle_asktell.wording.terms import Terms

if TYPE_CHECKING:
    from fle_asktell.result import Result

_MOST_ROWS, _MOST_COLUMNS = 15, 6


@frozen
class Table:
    titles: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]

    @classmethod
    def of(cls, columns: Mapping[str, Sequence[str] | None]) -> "Table":
        """Columns that are None are left out."""
        kept = {title: cells for title, cells in columns.items() if cells is not None}
        return cls(tuple(kept), list(zip(*kept.values(), strict=True)))

    def shortened(self, most: int = _MOST_ROWS) -> "Table":
        if (more := len(self.rows) - most) <= 1:
            return self
        last = (f"and {more:,} more", *[""] * (len(self.titles) - 1))
        return Table(self.titles, [*self.rows[:most], last])

    def text(self) -> str:
        lines = [self.titles, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)

    def html(self) -> str:
        head = _html_row("th", self.titles) if self.titles else ""
        return f"<table>{head}{''.join(_html_row('td', row) for row in self.rows)}</table>"


def as_text(result: "Result", terms: Terms) -> str:
    head = "\n".join(f"{name:>8}: {value}" for name, value in _head(result).items())
    body = (table.shortened().text() for table in tables_of(result, terms))
    return "\n\n".join(filter(None, [head, *body, "\n".join(result.notes)]))


def as_html(result: "Result", terms: Terms) -> str:
    tables = [Table((), list(_head(result).items()))]
    tables += [table.shortened() for table in tables_of(result, terms)]
    notes = (f"<p>{html.escape(note)}</p>" for note in result.notes)
    return f"<div>{''.join(table.html() for table in tables)}{''.join(notes)}</div>"


def tables_of(result: "Result", terms: Terms, style: str = ".7g") -> Iterator[Table]:
    """The variables, the outputs, what holds x back and the minima, with values in this `style`."""
    yield from design_tables(result, terms, style)
    if result.active:
        yield Table.of(
            {
                "held back by": [each.name for each in result.active],
                "side": [each.side for each in result.active],
                "multiplier": _cells([each.multiplier for each in result.active], ".4g"),
            }
        )
    if len(result.minima) > 1:
        yield minima_table(result, terms, style)


def design_tables(result: "Result", terms: Terms, style: str = ".7g") -> Iterator[Table]:
    """The variables, and the outputs if there are any."""
    estimate, limits = result.estimate, result.limits
    yield Table.of(
        {
            "variable": list(result.params),
            "value": _cells(list(result.params.values()), style),
            "estimate": _cells(list(estimate.params.values()) if estimate else None, style),
            "standard error": _cells(result.standard_errors, ".3g"),
            "gradient": _cells(result.gradient, ".3g"),
        }
    )
    if result.outputs is not None and limits is not None:
        yield Table.of(
            {
                "output": list(map(terms.output, range(len(result.outputs)))),
                "value": _cells(result.outputs, style),
                "estimate": _cells(estimate.outputs if estimate else None, style),
                "limits": list(map(_range, limits.lb, limits.ub)),
            }
        )


def minima_table(result: "Result", terms: Terms, style: str = ".7g") -> Table:
    """It shows their points too, if they have few variables."""
    title, names = "maximum" if terms.maximize else "minimum", list(result.params)
    names *= len(names) <= _MOST_COLUMNS
    rows = []
    for rank, each in enumerate(result.minima, start=1):
        point = (_cell(each.params[name], ".5g") for name in names)
        rows.append((str(rank), _cell(each.fun, style), "yes" if each.confirmed else "no", *point))
    return Table((title, "value", "confirmed", *names), rows)


def estimate_line(result: "Result") -> str | None:
    if (estimate := result.estimate) is None:
        return None
    error = "" if estimate.error is None else f" +/- {estimate.error:.2g}"
    luck = f"The noise is about {estimate.noise:.2g}, so the best value told is partly luck."
    return f"{estimate.fun:.7g}{error}. {luck}"


def _head(result: "Result") -> dict[str, str]:
    failures = result.history.failed[result.history.id >= 0].sum()
    lines = {
        "status": result.status,
        "success": result.success,
        "fun": f"{result.fun:.10g}",
        "estimate": estimate_line(result),
        "nfev": f"{result.nfev} ({failures} failed)" if failures else result.nfev,
        "nit": result.nit,
        "message": result.message,
    }
    return {name: str(line) for name, line in lines.items() if line is not None}


def _cells(numbers: Vector | Sequence[Any] | None, style: str) -> list[str] | None:
    if numbers is None:
        return None
    return [_cell(each, style) for each in numbers]


def _cell(entry: Any, style: str) -> str:
    if isinstance(entry, str | int):
        return str(entry)
    return "unknown" if entry is None or math.isnan(entry) else f"{float(entry):{style}}"


def _range(lower: float, upper: float) -> str:
    if lower == upper:
        return f"= {lower:.10g}"
    sides = {">=": lower, "<=": upper}
    return ", ".join(f"{sign} {side:.10g}" for sign, side in sides.items() if math.isfinite(side))


def _html_row(tag: str, cells: Sequence[str]) -> str:
    escaped = (f'<{tag} style="text-align: left">{html.escape(cell)}</{tag}>' for cell in cells)
    return f"<tr>{''.join(escaped)}</tr>"
