"""A run as JSON, as a table, as CSV and as a picture."""

import csv
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from fle_asktell.cli.history_csv import part_column
from fle_asktell.cli.study import Study
from fle_asktell.errors import InputError, require
from fle_asktell.journal.values import nullable
from fle_asktell.plotting import Panels, draw
from fle_asktell.result import Request


def summary(study: Study) -> dict[str, Any]:
    """Scripts rely on these keys, so none may go or change its meaning."""
    result = study.optimizer.result
    history, estimate = result.history, result.estimate
    return {
        "x": study.named(result.x),
        "fun": _value(study, result.fun),
        "status": result.status.value,
        "success": result.success,
        "message": study.message,
        "nfev": result.nfev,
        "failed": int(history.failed[history.id >= 0].sum()),
        "pending": described(study, study.optimizer.pending),
        "estimate": estimate
        and {
            "x": study.named(estimate.x),
            "fun": _value(study, estimate.fun),
            "noise": estimate.noise,
        },
        "parts": None if result.parts is None else result.parts.tolist(),
        "outputs": {}
        if result.outputs is None
        else dict(zip(study.outputs, nullable(result.outputs), strict=True)),
        "violation": result.violation,
    }


def described(study: Study, requests: Iterable[Request]) -> list[dict[str, Any]]:
    return [{"id": request.id, "x": study.named(request.x)} for request in requests]


def summary_table(facts: Mapping[str, Any]) -> str:
    lines = {
        "status": f"{facts['status']}. {facts['message']}",
        "evaluations": f"{facts['nfev']} ({facts['failed']} failed)",
        "best value": "none" if facts["fun"] is None else facts["fun"],
    }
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
    return "\n".join(f"{name:<{width}}  {value}" for name, value in lines.items())


def write_csv(study: Study, file: TextIO) -> None:
    history = study.optimizer.result.history
    writer = csv.writer(file, lineterminator="\n")
    none = np.empty((len(history), 0))
    parts = none if history.parts is None else history.parts
    outputs = np.full((len(history), len(study.outputs)), np.nan)
    if history.outputs is not None and history.outputs.size:
        outputs = history.outputs
    more = [*study.outputs, *map(part_column, range(parts.shape[1]))]
    writer.writerow(["id", *study.names, "value", "purpose", "reason", *more])
    for row, id in enumerate(history.id):
        cells = [
            _value(study, history.fun[row]),
            history.purpose[row],
            _as_text(history.reason[row]),
        ]
        writer.writerow(
            [id, *history.x[row].tolist(), *cells, *nullable(outputs[row]), *nullable(parts[row])]
        )


def save_plot(study: Study, path: Path, outputs: bool, variables: bool) -> None:
    panels = Panels(study.outputs * outputs, study.names * variables)
    # A bare figure needs no display, which a cluster lacks.
    figure = require("matplotlib.figure", "plot").Figure(figsize=panels.size, layout="constrained")
    formats = figure.canvas.get_supported_filetypes()
    if path.suffix[1:].lower() not in formats:
        raise InputError(f"{path}: the name must end in one of: {', '.join(formats)}")
    ax = draw(study.optimizer.result, figure.subplots(), panels)
    if study.maximize:
        ax.invert_yaxis()
        ax.yaxis.set_major_formatter(lambda value, _: f"{study.signed(value):.10g}")
        ax.yaxis.set_minor_formatter("")
    figure.savefig(path)


def _value(study: Study, value: float) -> float | None:
    return study.signed(value) if math.isfinite(value) else None


def _as_text(reason: str) -> str:
    """A spreadsheet would take =A1 for a formula, and 1/2 for a date."""
    line = " ".join(reason.split())
    return line if not line or line[0].isalpha() else f"'{line}"
