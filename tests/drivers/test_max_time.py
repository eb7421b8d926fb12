"""`max_time`, on a clock that only the objective advances."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from types import SimpleNamespace

import pytest

import fle_asktell as fle
from fle_asktell.drivers import usage
from tests.support import assert_same_run, rosenbrock


@pytest.fixture
def slow(monkeypatch):
    """An objective that takes a minute."""
    calls = []
    monkeypatch.setattr(usage, "time", SimpleNamespace(monotonic=lambda: 60.0 * len(calls)))
    return lambda x: calls.append(x) or rosenbrock(x)


def test_it_stops_within_a_batch_and_goes_on_to_the_same_end(slow):
    optimizer = fle.Optimizer([0] * 6, rng=0)
    stopped = fle.run(optimizer, slow, max_time=timedelta(minutes=3))
    assert (stopped.status, stopped.nfev) == (fle.Status.STOPPED, 3)
    assert "was still gaining" in fle.run(optimizer, slow, max_time=3600).message
    assert_same_run(fle.run(optimizer, slow), fle.minimize(rosenbrock, [0] * 6, rng=0))


@pytest.mark.parametrize("lockstep", [True, False])
def test_no_value_in_flight_is_lost(slow, lockstep):
    async def later(x):
        await asyncio.sleep(0)
        return slow(x)

    settings = {"batch_size": 3, "lockstep": lockstep, "max_time": 600}
    with ThreadPoolExecutor(3) as pool:
        results = [fle.minimize(slow, [0] * 4, executor=pool, **settings)]
    results.append(asyncio.run(fle.minimize_async(later, [0] * 4, **settings)))
    assert {result.status for result in results} == {fle.Status.STOPPED}
    assert all(10 <= result.nfev <= 13 for result in results)
    assert sum(result.nfev for result in results) == usage.time.monotonic() / 60


def test_a_run_that_ends_in_time_keeps_its_status(slow):
    assert fle.minimize(slow, [0, 0], max_evaluations=3, max_time=180).status == "budget spent"


@pytest.mark.parametrize("wrong", [0, -1, "8h", True])
def test_it_is_a_positive_number(wrong):
    with pytest.raises(fle.InputError, match="max_time"):
        fle.minimize(rosenbrock, [0, 0], max_time=wrong)
