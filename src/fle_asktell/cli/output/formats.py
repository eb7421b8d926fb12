"""A run as JSON, as a table, as CSV, as a picture and as a page."""

import csv
import io
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from attrs import asdict

from fle_asktell.arrays import Vector
from fle_asktell.cli.commands.view import View, best_id
from fle_asktell.cli.problem_file.history_csv import part_column
from fle_asktell.cli.program.scripts import is_job
from fle_asktell.cli.spreadsheets import guarded
from fle_asktell.cli.text import plain
from fle_asktell.errors import InputError, require
from fle_asktell.journal.evaluations import Failure
from fle_asktell.journal.values import nullable
from fle_asktell.problem.times import shown
from fle_asktell.reporting.page import Page
from fle_asktell.reporting.plotting import Panels, draw
from fle_asktell.result import Request, Result, Status
from fle_asktell.wording.messages import without_quote
from fle_asktell.wording.tables import estimate_line, tables_of

# The text of such a reason may quote the program, so a page has these words in its place.
_CAUSES = {
    Failure.FAIL_IF: "the output has a text of fail_if",
    Failure.REQUIRE: "the output lacks a text of require",
    Failure.NO_FILE: "a file to be read is missing",
    Failure.UNREAD: "a number could not be read from the output",
    Failure.UNLIKE: "a number is printed in another way than before",
}


def summary(view: View) -> dict[str, Any]:
    """Scripts rely on these keys, so none may go or change its meaning."""
    result, names, outputs = view.result, view.terms.variables, view.terms.outputs
    history, estimate = result.history, result.estimate
    return {
        "x": result.params,
        "fun": nullable(result.fun),
        "status": result.status.value,
        "success": result.success,
        "message": result.message,
        "nfev": result.nfev,
        "failed": int(history.failed[history.id >= 0].sum()),
        "pending": described(view.pending),
        "estimate": estimate
        and {
            "x": estimate.params,
            "fun": estimate.fun,
            "noise": estimate.noise,
            "error": estimate.error,
            "outputs": _by_name(outputs, estimate.outputs) or {},
        },
        "parts": None if result.parts is None else result.parts.tolist(),
        "outputs": _by_name(outputs, result.outputs) or {},
        "violation": result.violation,
        "active": list(map(asdict, result.active)),
        "gradient": _by_name(names, result.gradient),
        "standard_errors": _by_name(names, result.standard_errors),
        "covariance": None if result.covariance is None else nullable(result.covariance),
        "notes": list(result.notes),
        "minima": [
            {
                "x": each.params,
                "fun": each.fun,
                "outputs": _by_name(outputs, each.outputs) or {},
                "confirmed": each.confirmed,
            }
            for each in result.minima
        ],
        "id": (best := best_id(result)),
        "folder": None if best is None else view.folders.get(best),
        "folders": {str(id): folder for id, folder in view.folders.items()},
        "seconds": {str(id): seconds for id, seconds in view.seconds.items()},
        "seconds_left": view.seconds_left,
        "live": view.is_live,
        "changes": view.changes,
    }


def _by_name(names: Iterable[str], vector: Vector | None) -> dict[str, float | None] | None:
    return None if vector is None else dict(zip(names, nullable(vector), strict=False))


def described(requests: Iterable[Request]) -> list[dict[str, Any]]:
    return [{"id": request.id, "x": request.params} for request in requests]


def summary_table(view: View) -> str:
    """With every digit, so that the point can be copied."""
    facts = summary(view)
    lines = {
        "status": f"{_state(view)}. {facts['message']}",
        "evaluations": f"{facts['nfev']} ({facts['failed']} failed)",
        "time left": f"up to {shown(view.seconds_left)}" if view.seconds_left else None,
        "best value": _best_value(view.result),
        "estimate": estimate_line(view.result),
        "best id": facts["id"],
        "its folder": facts["folder"],
        "pending": " ".join(str(request.id) for request in view.pending) or None,
    }
    head = table({name: line for name, line in lines.items() if line is not None})
    body = (each.text() for each in tables_of(view.result, view.terms, style=""))
    notes = "\n".join([*view.result.notes, *view.changes])
    return plain("\n\n".join(filter(None, [head, *body, notes])))


def _best_value(result: Result) -> str:
    if result.violation:
        return f"none within the limits. The closest point, below, has {result.fun}"
    return "none" if np.isnan(result.fun) else str(result.fun)


def _state(view: View) -> str:
    """A run that is not over may have been killed, or may be waiting for jobs or tells."""
    if view.result.status is not Status.RUNNING or view.is_live is not False:
        return str(view.result.status)
    begun = (view.folders[r.id] for r in view.pending if r.id in view.folders)
    if any(not is_job(Path(folder)) for folder in begun):
        return "interrupted. The command run was stopped or killed, and no value is lost"
    return "waiting for the pending ids" if view.pending else "paused"


def table(lines: Mapping[str, Any]) -> str:
    width = max(map(len, lines))
    return plain("\n".join(f"{name:<{width}}  {value}" for name, value in lines.items()))


def write_csv(view: View, file: TextIO) -> None:
    """Columns that are newer than a release come after all of its own."""
    terms, history, best = view.terms, view.result.history, best_id(view.result)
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
        told = nullable(history.fun[row]), history.purpose[row], _as_text(history.reason[row])
        last = _as_path(view.folders.get(id, "")), "yes" * (id == best), view.seconds.get(id)
        point = map(_as_cell, terms.params(history.x[row]).values())
        writer.writerow([id, *point, *told, *vectors[row], *last])


def _untaken(wanted: list[str], titles: list[str]) -> list[str]:
    """A variable keeps its name. No variable has a space in it."""
    taken = {title.casefold() for title in titles}
    return [f"{title} (study)" if title in taken else title for title in wanted]


def save_plot(view: View, path: Path, outputs: bool, variables: bool) -> None:
    panels = Panels.of(view.result, outputs, variables)
    # A bare figure needs no display, which a cluster lacks.
    figure = require("matplotlib.figure", "plot").Figure(figsize=panels.size, layout="constrained")
    formats = figure.canvas.get_supported_filetypes()
    if path.suffix[1:].lower() not in formats:
        raise InputError(f"{path}: the name must end in one of: {', '.join(formats)}")
    draw(view.result, figure.subplots(), panels)
    try:
        figure.savefig(picture := io.BytesIO(), format=path.suffix[1:].lower())
    except (RuntimeError, ValueError) as error:  # Such as .pgf, which needs TeX.
        raise InputError(f"{path}: cannot draw it in this format: {error}") from None
    path.write_bytes(picture.getvalue())


def save_page(view: View, title: str, path: Path, program_output: bool) -> None:
    state, _, cause = _state(view).partition(". ")
    facts = {
        "status": state,
        "pending": str(len(view.pending)) if view.pending else None,
        "time left": f"up to {shown(view.seconds_left)}" if view.seconds_left else None,
        "best folder": None if (best := best_id(view.result)) is None else view.folders.get(best),
    }
    known = {name: fact for name, fact in facts.items() if fact}
    history, notes = view.result.history, [*[f"{cause}."] * bool(cause), *view.changes]
    failures = list(map(view.known.failures.get, history.id.tolist()))
    reasons = list(history.reason if program_output else map(_cause, history.reason, failures))
    for row in (row for row, failure in enumerate(failures) if failure is Failure.UNLIKE):
        notes = [note.replace(history.reason[row], reasons[row]) for note in notes]
    Page(view.result, title, reasons, known, notes).write(path)


def _cause(reason: str, failure: Failure | None) -> str:
    return _CAUSES[failure] if failure in _CAUSES else without_quote(reason)


def _as_text(reason: str) -> str:
    return guarded(" ".join(plain(reason).split()))


def _as_cell(entry: float | str) -> float | str:
    return guarded(entry) if isinstance(entry, str) else entry


def _as_path(folder: str) -> str:
    return guarded(plain(f"./{folder}" if folder.startswith(tuple("=+-@")) else folder))
