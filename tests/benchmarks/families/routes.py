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

Simulate = Callable[[Array], Any]


def by_hand(simulate: Simulate, x0: Array, **settings: Any) -> fle.Result:
    optimizer = fle.Optimizer(x0, **settings)
    _on_a_clock(optimizer, simulate)
    return optimizer.result


def in_threads(simulate: Simulate, x0: Array, **settings: Any) -> fle.Result:
    """A pool runs the batches of a lockstep run. Else threads take turns, which repeats itself."""
    if settings.get("lockstep"):
        with ThreadPoolExecutor(settings["batch_size"]) as pool:
            return fle.minimize(simulate, x0, executor=pool, **settings)
    optimizer = fle.Optimizer(x0, **settings)
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        pools = itertools.cycle([first, second])
        _on_a_clock(optimizer, simulate, lambda *call: next(pools).submit(*call).result())
    return optimizer.result


def in_asyncio(simulate: Simulate, x0: Array, **settings: Any) -> fle.Result:
    async def slowly(x: Array) -> Any:
        for _ in range(int(3 * _duration(x))):
            await asyncio.sleep(0)
        return simulate(x)

    return asyncio.run(fle.minimize_async(slowly, x0, **settings))


def through_a_journal(simulate: Simulate, x0: Array, **settings: Any) -> fle.Result:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "run.jsonl"
        with fle.Optimizer(x0, journal=path, **settings) as optimizer:
            _on_a_clock(optimizer, simulate, most=_interruption(x0))
        with fle.Optimizer.resume(path) as optimizer:
            _on_a_clock(optimizer, simulate)
            return optimizer.result


def through_a_pickle(simulate: Simulate, x0: Array, **settings: Any) -> fle.Result:
    optimizer = fle.Optimizer(x0, **settings)
    _on_a_clock(optimizer, simulate, most=_interruption(x0))
    optimizer = pickle.loads(pickle.dumps(optimizer))
    _on_a_clock(optimizer, simulate)
    return optimizer.result


ROUTES = {
    "hand": by_hand,
    "threads": in_threads,
    "asyncio": in_asyncio,
    "journal": through_a_journal,
    "pickle": through_a_pickle,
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


def _interruption(x0: Array) -> int:
    return int(chance_at(x0, 1).integers(1, 60))
