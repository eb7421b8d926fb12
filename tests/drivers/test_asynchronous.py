import asyncio

import pytest

import fle_asktell as fle
from tests.drivers.support import SETTINGS, assert_goes_on, assert_like_serial, at_a_stencil, is_at
from tests.support import blend


async def forever():
    await asyncio.Event().wait()


def test_batch_size_calls_are_in_flight_and_give_the_serial_run():
    running, counts = set(), []

    async def simulate(x, fun):
        running.add(x.tobytes())
        counts.append(len(running))
        for _ in range(5 - len(running)):  # Later calls finish sooner.
            await asyncio.sleep(0)
        running.remove(x.tobytes())
        return fun(x)

    assert_like_serial(asyncio.run(fle.minimize_async(simulate, **SETTINGS, args=(blend,))))
    assert max(counts) == 3


def test_cancellation_keeps_finished_values_and_leaves_no_task():
    optimizer, requests = at_a_stencil(2)
    stuck = asyncio.Barrier(3)

    async def simulate(x):
        if is_at(x, requests[0]):
            return blend(x)
        try:
            await stuck.wait()
            await forever()
        except asyncio.CancelledError:
            raise OSError("connection closed") from None

    async def main():
        task = asyncio.create_task(fle.run_async(optimizer, simulate, catch=OSError))
        await stuck.wait()
        task.cancel()
        with pytest.raises(asyncio.CancelledError):
            await task
        assert asyncio.all_tasks() == {asyncio.current_task()}

    asyncio.run(main())
    assert optimizer.pending == requests[1:]
    assert_goes_on(optimizer, 2)


def test_an_exception_propagates_bare_and_cancels_the_calls_beside_it():
    optimizer, requests = at_a_stencil(4)

    async def simulate(x):
        if is_at(x, requests[1]):
            raise TimeoutError("the objective's own")
        return blend(x) if is_at(x, requests[0]) else await forever()

    async def main():
        with pytest.raises(TimeoutError, match=f"request {requests[1].id}, at x"):
            await fle.run_async(optimizer, simulate, timeout=1000)
        assert asyncio.all_tasks() == {asyncio.current_task()}

    asyncio.run(main())
    assert optimizer.pending == requests[1:]
    assert_goes_on(optimizer, 4)


def test_a_straggler_and_a_caught_exception_are_failures():
    optimizer, requests = at_a_stencil(2)

    async def simulate(x):
        if is_at(x, requests[0]):
            await forever()
        if is_at(x, requests[1]):
            raise OSError
        return blend(x)  # With no await on the way, this cannot time out.

    history = asyncio.run(fle.run_async(optimizer, simulate, timeout=0.01, catch=OSError)).history
    assert list(history.reason[history.failed]) == ["timed out after 0.01 s", "OSError"]


def test_the_wrong_kind_of_function_is_explained():
    with pytest.raises(fle.InputError, match="must be a coroutine function"):
        asyncio.run(fle.minimize_async(blend, **SETTINGS))
    with pytest.raises(fle.InputError, match="minimize_async"):
        fle.minimize(forever, **SETTINGS)


def test_the_failure_of_a_task_group_s_child_is_caught():
    async def child():
        raise OSError

    async def simulate(x):
        async with asyncio.TaskGroup() as group:
            group.create_task(child())

    call = fle.minimize_async(simulate, [0], max_evaluations=2, catch=ExceptionGroup)
    assert asyncio.run(call).history.failed.tolist() == [True, True]
