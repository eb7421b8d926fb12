"""A line of a journal as an event. One that does not fit the run so far raises."""

import math
from collections.abc import Iterator
from typing import Any

from fle_asktell.arrays import Vector
from fle_asktell.journal.findings import read_estimate, read_minima, read_sensitivity
from fle_asktell.journal.header import read_header
from fle_asktell.journal.legacy.uncoded import coded, unmarked_message
from fle_asktell.journal.values import Record, read_id, read_value
from fle_asktell.problem.inputs import as_count, as_finite, as_floats, show
from fle_asktell.problem.values import Form
from fle_asktell.record import events
from fle_asktell.record.run import Run
from fle_asktell.result import Purpose, Request, Status, Stop
from fle_asktell.wording.messages import Message, Term

_PURPOSES = {purpose.value: purpose for purpose in Purpose}
_STATUSES = {status.value: status for status in Status}


def decoded(record: Record, run: Run) -> events.Event | None:
    """None for a note that does not bear on the search."""
    match record["type"]:
        case "ask":
            return _asked(record, run)
        case "tell":
            return _told(record, run)
        case "add":
            x, value = _point(record, run), read_value(record, run.table.form)
            return events.Added(x, value, _reason(record), bool(record["redirects"]))
        case "replace":
            return events.Replaced(tuple(_replacements([record], run)))
        case "reread" if record["tells"]:
            return events.Replaced(tuple(_replacements(record["tells"], run)))
        case "retry":
            return events.Retried(tuple(_id(id, run) for id in record["ids"]))
        case "amend":
            return events.Amended(read_header(record["header"]))
        case "budget":
            return events.Rebudgeted(as_count(record["max_evaluations"], "max_evaluations"))
        case "diverged":
            return events.Diverged()
        case "end":
            return events.Ended(_stop(record), _findings(record, run))
        case "folder" | "took":
            _id(record["id"], run)
        case kind if kind not in ("program", "reread"):
            raise ValueError(f"Unknown type {show(kind)}")
    return None


def _asked(record: Record, run: Run) -> events.Asked | None:
    """A request comes twice if Ctrl-C fell between writing it and handing it out."""
    id, due = read_id(record["id"]), run.table.requested
    if id < due and record["x"] == run.table.x(id).tolist():
        return None
    if id != due:
        raise ValueError(f"request {due} is due, not {id}")
    # Another release may have other purposes, which is no reason to refuse its values.
    request = Request(id, _point(record, run), _PURPOSES.get(record["purpose"], Purpose.KNOWN))
    return events.Asked([request], _findings(record, run))


def _told(record: Record, run: Run) -> events.Told:
    id, value = _id(record["id"], run), read_value(record, run.table.form)
    if id in run.table.told and not run.table.value(id).equals(value):
        raise ValueError(f"request {id} already has another value")
    return events.Told(id, value, _reason(record))


def _replacements(records: list[Record], run: Run) -> Iterator[events.Told]:
    ids = [_id(record["id"], run) for record in records]
    form: Form = run.table.form_without(ids)
    for id, record in zip(ids, records, strict=True):
        form = form.after(value := read_value(record, form))
        yield events.Told(id, value, _reason(record))


def _findings(record: Record, run: Run) -> events.Findings:
    n, ids = run.plan.problem.n, range(-run.table.given, run.table.requested)
    minima = read_minima(record, ids) if "minima" in record else run.findings.minima
    return events.Findings(read_estimate(record, n), minima, read_sensitivity(record, n))


def _id(given: Any, run: Run) -> int:
    if (id := read_id(given)) >= run.table.requested:
        raise ValueError(f"request {id} has not been asked")
    return id


def _point(record: Record, run: Run) -> Vector:
    x, n = as_floats(record["x"], "x"), run.plan.problem.n
    if x.shape != (n,) or not all(map(math.isfinite, x)):
        raise ValueError(f"x must be {n} finite numbers")
    return x


def _reason(record: Record) -> str:
    return str(record.get("reason") or "")


def _stop(record: Record) -> Stop | None:
    """None for a status of a later release, so that the run is replayed to its end."""
    if (status := _STATUSES.get(record["status"])) is None:
        return None
    if "code" not in record:
        return coded(status, _message(record))
    share = as_finite(record.get("tolerance_share", 1.0), "tolerance_share")
    return Stop(str(record["code"]), status, _message(record), share)


def _message(record: Record) -> Message:
    if "parts" not in record:
        return unmarked_message(str(record["message"]))
    parts = record["parts"]
    return Message(tuple(part if isinstance(part, str) else _term(*part) for part in parts))


def _term(kind: Any, key: Any, text: Any) -> Term:
    return Term(kind, tuple(key), str(text))
