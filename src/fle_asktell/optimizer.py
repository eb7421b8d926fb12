"""The ask/tell shell around the generator.

It hands out the requests in any chunks, and sends the values on in the order of the tells. Every
call is checked before it changes anything, because a generator that raises is dead.

What was told is kept outside the generator. If Ctrl-C kills it all the same, or the optimizer is
copied, a replay makes a new one. A journal is written first, so that a write that fails changes
nothing.
"""

import contextlib
import os
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from typing import Self, SupportsIndex, Unpack

from attrs import evolve
from numpy.typing import ArrayLike

from fle_asktell.arrays import Vector
from fle_asktell.engine.replay import Diverged, Transcript, replay
from fle_asktell.errors import (
    ConflictingValueError,
    JournalError,
    ReplayWarning,
)
from fle_asktell.journal import changes, opening, pickles, records
from fle_asktell.journal.checks import Effect, check_reason, effect_of, id_of, to_retry
from fle_asktell.journal.values import Record
from fle_asktell.problem.inputs import as_count
from fle_asktell.problem.settings import OptimizerSettings
from fle_asktell.problem.values import Form, Value
from fle_asktell.result import Request, Result, Stop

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

    _handed_out: int  # Ids below this have been asked for.
    _form: Form  # With the lengths that the values so far have fixed.
    _unsent: dict[int, Value]
    _end: Stop | None  # How the run ended, once that is on record.

    def __init__(self, x0: ArrayLike, **settings: Unpack[OptimizerSettings]) -> None:
        self._load(opening.begin(x0, settings))

    @classmethod
    def resume(cls, path: str | os.PathLike[str], *, max_evaluations: int | None = None) -> Self:
        """Go on with the run in a journal, under a new budget if one is given."""
        optimizer = cls.__new__(cls)
        optimizer._load(opening.resume(path, max_evaluations))
        return optimizer

    @property
    def batch_size(self) -> int:
        """How many evaluations the run expects at once."""
        return self._engine.plan.batch_size

    @property
    def lockstep(self) -> bool:
        """Whether a batch must be complete before the next is handed out."""
        return self._engine.plan.lockstep

    @property
    def max_evaluations(self) -> int:
        return self._engine.plan.max_evaluations

    @property
    def done(self) -> bool:
        """Whether the run is over. Then `ask` returns nothing; in lockstep, nothing is pending."""
        with self._lock:
            self._advance()
            return self._engine.is_over

    @property
    def pending(self) -> list[Request]:
        """The requests that were handed out and still need a value."""
        with self._lock:
            self._revive()
            ids = sorted(id for id in self._engine.ledger.running if id < self._handed_out)
            return [self._request(id) for id in ids if id not in self._unsent]

    @property
    def result(self) -> Result:
        """The best evaluation so far. It can be read at any time."""
        with self._lock:
            self._revive()
            return self._engine.result(self._unsent, self._reasons)

    def ask(self, n: int | None = None) -> list[Request]:
        """Hand out the points that can be evaluated now, or at most `n` of them.

        An empty list means that pending values are needed first, or that the run is `done`.
        """
        limit = None if n is None else as_count(n, "n", least=0)
        with self._lock:
            if self.done:
                return []
            ids = range(self._handed_out, len(self._engine.ledger))[:limit]
            requests = [self._request(id) for id in ids]
            if requests:
                if self._journal is not None:
                    *first, last = map(records.asked, requests)
                    self._record(*first, records.with_estimate(last, self._engine.estimate))
                self._handed_out, self._end = ids.stop, None
            return requests

    def tell(
        self,
        request_or_id: Request | SupportsIndex,
        value: object,
        *,
        reason: str | None = None,
        replace: bool = False,
    ) -> None:
        """Give the value of a request. None, NaN or an infinity says that it failed.

        The history keeps the `reason` for a failure. A journal has it on disk when this returns.
        With `replace`, it corrects an earlier value, and a finished run goes on.
        """
        with self._lock:
            id = id_of(request_or_id, self._handed_out)
            known, form = self._values.get(id), self._form
            if replace and known is not None:
                form = changes.form_without(self._transcript(), [id])
            check_reason(reason, told := form.read(value))
            match effect_of(told, reason, known, self._reasons.get(id), replace):
                case Effect.VALUE | Effect.REASON:
                    self._add(id, told, reason)
                case Effect.CORRECTION:
                    corrected = changes.replaced(self._transcript(), id, told, reason)
                    self._rebuild(corrected, records.replacement(id, told, reason))
                case Effect.CONFLICT:
                    raise ConflictingValueError(
                        f"request {id} already has the value {known}, not {told}. To correct it, "
                        "tell it with replace=True"
                    )
            self._advance()

    def retry(self, ids: Iterable[Request | SupportsIndex] | None = None) -> list[Request]:
        """Make failed requests pending again, by default all, and return them.

        They keep their ids, and take nothing more from the budget. A finished run goes on.
        """
        with self._lock:
            self._revive()
            chosen = to_retry(ids, self._handed_out, self._values, self._engine.ledger.outside)
            if chosen:
                self._revise(changes.retried(self._transcript(), chosen), records.retry(chosen))
            return [self._request(id) for id in chosen]

    def close(self) -> None:
        """Let another optimizer have the journal. This one can go on until another has written."""
        with self._lock:
            if self._journal is not None:
                self._journal.release()

    def __enter__(self) -> Self:
        """Hold the journal, lest a pending request be evaluated here and elsewhere too."""
        with self._lock:
            if self._journal is not None and not self.done:
                self._journal.claim()
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self.close()

    def __getstate__(self) -> pickles.Pickled:
        with self._lock:
            return pickles.pickled(self._transcript())

    def __setstate__(self, state: pickles.Pickled) -> None:
        self._load(opening.Opened(pickles.unpickled(state)))

    def _transcript(self) -> Transcript:
        ledger = self._engine.ledger
        return evolve(
            self._loaded,
            points=ledger.points[: self._handed_out],
            purposes=[ledger.purpose(id) for id in range(self._handed_out)],
            values=dict(self._values),
            reasons=dict(self._reasons),
            end=self._end,
            estimate=self._engine.estimate,
        )

    def _load(self, opened: opening.Opened) -> None:
        self._lock, self._journal = threading.RLock(), opened.journal
        self._handed_out = len(opened.transcript.points)
        with opened.journal.released_on_error() if opened.journal else contextlib.nullcontext():
            self._revise(opened.transcript, *opened.news)

    def _add(self, id: int, told: Value, reason: str | None) -> None:
        self._record(records.told(id, told, reason))
        if id not in self._values:
            with self._changing_engine():
                self._values[id] = self._unsent[id] = told
                self._form = self._form.after(told)
        if reason:
            self._reasons[id] = reason

    def _revise(self, transcript: Transcript, *news: Record) -> None:
        self._rebuild(transcript, *news)
        self._advance()

    def _rebuild(self, transcript: Transcript, *news: Record) -> None:
        """Replay the run. If that fails, inherit all its requests, and note that for next time."""
        complaint = None
        try:
            engine, batches = replay(transcript)
        except Diverged as divergence:
            complaint, news = _DIVERGED.format(divergence.id), (*news, records.diverged())
            transcript = transcript.bequeathed()
            engine, batches = replay(transcript)
        self._record(*news)
        self._engine, self._batches, self._loaded = engine, batches, transcript
        self._values, self._reasons = dict(transcript.values), dict(transcript.reasons)
        self._form, self._end = changes.form_without(transcript), transcript.end
        self._unsent = {id: v for id, v in transcript.values.items() if engine.ledger.lacks(id)}
        self._is_alive = True
        if complaint:
            warnings.warn(complaint, ReplayWarning, stacklevel=2)

    def _record(self, *news: Record) -> None:
        if news and self._journal is not None:
            self._journal.append(news)

    def _advance(self) -> None:
        """Send the generator the values that it has not seen."""
        self._revive()
        if self._unsent:
            with self._changing_engine(), contextlib.suppress(StopIteration):
                unsent, self._unsent = self._unsent, {}
                if self._engine.is_over:
                    self._engine.add_late(unsent)
                else:
                    self._batches.send(unsent)
        if self._engine.is_over:
            self._finish()

    @contextlib.contextmanager
    def _changing_engine(self) -> Iterator[None]:
        """If anything at all is raised meanwhile, it counts as dead."""
        was_alive, self._is_alive = self._is_alive, False
        yield
        self._is_alive = was_alive

    def _finish(self) -> None:
        """Note the end, so that the run stays finished where it cannot be replayed."""
        if self._end != self._engine.stop:
            self._end = self._engine.stop
            # Every value is safe, so a full disk need not stand between the caller and the result.
            with contextlib.suppress(JournalError):
                self._record(records.with_estimate(records.ended(self._end), self._engine.estimate))
        self.close()

    def _revive(self) -> None:
        """Replace a dead generator. This waits for the next call, so that Ctrl-C acts at once."""
        if not self._is_alive:
            self._rebuild(self._transcript())

    def _request(self, id: int) -> Request:
        ledger = self._engine.ledger
        return Request(id, ledger.points[id].copy(), ledger.purpose(id))


class FrontEndOptimizer(Optimizer):
    """For a front end in this package, which opens a run itself and has its own words for it."""

    def __init__(self, opened: opening.Opened) -> None:
        self._load(opened)

    def note(self, record: Record) -> None:
        """Add a line to the journal that does not bear on the search."""
        with self._lock:
            self._record(record)

    def admits(self, x: Vector) -> bool:
        with self._lock:
            return self._engine.admits(x)

    def has_met(self, x: Vector) -> bool:
        """Whether it has handed this point out, or has it in its `history`."""
        with self._lock:
            self._revive()
            return (id := self._engine.ledger.find(x)) is not None and id < self._handed_out

    def learn(self, results: Sequence[tuple[Vector, Value]]) -> None:
        """With no journal: add to `history`. The method begins anew from all its evaluations."""
        with self._lock:
            old = self._transcript()
            known = old.plan.known.extended(results)
            form = reduce(Form.after, known.values, old.plan.form)
            self._revise(old.revised(plan=evolve(old.plan, known=known, form=form)))

    def make_room(self, count: int) -> None:
        """Raise `batch_size` until `ask` has `count` requests. It needs no lockstep and no journal.

        The batch size shapes the run, so the method begins anew from all its evaluations.
        """
        with self._lock:
            if (needed := len(self.pending) + count) > self.batch_size and not self.done:
                old = self._transcript()
                self._rebuild(evolve(old, plan=evolve(old.plan, batch_size=needed)).bequeathed())


def form_of(optimizer: Optimizer) -> Form:
    """What its values must look like, for a driver that reads them first."""
    return optimizer._form
