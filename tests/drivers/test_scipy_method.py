import sys
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize

import fle_asktell as fle
from tests.drivers.support import SETTINGS, serial_run
from tests.support import blend, sphere


def solve(fun=blend, options=(), **keywords):
    problem = {name: SETTINGS[name] for name in ("x0", "bounds", "constraints")}
    options = {"rng": 0, "maxfev": 24, "batch_size": 3} | dict(options)
    return optimize.minimize(fun, **problem, method=fle.scipy_method, options=options, **keywords)


@pytest.mark.parametrize("workers", [None, map])
def test_it_makes_the_same_run_as_minimize(workers):
    result = solve(lambda x, fun: fun(x), {"workers": workers}, args=(blend,))
    assert isinstance(result, optimize.OptimizeResult)
    np.testing.assert_array_equal(result.history.x, serial_run().history.x)
    assert (result.fun, result.nfev) == (serial_run().fun, serial_run().nfev)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_number_of_workers_sets_the_batch_size():
    result = solve(options={"workers": 3, "batch_size": None})
    np.testing.assert_array_equal(result.history.x, serial_run().history.x)


def test_maxfev_is_the_budget():
    result = solve(options={"maxfev": 3})
    assert (result.nfev, result.status, result.success) == (3, 1, False)


def test_catch_works_through_a_map():
    result = solve(lambda x: 1 / 0, {"workers": map, "catch": ArithmeticError, "maxfev": 2})
    assert result.status == 3
    assert result.history.reason[0] == "ZeroDivisionError: division by zero"


def test_a_plain_callback_gets_a_copy_of_x_and_its_answer_is_ignored():
    seen = []
    result = solve(callback=lambda x: seen.append(x) or True)
    assert result.nfev == serial_run().nfev
    np.testing.assert_array_equal(seen[-1], result.x)
    assert seen[-1] is not result.x


def test_a_callback_of_the_result_can_stop_the_run():
    def stop(intermediate_result):
        assert intermediate_result.fun == blend(intermediate_result.x)
        raise StopIteration

    result = solve(callback=stop)
    assert (result.status, result.success) == (99, False)


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are evaluated at once")
def test_a_callback_s_annotations_are_not_evaluated():
    def stop(intermediate_result: Unknown) -> np.unknown:  # noqa: F821
        assert intermediate_result.fun == blend(intermediate_result.x)
        raise StopIteration

    assert solve(callback=stop).status == 99


@pytest.mark.parametrize("preset", ["auto", "low-eval"])
def test_a_loose_tol_saves_evaluations(preset):
    def run(x0, tol):
        return optimize.minimize(
            lambda x: np.cosh(x[0] - 0.3),
            np.float32([x0]),
            method=fle.scipy_method,
            bounds=optimize.Bounds(-3, 3),
            tol=tol,
            options={"rng": 0, "preset": preset},
        )

    loose_runs, tight_runs = ([run(x0, tol) for x0 in (2, 1.3, -1)] for tol in (1e-2, 1e-10))
    assert sum(each.nfev for each in loose_runs) < sum(each.nfev for each in tight_runs)
    loose = loose_runs[0]
    assert loose.success
    assert loose.x == pytest.approx(0.3, abs=0.05)


def test_what_is_not_used_gives_a_warning():
    with pytest.warns(optimize.OptimizeWarning, match="does not use: jac, maxiter"):
        assert solve(sphere, {"maxiter": 5, "maxfev": 2}, jac=lambda x: 2 * x).nfev == 2


def test_basinhopping_finds_the_lower_well_within_the_bounds():
    def wells(x):
        assert abs(x[0]) <= 1.5
        return (x[0] ** 2 - 1) ** 2 + 0.3 * x[0]

    local = {"method": fle.scipy_method, "bounds": [(-1.5, 1.5)], "options": {"rng": 0}}
    result = optimize.basinhopping(wells, [1.0], niter=4, stepsize=3, minimizer_kwargs=local, rng=0)
    assert result.x == pytest.approx(-1.0356, abs=1e-3)
    assert result.minimization_failures == 0


def test_tol_trades_accuracy_for_evaluations():
    loose, usual, tight = (
        optimize.minimize(
            optimize.rosen, [-1.2, 1], method=fle.scipy_method, tol=tol, options={"rng": 0}
        )
        for tol in (0.1, None, 1e-14)
    )
    assert loose.success and usual.success and tight.success
    assert loose.nfev < usual.nfev < tight.nfev
    assert 0.1 > loose.fun > usual.fun > tight.fun


def test_an_endless_budget():
    assert fle.scipy_method(lambda x: x @ x, [1, 1], maxfev=np.inf).success


@pytest.mark.parametrize(("platform", "allowed", "count"), [("linux", 3, 3), ("win32", 128, 61)])
def test_all_cores_are_those_that_may_be_used(monkeypatch, platform, allowed, count):
    module = sys.modules[fle.scipy_method.__module__]
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(allowed), raising=False)
    monkeypatch.setattr(module, "sys", SimpleNamespace(platform=platform))
    assert module._usable_cores() == count
