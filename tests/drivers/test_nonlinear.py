"""Scripts that were written for SLSQP or COBYQA."""

import asyncio
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, minimize

import fle_asktell as fle
from tests.support import sphere

DISC = NonlinearConstraint(sphere, -np.inf, 1)
LOWEST = [-(0.5**0.5)] * 2


def test_hock_and_schittkowski_s_problem_71_by_changing_the_method():
    problem = {
        "fun": lambda x: x[0] * x[3] * x[:3].sum() + x[2],
        "x0": [1, 5, 5, 1],
        "bounds": [(1, 5)] * 4,
        "constraints": (
            {"type": "ineq", "fun": lambda x, least: x.prod() - least, "args": (25,)},
            {"type": "eq", "fun": lambda x: x @ x - 40, "jac": lambda x: 2 * x},
        ),
    }
    found = minimize(method=fle.scipy_method, options={"rng": 0}, **problem)
    assert (found.success, found.maxcv) == (True, 0)
    assert found.x == pytest.approx(minimize(method="SLSQP", **problem).x, abs=1e-4)


def test_each_constraint_is_evaluated_once_a_point_and_the_linear_ones_always_hold():
    seen = []

    def both(x):
        seen.append(x)
        return [x @ x, x[1]]

    constraints = [NonlinearConstraint(both, -np.inf, [1, 5]), LinearConstraint([1, 0], lb=-0.6)]
    result = fle.minimize(sum, [0, 0], constraints=constraints, rng=0)
    np.testing.assert_array_equal(seen, result.history.x)
    assert result.history.x[:, 0].min() >= -0.6
    assert result.x == pytest.approx([-0.6, -0.8], abs=1e-5)


@pytest.mark.parametrize("x0", [[0, 0], [2, 2]])
def test_keep_feasible_guards_the_objective(x0):
    def guarded(x):
        assert x @ x <= 1
        return x.sum()

    disc = NonlinearConstraint(sphere, -np.inf, 1, keep_feasible=True)
    assert fle.minimize(guarded, x0, constraints=disc, rng=0).x == pytest.approx(LOWEST, abs=1e-3)


def test_they_run_on_the_workers():
    with ProcessPoolExecutor(2) as pool:
        result = fle.minimize(sum, [0, 0], constraints=DISC, executor=pool, batch_size=2, rng=0)
    assert result.x == pytest.approx(LOWEST, abs=1e-4)


def test_they_may_be_coroutines_under_asyncio():
    async def height(x):
        return x.sum()

    async def room(x):
        return 1 - x @ x

    for constraint in (DISC, {"type": "ineq", "fun": room}):
        result = asyncio.run(fle.minimize_async(height, [0, 0], constraints=constraint, rng=0))
        assert result.x == pytest.approx(LOWEST, abs=1e-4)


def test_their_outputs_follow_the_objective_s_own():
    result = fle.minimize(
        lambda x: (x.sum(), [x[0]]), [0, 0], constraints=DISC, limits=(-0.6, None), rng=0
    )
    assert result.outputs == pytest.approx([-0.6, 1], abs=1e-5)


def test_a_journal_resumes_them(tmp_path):
    settings = {"constraints": DISC, "rng": 0, "journal": tmp_path / "run.jsonl"}
    assert not fle.minimize(sum, [0, 0], max_evaluations=6, **settings).success
    assert fle.minimize(sum, [0, 0], max_evaluations=500, **settings).success


def test_scipy_hears_of_unmet_limits():
    never = {"type": "ineq", "fun": lambda x: -1 - x @ x}
    found = minimize(sum, [1, 1], method=fle.scipy_method, constraints=never, options={"rng": 0})
    assert (found.success, found.status, found.maxcv) == (False, 5, pytest.approx(1))


def test_an_optimizer_cannot_call_them_and_says_what_to_do():
    with pytest.raises(fle.InputError, match="limits"):
        fle.Optimizer([0, 0], constraints=DISC)


def by_scipy(fun, x0, constraints, rng):
    return minimize(fun, x0, method=fle.scipy_method, constraints=constraints, options={"rng": rng})


def by_asyncio(fun, x0, **settings):
    async def awaitable(x):
        return fun(x)

    return asyncio.run(fle.minimize_async(awaitable, x0, **settings))


@pytest.mark.parametrize("solve", [fle.minimize, by_scipy, by_asyncio])
@pytest.mark.parametrize("kind", [iter, lambda listed: dict(enumerate(listed)).values()])
def test_constraints_may_be_any_iterable(solve, kind):
    listed = [LinearConstraint([1, 0], lb=-0.6), {"type": "ineq", "fun": lambda x: 1 - x @ x}]
    found = solve(sum, [0, 0], constraints=kind(listed), rng=0)
    assert found.x == pytest.approx([-0.6, -0.8], abs=1e-5)


@pytest.mark.parametrize(
    "args", [np.array([1, 2]), range(1, 3), pd.Series([1, 2]), {1: 0, 2: 0}.keys()]
)
def test_any_sequence_of_args_is_unpacked_as_by_slsqp(args):
    above = {"type": "ineq", "fun": lambda x, a, b=0: x - [a, b], "args": args}
    expected = minimize(sphere, [3, 3], method="SLSQP", constraints=above).x
    assert by_scipy(sphere, [3, 3], above, rng=0).x == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("args", [2, np.array(2), np.array([1, 2]), "name", {"least": 2}, None])
def test_args_that_cannot_be_unpacked_are_one_argument(args):
    seen = []
    above = {"type": "ineq", "fun": lambda x, given: seen.append(given) or x, "args": args}
    fle.minimize(sphere, [3], constraints=above, max_evaluations=1)
    assert seen[0] is args
