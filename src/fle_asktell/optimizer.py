"""The ask/tell shell: it checks each call, turns it into an event, and lets the search follow."""

import contextlib
import os
import threading
from collections.abc import Iterable, Mapping
from typing import Any, Self, SupportsIndex, Unpack

from numpy.typing import ArrayLike

from fle_asktell.arrays import Vector
from fle_asktell.journal import opening, pickles
from fle_asktell.journal.live import LiveRun
from fle_asktell.problem.discrete import on_grid
from fle_asktell.problem.inputs import as_count
from fle_asktell.problem.names import read_point
from fle_asktell.problem.settings import OptimizerSettings, Start, read_plan
from fle_asktell.problem.values import Form, Value
from fle_asktell.record.checks import check_reason, effect_of, id_of, to_retry
from fle_asktell.record.events import Added, Asked, Retried, Told
from fle_asktell.result import Request, Result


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

    def __init__(self, x0: Start = None, **settings: Unpack[OptimizerSettings]) -> None:
        plan = read_plan(x0, settings, OptimizerSettings)
        self._attach(opening.begin(plan, settings))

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
        optimizer._attach(opening.resume(path, max_evaluations))
        return optimizer

    @property
    def batch_size(self) -> int:
        """How many evaluations the run expects at once."""
        return self._live.run.plan.batch_size

    @property
    def lockstep(self) -> bool:
        """Whether a batch must be complete before the next is handed out."""
        return self._live.run.plan.lockstep

    @property
    def max_evaluations(self) -> int:
        return self._live.run.plan.max_evaluations

    @property
    def done(self) -> bool:
        """Whether the run is over. Then `ask` returns nothing; in lockstep, nothing is pending."""
        with self._lock:
            return self._live.advance().is_over

    @property
    def pending(self) -> list[Request]:
        """The requests that were handed out and still need a value."""
        with self._lock:
            running, table = self._live.engine.ledger.running, self._live.run.table
            ids = (id for id in running if id < table.requested and id not in table.told)
            return list(map(table.request, sorted(ids)))

    @property
    def result(self) -> Result:
        """The best evaluation so far. It can be read at any time."""
        with self._lock:
            return self._live.engine.result()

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
            engine = self._live.advance()
            if requests := [] if engine.is_over else engine.ledger.drafts(limit):
                self._live.write(Asked(requests, engine.findings() if self._live.journal else None))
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
            table = self._live.run.table
            id = id_of(request_or_id, table.requested)
            form = table.form_without([id]) if replace else table.form
            check_reason(reason, told := form.read(value), form)
            if event := effect_of(Told(id, told, reason), table, replace):
                self._live.write(event)
            self._live.advance()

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
            plan, table = self._live.run.plan, self._live.run.table
            point = on_grid(read_point(x, plan.terms, plan.problem.n, "x"), plan.axes)
            check_reason(reason, told := table.form.read(value), table.form)
            if pending := [id for id in table.requests_at(point) if id not in table.told]:
                self.tell(pending[0], told, reason=reason)
            elif not table.has(point, told):
                self._live.write(
                    Added(point, told, reason, self._is_worth_a_new_start(point, told))
                )
                if self._live.run.end is not None:
                    self.close()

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
            table = self._live.run.table
            if chosen := to_retry(ids, table):
                self._live.write(Retried(chosen))
                self._live.advance()
            return list(map(table.request, chosen))

    def close(self) -> None:
        """Let another optimizer have the journal. This one can go on until another has written."""
        with self._lock:
            self._live.release()

    def __enter__(self) -> Self:
        """Hold the journal, lest a pending request be evaluated here and elsewhere too."""
        with self._lock:
            if self._live.journal is not None and not self.done:
                self._live.journal.claim()
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self.close()

    def __getstate__(self) -> pickles.Pickled:
        with self._lock:
            return pickles.pickled(self._live.run)

    def __setstate__(self, state: pickles.Pickled) -> None:
        self._attach(LiveRun(pickles.unpickled(state)))

    def _attach(self, live: LiveRun) -> None:
        self._lock, self._live = threading.RLock(), live
        with live.journal.released_on_error() if live.journal else contextlib.nullcontext():
            live.advance()

    def _is_worth_a_new_start(self, x: Vector, value: Value) -> bool:
        """The search must begin anew to see an added evaluation.

        That is worth it for a better point, and for one that it was about to ask for. It is free
        while the search has asked for nothing.
        """
        run = self._live.run
        if run.end is None and run.epoch.requested == run.table.requested:
            return True
        engine = self._live.engine
        is_due = (id := engine.ledger.find(x)) is not None and id >= run.table.requested
        return is_due or engine.is_beaten_by(x, value)


def optimizer_for(live: LiveRun) -> Optimizer:
    """For a front end in this package, which opens a run itself."""
    optimizer = Optimizer.__new__(Optimizer)
    optimizer._attach(live)
    return optimizer


def live_run_of(optimizer: Optimizer) -> LiveRun:
    return optimizer._live


def form_of(optimizer: Optimizer) -> Form:
    """What its values must look like, for a driver that reads them first."""
    return optimizer._live.run.table.form
