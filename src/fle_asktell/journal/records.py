"""The lines after a journal's header: how each is written."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, count, islice

from attrs import asdict

from fle_asktell.arrays import Vector
from fle_asktell.engine.replay import Transcript
from fle_asktell.journal.evaluations import Failure, Fingerprint, Span
from fle_asktell.journal.findings import stored_estimate, stored_minima, stored_sensitivity
from fle_asktell.journal.header import header_of
from fle_asktell.journal.values import Record, stored
from fle_asktell.problem.values import Value
from fle_asktell.result import Request, Stop
from fle_asktell.wording.messages import Term


def asked(request: Request) -> Record:
    purpose = request.purpose.value
    return {"type": "ask", "id": request.id, "purpose": purpose, "x": request.x.tolist()}


def told(id: int, value: Value, reason: str | None) -> Record:
    record = {"type": "tell", "id": id, **stored(value)}
    return record | {"reason": reason} if reason else record


def ending(failure: Failure | None, exit_code: int = 0, printed: Record | None = None) -> Record:
    """The command line's further keys for a `tell` or a `replace`."""
    keys = {"code": failure, "exit_code": exit_code, "printed": printed}
    return {key: fact for key, fact in keys.items() if fact}


def added(x: Vector, value: Value, reason: str | None, redirects: bool) -> Record:
    record = {"type": "add", "x": x.tolist(), **stored(value), "redirects": redirects}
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


def took(id: int, span: Span) -> Record:
    return {"type": "took", "id": id, "seconds": span.seconds, "ended": span.ended}


def program(first_id: int, fingerprint: Fingerprint) -> Record:
    return {"type": "program", "from": first_id, **asdict(fingerprint)}


def reread(tells: list[Record], reading: str, printed: Mapping[str, str]) -> Record:
    return {"type": "reread", "tells": tells, "reading": reading, "printed": dict(printed)}


def diverged() -> Record:
    return {"type": "diverged"}


def ended(run: Transcript, stop: Stop) -> Record:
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
        **stored_estimate(run.estimate),
        **stored_sensitivity(run.sensitivity),
        **stored_minima(run.minima),
    }


def records_of(transcript: Transcript) -> Iterator[Record]:
    """The header and the lines from which a `Reader` makes the same transcript."""
    yield (header := header_of(transcript.plan))
    requests = map(Request, count(), transcript.points, transcript.purposes)
    asks = map(asked, requests)
    tells = (told(id, value, transcript.reasons.get(id)) for id, value in transcript.values.items())
    if transcript.inherited:
        yield from islice(asks, transcript.inherited)
        yield from islice(tells, transcript.inherited_values)
        yield amendment(header) if transcript.is_amended else diverged()
    earliest_first = reversed(range(len((known := transcript.added).values)))
    for i in earliest_first:
        yield added(known.points[i], known.values[i], known.reasons[i], i >= transcript.unseen)
    yield from chain(asks, tells)
    if transcript.end is not None:
        yield ended(transcript, transcript.end)
