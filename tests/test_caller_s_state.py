"""No context of the method is open while the caller has control."""

import asyncio
import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fle_asktell as fle
from tests.support import rosenbrock

SETTINGS = {"batch_size": 4, "lockstep": False, "rng": 0}


@pytest.mark.parametrize("budget", range(17, 24))
def test_an_asynchronous_run_ends_with_its_budget(budget):
    async def simulate(x):
        assert np.geterr() == before
        await asyncio.sleep(0)
        return rosenbrock(x)

    before = np.geterr()
    run = fle.minimize_async(simulate, [-1.2, 1], max_evaluations=budget, **SETTINGS)
    assert asyncio.run(run).status is fle.Status.BUDGET_SPENT


@pytest.mark.parametrize("budget", range(17, 24))
def test_values_may_be_told_from_several_threads(budget):
    optimizer, before = fle.Optimizer([-1.2, 1], max_evaluations=budget, **SETTINGS), np.geterr()

    def tell(request):
        optimizer.tell(request, rosenbrock(request.x))
        return np.geterr()

    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        pools = itertools.cycle([first, second])
        while not optimizer.done:
            optimizer.ask()
            assert next(pools).submit(tell, optimizer.pending[0]).result() == before
    assert optimizer.result.status is fle.Status.BUDGET_SPENT
