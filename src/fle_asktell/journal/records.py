"""The lines after a journal's header: how each is written."""

from collections.abc import Iterable, Iterator
from itertools import chain, count, islice

import numpy as np

from fle_asktell.engine.replay import Transcript
from fle_asktell.journal.header import header_of
from fle_asktell.journal.values import Record, stored
from fle_asktell.messages import Term
from fle_asktell.problem.values import Value
from fle_asktell.result import Estimate, Request, Stop


def asked(request: Request) -> Record:
    purpose = request.purpose.value
    return {"type": "ask", "id": request.id, "purpose": purpose, "x": request.x.tolist()}


def told(id: int, value: Value, reason: str | None) -> Record:
    record = {"type": "tell", "id": id, **stored(value)}
    return record | {"reason": reason} if reason else record


def budget(max_evaluations: int) -> Record:
    return {"type": "budget", "max_evaluations": max_evaluations}


def replacement(id: int, value: Value, reason: str | None) -> Record:
    return told(id, value, reason) | {"type": "replace"}


def retry(ids: Iterable[int]) -> Record:
    return {"type": "retry", "ids": list(ids)}


def amendment(header: Record) -> Record:
    return {"type": "amend", "header": header}


def folder(id: int, path: str) -> Record:
    return {"type": "folder", "id": id, "path": path}


def with_estimate(record: Record, estimate: Estimate | None) -> Record:
    """So that a report needs no replay."""
    if estimate is None or not np.isfinite([*estimate.x, estimate.fun, estimate.noise]).all():
        return record
    facts = {"x": estimate.x.tolist(), "value": estimate.fun, "noise": estimate.noise}
    return record | {"estimate": facts}


def diverged() -> Record:
    return {"type": "diverged"}


def ended(stop: Stop) -> Record:
    parts = [
        [part.kind, list(part.key), part.text] if isinstance(part, Term) else part
        for part in stop.message.parts
    ]
    return {
        "type": "end",
        "status": stop.status.value,
        "code": stop.code,
        "message": str(stop.message),
        "parts": parts,
        **({} if stop.tolerance_share == 1 else {"tolerance_share": stop.tolerance_share}),
    }


def records_of(transcript: Transcript) -> Iterator[Record]:
    """The header and the lines from which a `Reader` makes the same transcript."""
    yield (header := header_of(transcript.plan, {}))
    requests = map(Request, count(), transcript.points, transcript.purposes)
    asks = map(asked, requests)
    tells = (told(id, value, transcript.reasons.get(id)) for id, value in transcript.values.items())
    if transcript.inherited:
        yield from islice(asks, transcript.inherited)
        yield from islice(tells, transcript.inherited_values)
        yield amendment(header) if transcript.is_amended else diverged()
    yield from chain(asks, tells)
    if transcript.end is not None:
        yield with_estimate(ended(transcript.end), transcript.estimate)
