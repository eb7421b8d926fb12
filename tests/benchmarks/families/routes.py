"""The ways in which a caller can carry a run out. Each repeats itself, given the same case."""

import asyncio
import heapq
import itertools
import pickle
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import fle_asktell as fle

from ..problem import Array
from .case import chance_at

Simulate = Callable[[Any], Any]


def _begin(simulate: Simulate, x0: Any, added: Any = None, **settings: Any) -> fle.Optimizer:
    """The points and values of `added` come once some values have been told."""
    optimizer = fle.Optimizer(x0, **settings)
    if added is not None:
        _on_a_clock(optimizer, simulate, most=_interruption(settings) // 3)
        for x, value in zip(*added, strict=True):
            optimizer.add(x, value)
    return optimizer


def by_hand(simulate: Simulate, x0: Any, **settings: Any) -> fle.Result:
    optimizer = _begin(simulate, x0, **settings)
    _on_a_clock(optimizer, simulate)
    return optimizer.result


def in_threads(simulate: Simulate, x0: Any, **settings: Any) -> fle.Result:
    """A pool runs the batches of a lockstep run. Else threads take turns, which repeats itself."""
    optimizer = _begin(simulate, x0, **settings)
    if settings.get("lockstep"):
        with ThreadPoolExecutor(settings["batch_size"]) as pool:
            return fle.run(optimizer, simulate, executor=pool)
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        pools = itertools.cycle([first, second])
        _on_a_clock(optimizer, simulate, lambda *call: next(pools).submit(*call).result())
    return optimizer.result


def in_asyncio(simulate: Simulate, x0: Any, **settings: Any) -> fle.Result:
    async def slowly(x: Any) -> Any:
        for _ in range(
            int(3 * _duration(np.array([*x.values()], float) if isinstance(x, dict) else x))
        ):
            await asyncio.sleep(0)
        return simulate(x)

    return asyncio.run(fle.run_async(_begin(simulate, x0, **settings), slowly))


def through_a_journal(simulate: Simulate, x0: Any, **settings: Any) -> fle.Result:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "run.jsonl"
        with _begin(simulate, x0, journal=path, **settings) as optimizer:
            _on_a_clock(optimizer, simulate, most=_interruption(settings))
        with fle.Optimizer.resume(path) as optimizer:
            _on_a_clock(optimizer, simulate)
            return optimizer.result


def through_a_pickle(simulate: Simulate, x0: Any, **settings: Any) -> fle.Result:
    optimizer = _begin(simulate, x0, **settings)
    _on_a_clock(optimizer, simulate, most=_interruption(settings))
    optimizer = pickle.loads(pickle.dumps(optimizer))
    _on_a_clock(optimizer, simulate)
    return optimizer.result


def in_slices_of_time(simulate: Simulate, x0: Any, **settings: Any) -> fle.Result:
    """Where the clock cuts the run has no effect on its points."""
    optimizer = _begin(simulate, x0, **settings)
    while (result := fle.run(optimizer, simulate, max_time=0.05)).status is fle.Status.STOPPED:
        pass
    return result


ROUTES = {
    "hand": by_hand,
    "threads": in_threads,
    "asyncio": in_asyncio,
    "journal": through_a_journal,
    "pickle": through_a_pickle,
    "max_time": in_slices_of_time,
}


def _on_a_clock(
    optimizer: fle.Optimizer,
    simulate: Simulate,
    call: Callable[..., Any] = lambda method, *args: method(*args),
    most: float = np.inf,
) -> None:
    """Tell each value when its simulated time is over, until the run ends or `most` are told."""
    jobs, now, told, new = [], 0.0, 0, optimizer.pending
    while told < most and not optimizer.done:
        for request in [*new, *call(optimizer.ask)]:
            heapq.heappush(jobs, (now + _duration(request.x), request.id, request.x))
        assert jobs, "the run is not done, but nothing is asked for or pending"
        now, id, x = heapq.heappop(jobs)
        call(optimizer.tell, id, simulate(x))
        told, new = told + 1, []


def _duration(x: Array) -> float:
    return chance_at(x, 0).lognormal(-0.5, 1)


def _interruption(settings: dict[str, Any]) -> int:
    return int(np.random.default_rng([settings["rng"], 1]).integers(1, 60))
