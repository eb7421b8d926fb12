"""An event as lines of a journal. `decoding` is the way back."""

from typing import assert_never

from fle_asktell.journal.findings import stored_estimate, stored_minima, stored_sensitivity
from fle_asktell.journal.header import header_of
from fle_asktell.journal.values import Record, stored
from fle_asktell.problem.values import Value
from fle_asktell.record import events
from fle_asktell.record.run import Run
from fle_asktell.wording.messages import Term


def encoded(event: events.Event, run: Run) -> list[Record]:
    """For a `run` to which it has not been applied."""
    match event:
        case events.Asked():
            return _asked(event, run)
        case events.Told():
            return [told(event)]
        case events.Added():
            record = {"type": "add", "x": event.x.tolist(), **_outcome(event.value, event.reason)}
            return [record | {"redirects": event.redirects}]
        case events.Replaced():
            return [told(each) | {"type": "replace"} for each in event.tells]
        case events.Retried():
            return [{"type": "retry", "ids": list(event.ids)}]
        case events.Amended():
            return [{"type": "amend", "header": header_of(event.plan)}]
        case events.Rebudgeted():
            return [{"type": "budget", "max_evaluations": event.max_evaluations}]
        case events.Diverged():
            return [{"type": "diverged"}]
        case events.Ended():
            return [_ended(event, run)]
    assert_never(event)


def told(event: events.Told) -> Record:
    return {"type": "tell", "id": event.id, **_outcome(event.value, event.reason)}


def _outcome(value: Value, reason: str | None) -> Record:
    return stored(value) | ({"reason": reason} if reason else {})


def _asked(event: events.Asked, run: Run) -> list[Record]:
    """The last line has the findings, but the minima only when they have changed."""
    records: list[Record] = [
        {"type": "ask", "id": each.id, "purpose": each.purpose.value, "x": each.x.tolist()}
        for each in event.requests
    ]
    if (found := event.findings) is not None:
        records[-1] |= stored_estimate(found.estimate)
        records[-1] |= stored_minima(found.minima) if found.minima != run.findings.minima else {}
    return records


def _ended(event: events.Ended, run: Run) -> Record:
    stop, found = event.stop, event.findings
    assert stop is not None
    parts = [
        [part.kind, list(part.key), part.text] if isinstance(part, Term) else part
        for part in stop.message.parts
    ]
    return {
        "type": "end",
        "status": stop.status.value,
        "code": stop.code,
        "message": stop.message.worded(run.plan.terms.word),
        "parts": parts,
        **({} if stop.tolerance_share == 1 else {"tolerance_share": stop.tolerance_share}),
        **stored_estimate(found.estimate),
        **stored_sensitivity(found.sensitivity),
        **stored_minima(found.minima),
    }
