"""A summary as a few short tables, in plain text or in a notebook's HTML."""

import html
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from fle_asktell.wording.summary import Summary
from fle_asktell.wording.tables import Table

_MOST_ROWS, _MOST_COLUMNS = 15, 6


def as_text(summary: Summary) -> str:
    return paragraphs(_overview(summary), summary.notes)


def as_html(summary: Summary) -> str:
    notes = (f"<p>{html.escape(note)}</p>" for note in summary.notes)
    return f"<div>{''.join(map(Table.html, _overview(summary)))}{''.join(notes)}</div>"


def paragraphs(tables: Iterable[Table], notes: Iterable[str] = ()) -> str:
    return "\n\n".join(filter(None, [*map(str, tables), "\n".join(notes)]))


def _overview(summary: Summary) -> list[Table]:
    head = {
        "status": summary.status,
        "success": summary.success,
        "fun": f"{summary.fun:.10g}",
        "estimate": summary.estimate,
        "nfev": f"{summary.nfev} ({summary.failed} failed)" if summary.failed else summary.nfev,
        "nit": summary.nit,
        "message": summary.message,
    }
    return [Table.of_facts(head), *(table.shortened(_MOST_ROWS) for table in tables_of(summary))]


def tables_of(summary: Summary, style: str = ".7g") -> Iterator[Table]:
    """The variables, the outputs, what holds x back and the minima, with values in this `style`."""
    yield from design_tables(summary, style)
    if summary.active:
        rows = [(each.name, each.side, _cell(each.multiplier, ".4g")) for each in summary.active]
        yield Table(rows, ("held back by", "side", "multiplier"))
    if len(summary.minima) > 1:
        yield minima_table(summary, style)


def design_tables(summary: Summary, style: str = ".7g") -> Iterator[Table]:
    """The variables, and the outputs if there are any."""
    estimate = summary.estimate
    yield Table.of_columns(
        {
            "variable": summary.x,
            "value": _cells(summary.x, style),
            "estimate": _cells(estimate.x, style) if estimate else None,
            "standard error": _cells(summary.standard_errors, ".3g"),
            "gradient": _cells(summary.gradient, ".3g"),
        }
    )
    if summary.outputs:
        yield Table.of_columns(
            {
                "output": summary.outputs,
                "value": _cells(summary.outputs, style),
                "estimate": _cells(estimate.outputs, style) if estimate else None,
                "limits": [_range(*sides) for sides in summary.limits.values()],
            }
        )


def minima_table(summary: Summary, style: str = ".7g") -> Table:
    """With their points too, if those have few variables."""
    names, rows = list(summary.x) if len(summary.x) <= _MOST_COLUMNS else [], []
    for rank, each in enumerate(summary.minima, start=1):
        point = (_cell(each.x[name], ".5g") for name in names)
        rows.append((str(rank), _cell(each.fun, style), "yes" if each.confirmed else "no", *point))
    return Table(rows, (summary.optimum, "value", "confirmed", *names))


def _cells(entries: Mapping[str, Any] | None, style: str) -> list[str]:
    return [_cell(each, style) for each in (entries or {}).values()]


def _cell(entry: Any, style: str) -> str:
    if isinstance(entry, str | int):
        return str(entry)
    return "unknown" if entry is None or math.isnan(entry) else f"{float(entry):{style}}"


def _range(lower: float, upper: float) -> str:
    if lower == upper:
        return f"= {lower:.10g}"
    sides = {">=": lower, "<=": upper}
    return ", ".join(f"{sign} {side:.10g}" for sign, side in sides.items() if math.isfinite(side))
