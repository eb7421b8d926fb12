"""The lines after a journal's header: how each is written, and how they add up to a transcript."""

import math
import re
from collections.abc import Iterator
from itertools import chain, count, islice
from typing import Any

from attrs import evolve

from fle_asktell.arrays import Rows
from fle_asktell.engine.replay import Transcript
from fle_asktell.journal.header import header_of, read_header
from fle_asktell.journal.values import Record, read_value, stored
from fle_asktell.messages import Message, Term
from fle_asktell.problem.inputs import as_count, as_floats, check_choice, show
from fle_asktell.problem.values import Value
from fle_asktell.result import Purpose, Request, Status, Stop

_PURPOSES = {purpose.value: purpose for purpose in Purpose}
_STATUSES = {status.value: status for status in Status}
_RELEASED_PHRASES = re.compile("(minimum|a lower one|Lower or remove|fall without end)")


def asked(request: Request) -> Record:
    purpose = request.purpose.value
    return {"type": "ask", "id": request.id, "purpose": purpose, "x": request.x.tolist()}


def told(id: int, value: Value, reason: str | None) -> Record:
    record = {"type": "tell", "id": id, **stored(value)}
    return record | {"reason": reason} if reason else record


def budget(max_evaluations: int) -> Record:
    return {"type": "budget", "max_evaluations": max_evaluations}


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
        "message": str(stop.message),
        "parts": parts,
    }


def records_of(transcript: Transcript) -> Iterator[Record]:
    """The header and the lines from which a `Reader` makes the same transcript."""
    yield header_of(transcript.plan, {})
    requests = map(Request, count(), transcript.points, transcript.purposes)
    asks = map(asked, requests)
    tells = (told(id, value, transcript.reasons.get(id)) for id, value in transcript.values.items())
    if transcript.inherited:
        yield from islice(asks, transcript.inherited)
        yield from islice(tells, transcript.inherited_values)
        yield diverged()
    yield from chain(asks, tells)
    if transcript.end is not None:
        yield ended(transcript.end)


class Reader:
    """Takes the records one by one, and raises on any that does not fit those before it."""

    def __init__(self, header: Record) -> None:
        self._plan, self.metadata = read_header(header)
        self._points = Rows(self._plan.problem.n)
        self._purposes: list[Purpose] = []
        self._values: dict[int, Value] = {}
        self._form = self._plan.form
        self._reasons: dict[int, str] = {}
        self._inherited = self._inherited_values = 0
        self._stop: Stop | None = None

    def add(self, record: Record) -> None:
        readers = {
            "ask": self._ask,
            "tell": self._tell,
            "budget": self._budget,
            "diverged": self._diverged,
            "end": self._end,
        }
        check_choice(record["type"], readers, "type")
        readers[record["type"]](record)

    def transcript(self) -> Transcript:
        return Transcript(
            plan=self._plan,
            points=self._points.array,
            purposes=self._purposes,
            values=self._values,
            reasons=self._reasons,
            inherited=self._inherited,
            inherited_values=self._inherited_values,
            end=self._stop,
        )

    def _ask(self, record: Record) -> None:
        x, n = as_floats(record["x"], "x"), self._plan.problem.n
        if _read_id(record["id"]) != len(self._points):
            raise ValueError(f"request {len(self._points)} is due, not {record['id']}")
        if x.shape != (n,) or not all(map(math.isfinite, x)):
            raise ValueError(f"x must be {n} finite numbers")
        self._points.append(x)
        # Another release may have other purposes, which is no reason to refuse its values.
        self._purposes.append(_PURPOSES.get(record["purpose"], Purpose.KNOWN))
        self._stop = None

    def _tell(self, record: Record) -> None:
        id = _read_id(record["id"])
        value = read_value(record, self._form)
        if id >= len(self._points):
            raise ValueError(f"request {id} has not been asked")
        if not self._values.setdefault(id, value).equals(value):
            raise ValueError(f"request {id} already has another value")
        self._form = self._form.after(value)
        if record.get("reason"):
            self._reasons.setdefault(id, str(record["reason"]))

    def _budget(self, record: Record) -> None:
        limit = as_count(record["max_evaluations"], "max_evaluations")
        self._plan, self._stop = evolve(self._plan, max_evaluations=limit), None

    def _diverged(self, record: Record) -> None:
        self._inherited, self._inherited_values = len(self._points), len(self._values)

    def _end(self, record: Record) -> None:
        status = _STATUSES.get(record["status"])
        self._stop = None if status is None else Stop(status, _read_message(record))


def _read_id(given: Any) -> int:
    if type(given) is not int or given < 0:
        raise ValueError(f"id must be a whole number, not {show(given)}")
    return given


def unmarked_message(text: str) -> Message:
    """A message as release 0.1.0 stored it: text alone, with no mark on the phrases."""
    pieces = enumerate(_RELEASED_PHRASES.split(text))
    return Message(tuple(Term.phrase(piece) if index % 2 else piece for index, piece in pieces))


def _read_message(record: Record) -> Message:
    if "parts" not in record:
        return unmarked_message(str(record["message"]))
    parts = record["parts"]
    return Message(tuple(part if isinstance(part, str) else _read_term(*part) for part in parts))


def _read_term(kind: Any, key: Any, text: Any) -> Term:
    return Term(kind, tuple(key), str(text))
