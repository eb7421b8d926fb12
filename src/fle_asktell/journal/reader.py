"""How the records of a journal add up to a transcript."""

import math
from typing import Any

from fle_asktell.arrays import Rows, Vector
from fle_asktell.engine.replay import Transcript
from fle_asktell.journal import changes
from fle_asktell.journal.evaluations import Evaluations, Failure, Fingerprint, Span
from fle_asktell.journal.findings import read_estimate, read_minima, read_sensitivity
from fle_asktell.journal.header import read_header
from fle_asktell.journal.legacy.uncoded import coded, failure_in, unmarked_message
from fle_asktell.journal.values import Record, read_value
from fle_asktell.problem.inputs import as_count, as_finite, as_floats, check_choice, show
from fle_asktell.problem.known import Known
from fle_asktell.problem.values import Value
from fle_asktell.result import Estimate, Purpose, Sensitivity, Status, Stop
from fle_asktell.strategies.minima import Listing
from fle_asktell.wording.messages import Message, Term

_PURPOSES = {purpose.value: purpose for purpose in Purpose}
_FAILURES = {failure.value: failure for failure in Failure}
_STATUSES = {status.value: status for status in Status}


class Reader:
    """Takes the records one by one, and raises on any that does not fit those before it."""

    def __init__(self, header: Record) -> None:
        self._plan = read_header(header)
        self._points = Rows(self._plan.problem.n)
        self._purposes: list[Purpose] = []
        self._values: dict[int, Value] = {}
        self._form = self._plan.form
        self._reasons: dict[int, str] = {}
        self._inherited = self._inherited_values = 0
        self._stop: Stop | None = None
        self._is_amended = False
        self._shelves: dict[int, changes.Shelf] = {}
        self.evaluations = Evaluations()
        self._estimate: Estimate | None = None
        self._sensitivity: Sensitivity | None = None
        self._minima: tuple[Listing, ...] = ()
        self._added, self._unseen = Known.none(self._plan.problem.n), 0

    def add(self, record: Record) -> None:
        readers = {
            "ask": self._ask,
            "tell": self._tell,
            "add": self._add,
            "budget": self._budget,
            "diverged": self._diverged,
            "end": self._end,
            "replace": self._replace,
            "retry": self._retry,
            "amend": self._amend,
            "folder": self._folder,
            "took": self._took,
            "program": self._program,
            "reread": self._reread,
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
            is_amended=self._is_amended,
            estimate=self._estimate,
            sensitivity=self._sensitivity,
            minima=self._minima,
            added=self._added,
            unseen=self._unseen,
        )

    def _ask(self, record: Record) -> None:
        if _read_id(record["id"]) != len(self._points):
            raise ValueError(f"request {len(self._points)} is due, not {record['id']}")
        self._points.append(self._read_x(record))
        # Another release may have other purposes, which is no reason to refuse its values.
        self._purposes.append(_PURPOSES.get(record["purpose"], Purpose.KNOWN))
        self._stop, self._estimate = None, read_estimate(record, self._plan.problem.n)
        self._note_minima(record)

    def _tell(self, record: Record) -> None:
        id, value = self._asked(record["id"]), read_value(record, self._form)
        if not self._values.setdefault(id, value).equals(value):
            raise ValueError(f"request {id} already has another value")
        self._form = self._form.after(value)
        if record.get("reason"):
            self._reasons.setdefault(id, str(record["reason"]))
        self._note_ending(id, record)

    def _note_ending(self, id: int, record: Record) -> None:
        """A code of a later release counts as a value that could not be read."""
        known = self.evaluations
        failure, exit_code = None, int(record.get("exit_code", 0))
        if "code" in record:
            failure = _FAILURES.get(record["code"], Failure.UNREAD)
        elif record.get("reason") and self._plan.terms.is_from_file:
            failure, exit_code = failure_in(str(record["reason"]), id in known.folders)
        known.note_ending(id, failure, exit_code)
        known.printed |= _read_texts(record.get("printed", {}))

    def _add(self, record: Record) -> None:
        x, value = self._read_x(record), read_value(record, self._form)
        run = changes.with_added(self.transcript(), x, value, str(record.get("reason") or ""))
        self._added, self._unseen, self._form = run.added, run.unseen, self._form.after(value)
        if record["redirects"]:
            self._become(run.revised())

    def _budget(self, record: Record) -> None:
        limit = as_count(record["max_evaluations"], "max_evaluations")
        self._plan, self._stop = self._plan.with_budget(limit, len(self._points)), None

    def _diverged(self, record: Record) -> None:
        self._inherited, self._inherited_values = len(self._points), len(self._values)
        self._unseen = 0

    def _end(self, record: Record) -> None:
        self._stop, self._estimate = _read_stop(record), read_estimate(record, self._plan.problem.n)
        self._sensitivity = read_sensitivity(record, self._plan.problem.n)
        self._note_minima(record)

    def _note_minima(self, record: Record) -> None:
        known = len(self._plan.known.values) + len(self._added.values)
        if "minima" in record:
            self._minima = read_minima(record, range(-known, len(self._points)))

    def _replace(self, record: Record) -> None:
        id, old = self._asked(record["id"]), self.transcript()
        value = read_value(record, changes.form_without(old, [id]))
        self._shelves.pop(id, None)
        self.evaluations.corrected.add(id)
        self._note_ending(id, record)
        self._become(changes.replaced(old, id, value, str(record.get("reason") or "")))

    def _retry(self, record: Record) -> None:
        for id in (ids := list(map(self._asked, record["ids"]))):
            self._shelves.pop(id, None)
            self.evaluations.forget(id)
        self._become(changes.retried(self.transcript(), ids))

    def _amend(self, record: Record) -> None:
        run = changes.amended(self.transcript(), read_header(record["header"]), self._shelves)
        self._become(run)
        self._points, self._is_amended = Rows(run.plan.problem.n), True
        for x in run.points:
            self._points.append(x)

    def _folder(self, record: Record) -> None:
        self.evaluations.folders[self._asked(record["id"])] = str(record["path"])

    def _took(self, record: Record) -> None:
        span = Span(*(as_finite(record[key], key) for key in ("seconds", "ended")))
        self.evaluations.spans[self._asked(record["id"])] = span

    def _program(self, record: Record) -> None:
        command, templates, reading = (str(record[k]) for k in ("command", "templates", "reading"))
        files = None if record.get("files") is None else _read_texts(record["files"])
        fingerprint = Fingerprint(command, templates, reading, files)
        self.evaluations.note_program(_read_id(record["from"]), fingerprint)

    def _reread(self, record: Record) -> None:
        self.evaluations.note_reread(str(record["reading"]), _read_texts(record.get("printed", {})))
        if ids := [self._asked(each["id"]) for each in record["tells"]]:
            self._become(changes.retried(self.transcript(), ids))
            for id, each in zip(ids, record["tells"], strict=True):
                self._shelves.pop(id, None)
                self._tell(each)
            self._become(self.transcript().revised())

    def _become(self, revised: Transcript) -> None:
        self._plan, self._form = revised.plan, changes.form_without(revised)
        self._values, self._reasons = dict(revised.values), dict(revised.reasons)
        self._inherited, self._inherited_values = revised.inherited, revised.inherited_values
        self._added, self._unseen = revised.added, revised.unseen
        self._stop = self._estimate = self._sensitivity = None
        self._minima = ()

    def _asked(self, given: Any) -> int:
        if (id := _read_id(given)) >= len(self._points):
            raise ValueError(f"request {id} has not been asked")
        return id

    def _read_x(self, record: Record) -> Vector:
        x, n = as_floats(record["x"], "x"), self._plan.problem.n
        if x.shape != (n,) or not all(map(math.isfinite, x)):
            raise ValueError(f"x must be {n} finite numbers")
        return x


def _read_id(given: Any) -> int:
    if type(given) is not int or given < 0:
        raise ValueError(f"id must be a whole number, not {show(given)}")
    return given


def _read_texts(given: Any) -> dict[str, str]:
    return {key: str(text) for key, text in dict(given).items()}


def _read_stop(record: Record) -> Stop | None:
    """None for a status of a later release, so that the run is replayed to its end."""
    if (status := _STATUSES.get(record["status"])) is None:
        return None
    if "code" not in record:
        return coded(status, _read_message(record))
    share = as_finite(record.get("tolerance_share", 1.0), "tolerance_share")
    return Stop(str(record["code"]), status, _read_message(record), share)


def _read_message(record: Record) -> Message:
    if "parts" not in record:
        return unmarked_message(str(record["message"]))
    parts = record["parts"]
    return Message(tuple(part if isinstance(part, str) else _read_term(*part) for part in parts))


def _read_term(kind: Any, key: Any, text: Any) -> Term:
    return Term(kind, tuple(key), str(text))
