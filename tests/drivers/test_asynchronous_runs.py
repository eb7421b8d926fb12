"""The drivers with `lockstep=False`, and what they say when lockstep wastes the workers."""

import asyncio
import itertools
import logging
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from scipy import optimize

import fle_asktell as fle
from tests.drivers.straggler import PATIENCE
from tests.support import blend, blend_settings, sphere

SETTINGS = blend_settings(batch_size=4, lockstep=False)


def assert_solved(result):
    assert result.success
    assert result.fun == pytest.approx(0.27, abs=1e-8)


def test_a_serial_driver_takes_the_requests_in_turn():
    assert_solved(fle.minimize(blend, **SETTINGS))


def test_a_pool_leaves_a_call_that_hangs_and_keeps_all_other_values():
    calls, release = itertools.count(), threading.Event()

    def simulate(x):
        if next(calls) == 2:
            release.wait(PATIENCE)
        return blend(x)

    optimizer = fle.Optimizer(**SETTINGS)
    with ThreadPoolExecutor(4) as pool:
        result = fle.run(optimizer, simulate, executor=pool)
        release.set()
    assert_solved(result)
    assert len(optimizer.pending) == 1
    assert result.nfev == next(calls) - 1


@pytest.mark.parametrize(("hung", "budget"), [(1, 2000), (18, 20)])
def test_asyncio_cancels_a_call_that_hangs_even_at_the_end_of_the_budget(hung, budget):
    calls, cancelled = itertools.count(), []

    async def simulate(x):
        try:
            await asyncio.sleep(PATIENCE if next(calls) == hung else 0)
        except asyncio.CancelledError:
            cancelled.append(x)
            raise
        return blend(x)

    result = asyncio.run(fle.minimize_async(simulate, max_evaluations=budget, **SETTINGS))
    assert result.status == ("converged" if budget == 2000 else "budget spent")
    assert (len(cancelled), result.nfev) == (1, next(calls) - 1)


def test_a_callback_stops_it_and_what_was_running_is_kept():
    optimizer = fle.Optimizer(**SETTINGS)
    with ThreadPoolExecutor(4) as pool:
        early = fle.run(optimizer, blend, executor=pool, callback=lambda so_far: so_far.nfev > 9)
        assert early.status is fle.Status.STOPPED
        assert 9 < early.nfev < 18 and optimizer.pending == []
        assert_solved(fle.run(optimizer, blend, executor=pool))


def test_scipy_with_processes():
    options = {"workers": 2, "lockstep": False}
    result = optimize.minimize(sphere, [1.0, 2.0], method=fle.scipy_method, options=options)
    assert result.success and result.fun < 1e-10


def test_scipy_refuses_a_map():
    options = {"workers": map, "lockstep": False}
    with pytest.raises(fle.InputError, match="a map waits for all"):
        optimize.minimize(sphere, [1.0, 2.0], method=fle.scipy_method, options=options)


@pytest.mark.parametrize(
    ("seconds", "lockstep", "count"),
    [([1, 1, 1, 9], True, 1), ([3], True, 0), ([1, 1, 1, 9], False, 0)],
)
def test_only_costly_lockstep_is_pointed_out_and_once(seconds, lockstep, count, monkeypatch):
    now, seconds, advice = [0.0], itertools.cycle(seconds), []
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    optimizer = fle.Optimizer(**SETTINGS | {"lockstep": lockstep})
    dispatcher, jobs = fle.drivers.dispatcher.Dispatcher(optimizer, 4, advice.append), []
    while not dispatcher.is_over:
        jobs = sorted(jobs + [(now[0] + next(seconds), r.id, r.x) for r in dispatcher.take()])
        now[0], id, x = jobs.pop(0)
        dispatcher.finish(id)
        optimizer.tell(id, blend(x))
    assert len(advice) == count
    assert lockstep or dispatcher.usage.share_busy > 0.9


def test_the_advice_names_the_setting(caplog):
    naps = itertools.cycle([0, 0, 0, 0.05])

    async def simulate(x):
        await asyncio.sleep(next(naps))
        return blend(x)

    with caplog.at_level(logging.WARNING, "fle_asktell"):
        asyncio.run(fle.minimize_async(simulate, **blend_settings(batch_size=4)))
    assert caplog.text.count("set lockstep=False") == 1
