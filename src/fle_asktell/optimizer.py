"""The ask/tell shell around the generator.

It hands out one batch in any chunks and takes the values in any order. The generator sees only
whole batches, in the order of their ids, so neither can change the run. Every call is checked
before it changes anything, because a generator that raises is dead.

What was told is kept outside the generator. If Ctrl-C kills it all the same, or the optimizer is
copied, a replay makes a new one. A journal is written first, so that a write that fails changes
nothing.
"""

import contextlib
import math
import os
import threading
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, Self, SupportsIndex, Unpack

import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike

from fle_asktell.errors import (
    ConflictingValueError,
    InputError,
    JournalError,
    ReplayWarning,
    UnknownRequestError,
)
from fle_asktell.inputs import as_count, as_value, show
from fle_asktell.journal import records
from fle_asktell.journal.file import Journal, as_path
from fle_asktell.journal.header import Record, header_of
from fle_asktell.journal.reading import read_journal
from fle_asktell.journal.resuming import check_same_run, existing, with_budget
from fle_asktell.replay import Diverged, Transcript, replay
from fle_asktell.result import Request, Result, Status, Stop
from fle_asktell.settings import OptimizerSettings, Plan, read_plan

_DIVERGED = (
    "The saved run cannot be repeated here: request {} comes out differently, as it may with "
    "another release or BLAS. The search goes on from all its evaluations, and keeps their ids."
)


class Optimizer:
    """Minimise from `x0`, in a loop that the caller owns.

    ```python
    while not optimizer.done:
        for request in optimizer.ask():
            optimizer.tell(request, simulate(request.x))
    ```

    It is safe to use from several threads, and can be pickled or copied at any time. A copy has no
    journal.
    """

    _journal: Journal | None = None
    _handed_out: int  # Ids below this have been asked for.
    _end: Stop | None  # How the run ended, once that is on record.

    def __init__(self, x0: ArrayLike, **settings: Unpack[OptimizerSettings]) -> None:
        if settings.get("journal") is None:
            self._load(Transcript.blank(read_plan(x0, settings, OptimizerSettings)))
        else:
            self._open(x0, settings, metadata=None, wait=0.0)

    @classmethod
    def resume(cls, path: str | os.PathLike[str], *, max_evaluations: int | None = None) -> Self:
        """Go on with the run in a journal, under a new budget if one is given."""
        optimizer = cls.__new__(cls)
        with optimizer._attaching(Journal(as_path(path))) as journal:
            optimizer._continue(existing(journal.open(), journal.path).transcript, max_evaluations)
        return optimizer

    @property
    def done(self) -> bool:
        """Whether the run is over. Then nothing is pending, and `ask` returns nothing."""
        with self._lock:
            self._advance()
            return self._engine.stop.status is not Status.RUNNING

    @property
    def pending(self) -> list[Request]:
        """The requests that were handed out and still need a value."""
        with self._lock:
            return [self._request(id) for id in self._open_batch() if id not in self._values]

    @property
    def result(self) -> Result:
        """The best evaluation so far. It can be read at any time."""
        with self._lock:
            self._revive()
            early = {id: self._values[id] for id in self._open_batch() if id in self._values}
            return self._engine.result(early, self._reasons)

    def ask(self, n: int | None = None) -> list[Request]:
        """Hand out the points that can be evaluated now, or at most `n` of them.

        An empty list means that pending values are needed first, or that the run is `done`.
        """
        limit = None if n is None else as_count(n, "n", least=0)
        with self._lock:
            self._advance()
            ids = range(self._handed_out, len(self._engine.ledger))[:limit]
            requests = [self._request(id) for id in ids]
            if requests:
                if self._journal is not None:
                    self._journal.append(map(records.asked, requests))
                self._handed_out, self._end = ids.stop, None
            return requests

    def tell(
        self,
        request_or_id: Request | SupportsIndex,
        value: ArrayLike | None,
        *,
        reason: str | None = None,
    ) -> None:
        """Give the value of a request. None, NaN or an infinity says that it failed.

        The history keeps the `reason` for a failure. A journal has it on disk when this returns.
        """
        with self._lock:
            id, number = self._id_of(request_or_id), as_value(value)
            _check_reason(reason, number)
            known = self._values.get(id, number)
            if known != number and not (math.isnan(known) and math.isnan(number)):
                raise ConflictingValueError(
                    f"request {id} already has the value {known}, not {number}"
                )
            if id not in self._values or (reason and id not in self._reasons):
                self._record(records.told(id, number, reason))
                self._values[id] = number
            if reason:
                self._reasons.setdefault(id, reason)
            self._advance()

    def close(self) -> None:
        """Let another optimizer have the journal. This one can go on until another has written."""
        with self._lock:
            if self._journal is not None:
                self._journal.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self.close()

    def __getstate__(self) -> Transcript:
        with self._lock:
            ledger = self._engine.ledger
            return Transcript(
                plan=self._engine.plan,
                points=ledger.points[: self._handed_out],
                purposes=[ledger.purpose(id) for id in range(self._handed_out)],
                values=dict(self._values),
                reasons=dict(self._reasons),
                inherited=self._inherited,
                end=self._end,
            )

    def __setstate__(self, transcript: Transcript) -> None:
        self._load(transcript)

    def _open(
        self, x0: ArrayLike, settings: Mapping[str, Any], metadata: Record | None, wait: float
    ) -> None:
        plan = read_plan(x0, settings, OptimizerSettings)
        with self._attaching(Journal(as_path(settings["journal"]), wait)) as journal:
            if (contents := journal.open()) is None:
                self._load(Transcript.blank(plan), header_of(plan, metadata or {}))
            else:
                has_seed = settings.get("rng") is not None
                check_same_run(contents, plan, has_seed, metadata, journal.path)
                self._continue(contents.transcript, settings.get("max_evaluations"))

    @contextlib.contextmanager
    def _attaching(self, journal: Journal) -> Iterator[Journal]:
        self._journal = journal
        try:
            yield journal
        except BaseException:
            journal.release()  # A traceback that is kept must not keep the lock.
            raise

    def _continue(self, stored: Transcript, max_evaluations: int | None) -> None:
        transcript = with_budget(stored, max_evaluations)
        news = [] if transcript is stored else [records.budget(transcript.plan.max_evaluations)]
        self._load(transcript, *news)

    def _load(self, transcript: Transcript, *news: Record) -> None:
        """The `news` are recorded only once the engine has accepted the problem."""
        self._lock = threading.RLock()
        self._handed_out = len(transcript.points)
        self._values, self._reasons = dict(transcript.values), dict(transcript.reasons)
        self._end = transcript.end
        self._rebuild(transcript, *news)
        self._advance()

    def _rebuild(self, transcript: Transcript, *news: Record) -> None:
        """Replay the run. If that fails, inherit all its requests, and note that for next time."""
        complaint = None
        try:
            engine, batches = replay(transcript)
        except Diverged as divergence:
            complaint, news = _DIVERGED.format(divergence.id), (*news, records.diverged())
            transcript = evolve(transcript, inherited=len(transcript.points))
            engine, batches = replay(transcript)
        self._record(*news)
        self._engine, self._batches, self._inherited = engine, batches, transcript.inherited
        self._is_alive = True
        if complaint:
            warnings.warn(complaint, ReplayWarning, stacklevel=2)

    def _record(self, *news: Record) -> None:
        if news and self._journal is not None:
            self._journal.append(news)

    def _advance(self) -> None:
        """Send the open batch into the generator, if all its values are in."""
        self._revive()
        is_complete = len(self._values) == len(self._engine.ledger)
        if is_complete and (ids := self._open_batch()):
            self._is_alive = False  # It stays so if anything at all is raised below.
            with contextlib.suppress(StopIteration):
                self._batches.send([self._values[id] for id in ids])
            self._is_alive = True
        if self._engine.stop.status is not Status.RUNNING:
            self._finish()

    def _finish(self) -> None:
        """Note the end, so that the run stays finished where it cannot be replayed."""
        if self._end != self._engine.stop:
            self._end = self._engine.stop
            # Every value is safe, so a full disk need not stand between the caller and the result.
            with contextlib.suppress(JournalError):
                self._record(records.ended(self._end))
        self.close()

    def _revive(self) -> None:
        """Replace a dead generator. This waits for the next call, so that Ctrl-C acts at once."""
        if not self._is_alive:
            self._rebuild(self.__getstate__())

    def _open_batch(self) -> range:
        """The ids that were handed out, and whose values the generator has not seen."""
        return range(len(self._engine.ledger.values), self._handed_out)

    def _request(self, id: int) -> Request:
        ledger = self._engine.ledger
        return Request(id, ledger.points[id].copy(), ledger.purpose(id))

    def _id_of(self, request_or_id: Any) -> int:
        id = request_or_id.id if isinstance(request_or_id, Request) else request_or_id
        if isinstance(id, bool) or not isinstance(id, int | np.integer):
            raise UnknownRequestError(f"tell needs a Request or its integer id, not {show(id)}")
        if not 0 <= id < self._handed_out:
            raise UnknownRequestError(f"request {id} has not been handed out by this optimizer")
        return int(id)


# The functions below serve the drivers and the command line. They are not public.


def open_optimizer(
    x0: ArrayLike, settings: Mapping[str, Any], *, metadata: Record, wait: float = 0.0
) -> Optimizer:
    """`Optimizer(x0, **settings)` with a journal, whose lock it will `wait` some seconds for.

    The `metadata` is JSON that gives the numbers their meaning, so on a resume it must be the same.
    """
    optimizer = Optimizer.__new__(Optimizer)
    optimizer._open(x0, settings, metadata, wait)
    return optimizer


def snapshot(path: str | os.PathLike[str]) -> tuple[Optimizer, Record]:
    """A copy of the run in a journal, and its metadata. It neither locks nor writes the file."""
    file = as_path(path)
    contents = existing(read_journal(file), file)
    optimizer = Optimizer.__new__(Optimizer)
    with warnings.catch_warnings(action="ignore", category=ReplayWarning):
        optimizer._load(contents.transcript)
    return optimizer, contents.metadata


def claim_journal(optimizer: Optimizer) -> None:
    """Take the lock now, lest a pending request be evaluated here and elsewhere too."""
    with optimizer._lock:
        if optimizer._journal is not None and not optimizer.done:
            optimizer._journal.claim()


def plan_of(optimizer: Optimizer) -> Plan:
    return optimizer._engine.plan


def _check_reason(reason: Any, value: float) -> None:
    if reason is not None and not isinstance(reason, str):
        raise InputError(f"reason must be text, not {show(reason)}")
    if reason and not math.isnan(value):
        raise InputError(f"reason explains a failure, but the value is {value}. Tell None instead")
