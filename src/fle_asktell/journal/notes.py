"""The command line's notes in a journal: how each is written, and what it adds to `Evaluations`."""

from collections.abc import Mapping
from typing import Any

from attrs import asdict, evolve

from fle_asktell.journal.evaluations import Evaluations, Failure, Fingerprint, Span
from fle_asktell.journal.legacy.uncoded import failure_in
from fle_asktell.journal.values import Record, read_id
from fle_asktell.problem.inputs import as_finite

_FAILURES = {failure.value: failure for failure in Failure}


def ending(failure: Failure | None, exit_code: int = 0, printed: Record | None = None) -> Record:
    """Further keys for a `tell` or a `replace`."""
    keys = {"code": failure, "exit_code": exit_code, "printed": printed}
    return {key: fact for key, fact in keys.items() if fact}


def folder(id: int, path: str) -> Record:
    return {"type": "folder", "id": id, "path": path}


def took(id: int, span: Span) -> Record:
    return {"type": "took", "id": id, "seconds": span.seconds, "ended": span.ended}


def program(first_id: int, fingerprint: Fingerprint) -> Record:
    return {"type": "program", "from": first_id, **asdict(fingerprint)}


def reread(tells: list[Record], reading: str, printed: Mapping[str, str]) -> Record:
    return {"type": "reread", "tells": tells, "reading": reading, "printed": dict(printed)}


def take_notes(known: Evaluations, record: Record) -> None:
    match record["type"]:
        case "tell" | "replace":
            known.corrected |= {record["id"]} if record["type"] == "replace" else set()
            _note_ending(known, record)
        case "retry":
            for id in record["ids"]:
                known.forget(id)
        case "folder":
            known.folders[record["id"]] = str(record["path"])
        case "took":
            known.spans[record["id"]] = Span(
                *(as_finite(record[k], k) for k in ("seconds", "ended"))
            )
        case "program":  # One that holds from the start leaves nothing to the earlier ones.
            first = read_id(record["from"])
            known.fingerprints = [*known.fingerprints * (first > 0), (first, _fingerprint(record))]
        case "reread":  # All folders have now been read by the same rules.
            reading, known.printed = str(record["reading"]), _texts(record.get("printed", {}))
            known.fingerprints = [(id, evolve(f, reading=reading)) for id, f in known.fingerprints]
            for told in record["tells"]:
                _note_ending(known, told)


def _note_ending(known: Evaluations, record: Record) -> None:
    """A code of a later release counts as a value that could not be read."""
    id, exit_code = record["id"], int(record.get("exit_code", 0))
    known.failures.pop(id, None)
    if "code" in record:
        known.failures[id] = _FAILURES.get(record["code"], Failure.UNREAD)
    elif record.get("reason"):
        known.failures[id], exit_code = failure_in(str(record["reason"]), id in known.folders)
    known.exit_codes |= {id: exit_code} if exit_code else {}
    known.printed |= _texts(record.get("printed", {}))


def _fingerprint(record: Record) -> Fingerprint:
    command, templates, reading = (str(record[k]) for k in ("command", "templates", "reading"))
    files = None if record.get("files") is None else _texts(record["files"])
    return Fingerprint(command, templates, reading, files)


def _texts(given: Any) -> dict[str, str]:
    return {key: str(text) for key, text in dict(given).items()}
