"""A run as JSON, as a table, as CSV, as a picture and as a page."""

import csv
import io
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from attrs import asdict, filters

from fle_asktell.cli.commands.view import View
from fle_asktell.cli.problem_file.history_csv import part_column
from fle_asktell.cli.program.scripts import is_job
from fle_asktell.cli.spreadsheets import guarded
from fle_asktell.cli.text import plain
from fle_asktell.errors import InputError, require
from fle_asktell.journal.evaluations import Failure
from fle_asktell.journal.values import nullable
from fle_asktell.problem.times import shown
from fle_asktell.reporting.page import write_page
from fle_asktell.reporting.plotting import figure_size, plot
from fle_asktell.result import Request, Status, terms_of
from fle_asktell.wording.messages import without_quote
from fle_asktell.wording.rendering import paragraphs, tables_of
from fle_asktell.wording.summary import Summary
from fle_asktell.wording.tables import Table

# The text of such a reason may quote the program, so a page has these words in its place.
_CAUSES = {
    Failure.FAIL_IF: "the output has a text of fail_if",
    Failure.REQUIRE: "the output lacks a text of require",
    Failure.NO_FILE: "a file to be read is missing",
    Failure.UNREAD: "a number could not be read from the output",
    Failure.UNLIKE: "a number is printed in another way than before",
}


def as_json(view: View) -> dict[str, Any]:
    """Scripts rely on these keys, so none may go or change its meaning."""
    kept = filters.exclude("nit", "limits", "optimum")
    return asdict(view.summary, filter=kept, value_serializer=_strict) | {
        "pending": described(view.pending),
        "folder": view.best_folder,
        "folders": {str(id): folder for id, folder in view.folders.items()},
        "seconds": {str(id): seconds for id, seconds in view.seconds.items()},
        "seconds_left": view.seconds_left,
        "live": view.is_live,
        "changes": view.changes,
    }


def _strict(_record: object, _field: object, value: object) -> object:
    """JSON has no NaN, no infinity and no NumPy array."""
    return nullable(value) if isinstance(value, float | np.ndarray) else value


def described(requests: Iterable[Request]) -> list[dict[str, Any]]:
    return [{"id": request.id, "x": request.params} for request in requests]


def as_text(view: View) -> str:
    """With every digit, so that the point can be copied."""
    summary = view.summary
    head = {
        "status": f"{_state(view)}. {summary.message}",
        "evaluations": f"{summary.nfev} ({summary.failed} failed)",
        "time left": _time_left(view),
        "best value": _best_value(summary),
        "estimate": summary.estimate,
        "best id": summary.id,
        "its folder": view.best_folder,
        "pending": " ".join(str(request.id) for request in view.pending) or None,
    }
    tables = [Table.of_facts(head), *tables_of(summary, style="")]
    return plain(paragraphs(tables, [*summary.notes, *view.changes]))


def _time_left(view: View) -> str | None:
    return f"up to {shown(view.seconds_left)}" if view.seconds_left else None


def _best_value(summary: Summary) -> str:
    if summary.violation:
        return f"none within the limits. The closest point, below, has {summary.fun}"
    return str(summary.fun) if summary.has_value else "none"


def _state(view: View) -> str:
    """A run that is not over may have been killed, or may be waiting for jobs or tells."""
    if view.result.status is not Status.RUNNING or view.is_live is not False:
        return str(view.result.status)
    begun = (view.folders[r.id] for r in view.pending if r.id in view.folders)
    if any(not is_job(Path(folder)) for folder in begun):
        return "interrupted. The command run was stopped or killed, and no value is lost"
    return "waiting for the pending ids" if view.pending else "paused"


def table(lines: Mapping[str, Any]) -> str:
    return plain(str(Table.of_facts(lines)))


def write_csv(view: View, file: TextIO) -> None:
    """Columns that are newer than a release come after all of its own."""
    terms, history, best = terms_of(view.result), view.result.history, view.summary.id
    parts = np.empty((len(history), 0)) if history.parts is None else history.parts
    outputs = np.full((len(history), len(terms.outputs)), np.nan)
    if history.outputs is not None and history.outputs.size:
        outputs = history.outputs
    titles = ["id", *terms.variables, "value", "purpose", "reason", *terms.outputs]
    titles += [
        *map(part_column, range(parts.shape[1])),
        *_untaken(["folder", "best", "seconds"], titles),
    ]
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(titles)
    vectors = nullable(np.hstack([outputs, parts]))
    for row, id in enumerate(history.id.tolist()):
        told = nullable(history.fun[row]), history.purpose[row], _as_line(history.reason[row])
        last = _as_path(view.folders.get(id, "")), "yes" * (id == best), view.seconds.get(id)
        point = map(_as_cell, terms.params(history.x[row]).values())
        writer.writerow([id, *point, *told, *vectors[row], *last])


def _untaken(wanted: list[str], titles: list[str]) -> list[str]:
    """A variable keeps its name. No variable has a space in it."""
    taken = {title.casefold() for title in titles}
    return [f"{title} (study)" if title in taken else title for title in wanted]


def save_plot(view: View, path: Path, outputs: bool, variables: bool) -> None:
    # A bare figure needs no display, which a cluster lacks.
    figure = require("matplotlib.figure", "plot").Figure(layout="constrained")
    formats = figure.canvas.get_supported_filetypes()
    if path.suffix[1:].lower() not in formats:
        raise InputError(f"{path}: the name must end in one of: {', '.join(formats)}")
    plot(view.result, figure.subplots(), outputs=outputs, variables=variables)
    figure.set_size_inches(figure_size(panels=len(figure.axes) - 1))
    try:
        figure.savefig(picture := io.BytesIO(), format=path.suffix[1:].lower())
    except (RuntimeError, ValueError) as error:  # Such as .pgf, which needs TeX.
        raise InputError(f"{path}: cannot draw it in this format: {error}") from None
    path.write_bytes(picture.getvalue())


def save_page(view: View, title: str, path: Path, program_output: bool) -> None:
    state, _, cause = _state(view).partition(". ")
    facts = {
        "status": state,
        "pending": len(view.pending) or None,
        "time left": _time_left(view),
        "best folder": view.best_folder,
    }
    history, notes = view.result.history, [*[f"{cause}."] * bool(cause), *view.changes]
    failures = list(map(view.known.failures.get, history.id.tolist()))
    reasons = list(history.reason if program_output else map(_cause, history.reason, failures))
    for row in (row for row, failure in enumerate(failures) if failure is Failure.UNLIKE):
        notes = [note.replace(history.reason[row], reasons[row]) for note in notes]
    write_page(view.result, path, title, reasons, facts, notes)


def _cause(reason: str, failure: Failure | None) -> str:
    return _CAUSES[failure] if failure in _CAUSES else without_quote(reason)


def _as_line(reason: str) -> str:
    return guarded(" ".join(plain(reason).split()))


def _as_cell(entry: float | str) -> float | str:
    return guarded(entry) if isinstance(entry, str) else entry


def _as_path(folder: str) -> str:
    return guarded(plain(f"./{folder}" if folder.startswith(tuple("=+-@")) else folder))
