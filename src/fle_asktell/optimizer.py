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
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Self, SupportsIndex, Unpack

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
from fle_asktell.journal.findings import stored_estimate, stored_minima
from fle_asktell.journal.values import Record
from fle_asktell.problem.discrete import on_grid
from fle_asktell.problem.inputs import as_count
from fle_asktell.problem.names import read_point
from fle_asktell.problem.settings import MAX_BATCH_SIZE, OptimizerSettings, Start, read_plan
from fle_asktell.problem.values import Form, Value
from fle_asktell.result import Request, Result, Stop
from fle_asktell.wording.terms import Terms

_DIVERGED = (
    "The saved run cannot be repeated here: request {} comes out differently, as it may with "
    "another release or BLAS. The search goes on from all its evaluations, and keeps their ids."
)


class Optimizer:
    """Minimise in a loop that you own: ask for feasible points, and tell their values.

    It is safe to use from several threads, and can be pickled or copied at any time. A copy has no
    journal.

    Parameters
    ----------
    x0 : sequence or mapping, optional
        The start, by default the middle of the region.
    **settings
        Those of `minimize`, such as `bounds`, `constraints`, `limits` and `journal`. It never calls
        the objective, so it lacks `args`, `executor`, `catch`, `timeout`, `max_time`, `callback`,
        `progress` and nonlinear constraints.

    Examples
    --------
    >>> import fle_asktell as fle
    >>> optimizer = fle.Optimizer(bounds={"a": (0, 5)})
    >>> while not optimizer.done:
    ...     for request in optimizer.ask():
    ...         optimizer.tell(request, (request.params["a"] - 1) ** 2)
    >>> round(optimizer.result.params["a"], 3)
    1.0
    """

    _loaded: Transcript  # The run as it was when the engine was made, with what was added since.
    _handed_out: int  # Ids below this have been asked for.
    _form: Form  # With the lengths that the values so far have fixed.
    _unsent: dict[int, Value]
    _end: Stop | None  # How the run ended, once that is on record.

    def __init__(self, x0: Start = None, **settings: Unpack[OptimizerSettings]) -> None:
        plan = read_plan(x0, settings, OptimizerSettings)
        self._load(_for_python(opening.begin(plan, settings)))

    @classmethod
    def resume(cls, path: str | os.PathLike[str], *, max_evaluations: int | None = None) -> Self:
        """Go on with the run in a journal, exactly where it was left.

        Parameters
        ----------
        path : str or path
            The journal. Requests that were out when the run stopped are in `pending`.
        max_evaluations : int, optional
            A new budget.
        """
        optimizer = cls.__new__(cls)
        optimizer._load(_for_python(opening.resume(path, max_evaluations)))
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
            return self._engine.result(self._unsent, self._reasons, self._loaded.split_added()[0])

    def ask(self, n: int | None = None) -> list[Request]:
        """Hand out the points that can be evaluated now.

        Parameters
        ----------
        n : int, optional
            The most that are wanted.

        Returns
        -------
        list of Request
            It is empty if pending values are needed first, or if the run is `done`.
        """
        limit = None if n is None else as_count(n, "n", least=0)
        with self._lock:
            if self.done:
                return []
            ids = range(self._handed_out, len(self._engine.ledger))[:limit]
            requests = [self._request(id) for id in ids]
            if requests:
                if self._journal is not None:
                    self._record_asked(requests)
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
        """Give the value of a request. A journal has it on disk when this returns.

        Parameters
        ----------
        request_or_id : Request or int
            Requests may be told in any order.
        value : float, vector or pair
            None, NaN or an infinity says that the evaluation failed. With `combine` it is a vector
            of parts, and with `limits` a pair `(value, outputs)`.
        reason : str, optional
            Why it failed, for the history.
        replace : bool, default False
            Correct an earlier value. A finished run then goes on.
        """
        with self._lock:
            id = id_of(request_or_id, self._handed_out)
            known, form = self._values.get(id), self._form
            if replace and known is not None:
                form = changes.form_without(self._transcript(), [id])
            check_reason(reason, told := form.read(value), form)
            match effect_of(told, reason, known, self._reasons.get(id), replace):
                case Effect.VALUE | Effect.REASON:
                    self._take(id, told, reason)
                case Effect.CORRECTION:
                    corrected = changes.replaced(self._transcript(), id, told, reason)
                    self._rebuild(corrected, records.replacement(id, told, reason))
                case Effect.CONFLICT:
                    raise ConflictingValueError(
                        f"request {id} already has the value {form.shown(self._values[id])}, not "
                        f"{form.shown(told)}. To correct it, tell it with replace=True"
                    )
            self._advance()

    def add(
        self, x: ArrayLike | Mapping[str, Any], value: object, *, reason: str | None = None
    ) -> None:
        """Give an evaluation that was not asked for. It is outside the budget, and in the journal.

        If it is the best so far, the search goes on from it, even a finished one. Pending requests
        stay pending. The same evaluation a second time changes nothing.

        Parameters
        ----------
        x : sequence or mapping
            The point. If it is infeasible, it is only counted in `result.set_aside`.
        value, reason
            As for `tell`.
        """
        with self._lock:
            if self._loaded.inherited < self._handed_out:  # Else see `_keep`.
                self._revive()
            ledger, run = self._engine.ledger, self._transcript()
            point = on_grid(read_point(x, run.plan.terms, run.plan.problem.n, "x"), run.plan.axes)
            check_reason(reason, told := self._form.read(value), self._form)
            id = ledger.find(point)
            if id is not None and 0 <= id < self._handed_out and id not in self._values:
                self.tell(id, told, reason=reason)
            elif not (run.added.has(point, told) or self._has_value(id, told)):
                self._keep(changes.with_added(run, point, told, reason), id)

    def retry(self, ids: Iterable[Request | SupportsIndex] | None = None) -> list[Request]:
        """Make failed requests pending again.

        They keep their ids, and take nothing more from the budget. A finished run goes on.

        Parameters
        ----------
        ids : iterable of Request or int, optional
            By default, all that have failed.

        Returns
        -------
        list of Request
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
            sensitivity=self._engine.sensitivity if self._end else None,
            minima=self._engine.minima,
        )

    def _load(self, opened: opening.Opened) -> None:
        self._lock, self._journal = threading.RLock(), opened.journal
        self._handed_out = len(opened.transcript.points)
        with opened.journal.released_on_error() if opened.journal else contextlib.nullcontext():
            self._revise(opened.transcript, *opened.news)

    def _record_asked(self, requests: list[Request]) -> None:
        """With what a report on the live run needs. The minima are written when they change."""
        *first, last = map(records.asked, requests)
        minima = self._engine.minima
        news = stored_minima(minima) if minima != self._loaded.minima else {}
        self._record(*first, last | stored_estimate(self._engine.estimate) | news)
        self._loaded = evolve(self._loaded, minima=minima)

    def _take(self, id: int, told: Value, reason: str | None, **notes: Any) -> None:
        self._record(records.told(id, told, reason) | notes)
        if id not in self._values:
            with self._changing_engine():
                self._values[id] = self._unsent[id] = told
                self._form = self._form.after(told)
        if reason:
            self._reasons[id] = reason

    def _has_value(self, id: int | None, value: Value) -> bool:
        if id is None or id >= self._handed_out:
            return False
        return value.equals(self._values[id] if id >= 0 else self._engine.ledger.value(id))

    def _keep(self, run: Transcript, id: int | None) -> None:
        """Keep the latest added evaluation, whose point may be that of the request `id`.

        The method must begin anew to see it. That is worth it for a better point, and for one that
        it was about to ask for. It is free while the method has asked for nothing.
        """
        x, told, reason = run.added.points[0], run.added.values[0], run.added.reasons[0]
        is_free = run.end is None and run.inherited == self._handed_out
        is_due = id is not None and id >= self._handed_out
        redirects = is_free or is_due or self._engine.is_beaten_by(x, told, self._unsent)
        self._record(records.added(x, told, reason, redirects))
        self._form = self._form.after(told)
        if redirects:  # The next call revives it, so that many additions cost one replay.
            self._loaded, self._end, self._is_alive = run.revised(), None, False
        else:
            self._loaded = run
            if self._end is not None:
                self.close()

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
                if self._journal is not None:
                    self._record(records.ended(self._transcript(), self._end))
        self.close()

    def _revive(self) -> None:
        """Replace a dead generator. This waits for the next call, so that Ctrl-C acts at once."""
        if not self._is_alive:
            self._rebuild(self._transcript())

    def _request(self, id: int) -> Request:
        ledger = self._engine.ledger
        return Request(id, ledger.points[id].copy(), ledger.purpose(id), self._form.terms)


class FrontEndOptimizer(Optimizer):
    """For a front end in this package, which opens a run itself and has its own words for it."""

    def __init__(self, opened: opening.Opened) -> None:
        self._load(opened)

    def note(self, record: Record) -> None:
        """Add a line to the journal that does not bear on the search."""
        with self._lock:
            self._record(record)

    def tell_noting(self, id: int, value: Value, reason: str | None, notes: Record) -> None:
        """Give a pending request its value, with further keys for its line in the journal."""
        with self._lock:
            self._take(id, value, reason, **notes)
            self._advance()

    def admits(self, x: Vector) -> bool:
        with self._lock:
            return self._engine.admits(on_grid(x, self._engine.plan.axes))

    def has_met(self, x: Vector) -> bool:
        """Whether it has handed this point out."""
        with self._lock:
            id = self._engine.ledger.find(on_grid(x, self._engine.plan.axes))
            return id is not None and 0 <= id < self._handed_out

    @classmethod
    def restated(cls, optimizer: Optimizer, terms: Terms) -> Self:
        """A copy of a search, in other terms."""
        return cls(opening.Opened(optimizer._transcript()).in_terms(terms))

    def make_room(self, count: int) -> None:
        """Raise `batch_size` until `ask` has `count` requests. It needs no lockstep and no journal.

        The batch size shapes the run, so the method begins anew from all its evaluations.
        """
        as_count(count, "the number of points", least=0, most=MAX_BATCH_SIZE)
        with self._lock:
            if (needed := len(self.pending) + count) > self.batch_size and not self.done:
                old = self._transcript()
                self._rebuild(evolve(old, plan=evolve(old.plan, batch_size=needed)).bequeathed())


def _for_python(opened: opening.Opened) -> opening.Opened:
    """Programs rely on seeing a study of the command line by position, and as a minimisation."""
    terms = opened.transcript.plan.terms
    return opened.in_terms(evolve(terms, maximize=False)) if terms.is_from_file else opened


def form_of(optimizer: Optimizer) -> Form:
    """What its values must look like, for a driver that reads them first."""
    return optimizer._form
