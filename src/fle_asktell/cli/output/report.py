"""A run as JSON, as a table, as CSV and as a picture."""

import csv
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from fle_asktell.cli.commands.view import View, best_id
from fle_asktell.cli.output.terms import Terms
from fle_asktell.cli.problem_file.history_csv import part_column
from fle_asktell.cli.text import plain
from fle_asktell.errors import InputError, require
from fle_asktell.journal.values import nullable
from fle_asktell.plotting import Panels, draw
from fle_asktell.result import Request


def summary(view: View) -> dict[str, Any]:
    """Scripts rely on these keys, so none may go or change its meaning."""
    result = view.result
    history, estimate = result.history, result.estimate
    return {
        "x": view.terms.named(result.x),
        "fun": _value(view.terms, result.fun),
        "status": result.status.value,
        "success": result.success,
        "message": result.message,
        "nfev": result.nfev,
        "failed": int(history.failed[history.id >= 0].sum()),
        "pending": described(view.terms, view.pending),
        "estimate": estimate
        and {
            "x": view.terms.named(estimate.x),
            "fun": _value(view.terms, estimate.fun),
            "noise": estimate.noise,
        },
        "parts": None if result.parts is None else result.parts.tolist(),
        "outputs": {}
        if result.outputs is None
        else dict(zip(view.terms.outputs, nullable(result.outputs), strict=True)),
        "violation": result.violation,
        "id": (best := best_id(result)),
        "folder": None if best is None else view.folders.get(best),
        "folders": {str(id): folder for id, folder in view.folders.items()},
    }


def described(terms: Terms, requests: Iterable[Request]) -> list[dict[str, Any]]:
    return [{"id": request.id, "x": terms.named(request.x)} for request in requests]


def summary_table(facts: Mapping[str, Any]) -> str:
    lines = {
        "status": f"{facts['status']}. {facts['message']}",
        "evaluations": f"{facts['nfev']} ({facts['failed']} failed)",
        "best value": "none" if facts["fun"] is None else facts["fun"],
    }
    if facts["id"] is not None:
        lines["best id"] = facts["id"]
    if facts["folder"]:
        lines["its folder"] = facts["folder"]
    if facts["pending"]:
        lines["pending"] = " ".join(str(request["id"]) for request in facts["pending"])
    parts = [table(lines), table(facts["x"])]
    if facts["outputs"]:
        parts.append(table(facts["outputs"]))
    if estimate := facts["estimate"]:
        guess = {"noise": f"{estimate['noise']:.2g}", "estimated value": estimate["fun"]}
        parts.append(table(guess | estimate["x"]))
    return "\n\n".join(parts)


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
    titles = ["id", *terms.names, "value", "purpose", "reason", *terms.outputs]
    titles += [*map(part_column, range(parts.shape[1])), *_untaken(["folder", "best"], titles)]
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(titles)
    vectors = nullable(np.hstack([outputs, parts]))
    for row, id in enumerate(history.id.tolist()):
        told = _value(terms, history.fun[row]), history.purpose[row], _as_text(history.reason[row])
        last = _as_path(view.folders.get(id, "")), "yes" * (id == best)
        writer.writerow([id, *history.x[row].tolist(), *told, *vectors[row], *last])


def _untaken(wanted: list[str], titles: list[str]) -> list[str]:
    """A variable keeps its name. No variable has a space in it."""
    taken = {title.casefold() for title in titles}
    return [f"{title} (study)" if title in taken else title for title in wanted]


def save_plot(view: View, path: Path, outputs: bool, variables: bool) -> None:
    panels = Panels(view.terms.outputs * outputs, view.terms.names * variables)
    # A bare figure needs no display, which a cluster lacks.
    figure = require("matplotlib.figure", "plot").Figure(figsize=panels.size, layout="constrained")
    formats = figure.canvas.get_supported_filetypes()
    if path.suffix[1:].lower() not in formats:
        raise InputError(f"{path}: the name must end in one of: {', '.join(formats)}")
    ax = draw(view.result, figure.subplots(), panels)
    if view.terms.maximize:
        ax.invert_yaxis()
        ax.yaxis.set_major_formatter(lambda value, _: f"{view.terms.signed(value):.10g}")
        ax.yaxis.set_minor_formatter("")
    figure.savefig(path)


def _value(terms: Terms, value: float) -> float | None:
    return terms.signed(value) if math.isfinite(value) else None


def _as_text(reason: str) -> str:
    """A spreadsheet would take =A1 for a formula, and 1/2 for a date."""
    line = " ".join(plain(reason).split())
    return line if not line or line[0].isalpha() else f"'{line}"


def _as_path(folder: str) -> str:
    return plain(f"./{folder}" if folder.startswith(tuple("=+-@")) else folder)
