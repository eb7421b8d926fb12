"""The bare generator: a run and its engine, with no journal, no lock and no second chance."""

from collections.abc import Generator, Iterable, Mapping
from typing import Any, TypeAlias, Unpack

import numpy as np

from fle_asktell.engine.engine import Engine
from fle_asktell.errors import InputError, UnknownRequestError
from fle_asktell.problem.inputs import show
from fle_asktell.problem.settings import Settings, Start, read_plan
from fle_asktell.record.events import Asked, Told
from fle_asktell.record.run import Run
from fle_asktell.record.table import Table
from fle_asktell.result import Batch, Result

Batches: TypeAlias = Generator[Batch, Iterable[Any] | Mapping[int, Any], Result]


def search(x0: Start = None, **settings: Unpack[Settings]) -> Batches:
    """Minimise as a generator, which yields batches of points and is sent their values.

    Send one value for each point, or a mapping from ids to values for whichever points have
    finished. It then yields the points that are new, which in lockstep are none until the whole
    batch is back. A wrong `send` raises and ends the generator; `Optimizer` guards against that.

    Parameters
    ----------
    x0 : sequence or mapping, optional
        The start, by default the middle of the region.
    **settings
        Those of `Optimizer`, without `journal` and `amend`. Bad ones raise here, before `next`.

    Returns
    -------
    generator
        It yields each `Batch`, and returns the `Result` as the value of its `StopIteration`.
    """
    return _batches(Engine.replayed(Run(read_plan(x0, settings))))


def _batches(engine: Engine) -> Batches:
    run, n = engine.run, engine.plan.problem.n
    while not engine.is_over:
        requests = engine.ledger.drafts()
        run.apply(Asked(requests))
        points = np.reshape([request.x for request in requests], (len(requests), n))
        purposes, ids = tuple(r.purpose for r in requests), tuple(r.id for r in requests)
        sent = yield Batch(points, purposes, ids, run.plan.terms)
        for id, given in _by_id(sent, ids, run.table).items():
            run.apply(Told(int(id), run.table.form.read(given)))
        engine.advance()
    return engine.result()


def _by_id(sent: Any, ids: tuple[int, ...], table: Table) -> Mapping[int, Any]:
    if isinstance(sent, Mapping):
        for id in sent:
            if isinstance(id, bool) or id not in range(table.requested) or id in table.told:
                raise UnknownRequestError(f"no request with the id {show(id)} needs a value")
        return sent
    count = len(ids)
    if isinstance(sent, str | bytes) or not np.iterable(sent):
        raise InputError(
            f"send a list of {count} values, one for each point, or a mapping from ids to "
            f"values, not {show(sent)}"
        )
    if len(values := list(sent)) != count:
        raise InputError(f"send {count} values, one for each point, not {len(values)}")
    return dict(zip(ids, values, strict=True))
