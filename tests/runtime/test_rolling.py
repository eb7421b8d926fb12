"""`lockstep=False`: every worker has a request, and no one request is waited for long."""

import heapq
import pickle

import numpy as np
import pytest
from scipy.optimize import Bounds

import fle_asktell as fle
from tests.benchmarks.families.case import chance_at
from tests.support import (
    PRESETS,
    assert_same_run,
    blend,
    blend_settings,
    fragile,
    rosenbrock,
    sphere,
)


def on_a_clock(fun, x0, never=lambda request: False, **settings):
    """Run with log-normal times. Returns the optimizer and the time at its end."""
    settings = {"batch_size": 6, "lockstep": False, "rng": 0} | settings
    simulate = fragile(fun, settings.get("bounds"), settings.get("constraints", ()))
    optimizer, times = fle.Optimizer(x0, **settings), np.random.default_rng(1)
    jobs, now = [], 0.0
    while not optimizer.done:
        for request in optimizer.ask(settings["batch_size"] - len(optimizer.pending)):
            if not never(request):
                heapq.heappush(jobs, (now + times.lognormal(-0.5, 1), request.id, request.x))
        now, id, x = heapq.heappop(jobs)
        optimizer.tell(id, simulate(x))
    return optimizer, now


def test_it_reaches_a_target_far_sooner_than_lockstep():
    settings = {"target": 1e-6, "batch_size": 8, "x0": np.zeros(6)}
    rolling, lockstep = (on_a_clock(rosenbrock, lockstep=b, **settings) for b in (False, True))
    assert rolling[0].result.success and lockstep[0].result.success
    assert rolling[1] < lockstep[1] / 2


def test_a_start_beside_a_pole_does_not_set_the_units_for_the_whole_way():
    """Economic order quantities, which lie up to 700 times as far from the pole as the start."""
    ordering, holding = np.array([6e4, 2.5e6, 1.5e3]), np.array([1, 0.05, 20])
    least = 2 * np.sqrt(ordering * holding).sum()
    settings = {"bounds": Bounds(1, 1e5), "batch_size": 8, "target": least + 1e-3}
    optimizer, _ = on_a_clock(lambda x: ordering @ (1 / x) + holding @ x, [10, 10, 10], **settings)
    assert optimizer.result.success


def noisy_sphere(x):
    return sphere(x - 1) + 1e-4 * chance_at(x, 0).standard_normal()


KINDS = {
    "smooth": (rosenbrock, [-1.2, 1], {}, 1e-8),
    "kinked": (lambda x: np.abs(x - [1, 2, 3]).sum(), [0, 0, 0], {}, 1e-6),
    "noisy": (noisy_sphere, [0, 0, 0], {}, 1e-3),
    "noise stated": (noisy_sphere, [0, 0, 0], {"noise": 1e-4}, 1e-3),
    "failing": (lambda x: None if int(1e9 * x[0]) % 7 == 0 else sphere(x - 1), [0, 0], {}, 1e-8),
    "many variables": (lambda x: sphere(x - np.linspace(0, 1, 60)), np.zeros(60), {}, 1e-8),
    "loose bounds": (lambda x: sphere(x - 1), [0], {"bounds": Bounds(-1e8, 1e8)}, 1e-8),
    "far start": (rosenbrock, [1000, 1000], {"max_evaluations": 20_000}, 1e-6),
    "log": (lambda x: sphere(np.log(x / 1e-6)), [1, 1], {"log": True}, 1e-8),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_function_ends_in_an_earned_success(kind):
    fun, x0, settings, tolerance = KINDS[kind]
    result = on_a_clock(fun, x0, **settings)[0].result
    assert result.success
    assert fun(result.x) < tolerance


def test_restarts_find_the_lower_well():
    def wells(x):
        return (x[0] ** 2 - 1) ** 2 + 0.3 * x[0] + x[1] ** 2

    settings = {"bounds": Bounds(-2, 2), "scale": 0.05, "max_evaluations": 5000}
    assert on_a_clock(wells, [1, 0.1], **settings)[0].result.x[0] > 0
    result = on_a_clock(wells, [1, 0.1], restarts=4, **settings)[0].result
    assert result.success and result.x[0] < 0


def first_of(purpose):
    seen = []

    def never(request):
        seen.append(request.purpose)
        return request.purpose == purpose and seen.count(purpose) == 1

    return never


@pytest.fixture(scope="module")
def usual_time():
    return on_a_clock(blend, **blend_settings())[1]


@pytest.mark.parametrize("purpose", ["start", "geometry", "model", "noise", "difference", "poll"])
def test_a_request_that_never_returns_does_not_hold_the_run_up(purpose, usual_time):
    optimizer, time = on_a_clock(blend, never=first_of(purpose), **blend_settings())
    assert optimizer.result.success
    assert optimizer.result.fun == pytest.approx(0.27, abs=1e-9)
    assert purpose in [request.purpose for request in optimizer.pending]
    assert time < 2 * usual_time


def test_the_end_of_the_budget_waits_for_all_but_a_lost_request():
    settings = {"x0": np.zeros(5), "max_evaluations": 40, "batch_size": 4}
    optimizer = on_a_clock(rosenbrock, never=lambda request: request.id == 2, **settings)[0]
    assert (optimizer.result.status, optimizer.result.nfev) == (fle.Status.BUDGET_SPENT, 39)
    assert [request.id for request in optimizer.pending] == [2]


def test_a_late_value_leads_the_search_to_its_basin():
    optimizer = fle.Optimizer([0.0], batch_size=3, lockstep=False, rng=0)
    late = optimizer.ask()[1]

    def fun(x):  # A narrow well that only this request falls into.
        return min(sphere(x + 2), 1e4 * sphere(x - late.x - 1e-3) - 1)

    while not optimizer.done:
        optimizer.ask()
        request = optimizer.pending[0 if optimizer.result.nfev >= 13 else -2]
        request = (
            optimizer.pending[-1] if request == late and optimizer.result.nfev < 13 else request
        )
        optimizer.tell(request, fun(request.x))
    assert optimizer.result.success
    assert optimizer.result.fun == pytest.approx(-1, abs=1e-8)


@pytest.mark.parametrize(
    ("value", "target", "status"),
    [(5.0, None, "converged"), (-1.0, None, "stalled"), (-1.0, -0.5, "target reached")],
)
def test_a_value_after_the_end_is_kept_and_may_change_the_verdict(value, target, status, tmp_path):
    settings = blend_settings(target=target, journal=tmp_path / "run.jsonl")
    optimizer = on_a_clock(blend, **settings)[0]
    before, late = optimizer.result, optimizer.pending[0]
    optimizer.tell(late, value)
    for each in (optimizer, fle.Optimizer.resume(settings["journal"])):
        assert each.done and each.ask() == []
        assert (each.result.status, each.result.nfev) == (status, before.nfev + 1)
        assert each.result.fun == min(before.fun, value)


def test_the_generator_takes_whichever_values_have_finished():
    settings = blend_settings(batch_size=4, lockstep=False)
    search, optimizer, out = fle.search(**settings), fle.Optimizer(**settings), {}
    batch = next(search)
    with pytest.raises(StopIteration) as end:
        while True:
            out |= zip(batch.ids, batch.points, strict=True)
            assert list(out) == [request.id for request in optimizer.pending + optimizer.ask()]
            finished = {id: blend(out.pop(id)) for id in list(out)[2::-2]}
            for id, value in finished.items():
                optimizer.tell(id, value)
            batch = search.send(finished)
    assert_same_run(end.value.value, optimizer.result)


def test_in_lockstep_the_generator_has_no_new_point_until_the_batch_is_back():
    search = fle.search([0.0, 0.0], batch_size=3)
    assert next(search).ids == (0, 1, 2)
    assert len(search.send({2: 1.0, 0: 2.0})) == 0
    assert search.send({1: 3.0}).ids[0] == 3


@pytest.mark.parametrize("id", [3, -1, "0", True])
def test_the_generator_refuses_an_id_that_is_not_out(id):
    search = fle.search([0.0, 0.0], batch_size=3, lockstep=False)
    next(search)
    with pytest.raises(fle.UnknownRequestError):
        search.send({id: 1.0})


def test_one_worker_makes_the_same_run_in_both_modes():
    assert_same_run(*(fle.minimize(blend, **blend_settings(lockstep=b)) for b in (False, True)))


def test_a_larger_budget_goes_on_from_a_journal(tmp_path):
    path = tmp_path / "run.jsonl"
    on_a_clock(blend, **blend_settings(max_evaluations=20, journal=path))
    optimizer = fle.Optimizer.resume(path, max_evaluations=2000)
    assert fle.run(optimizer, blend).success
    assert_same_run(fle.Optimizer.resume(path).result, optimizer.result)
    assert_same_run(pickle.loads(pickle.dumps(optimizer)).result, optimizer.result)


@pytest.mark.parametrize(
    ("fun", "bounds", "status"),
    [
        (lambda x: None, (0, 1), "all failed"),
        (lambda x: 1.0, (0, 1), "stalled"),
        (sphere, (1, 1), "nothing free"),
        (lambda x: -x[0], (0, np.inf), "unbounded"),
    ],
)
def test_odd_problems_end_as_in_lockstep(fun, bounds, status):
    assert on_a_clock(fun, [1.0, 1.0], bounds=Bounds(*bounds))[0].result.status == status


@pytest.mark.parametrize("preset", PRESETS[1:])
def test_the_presets_of_the_paper_refuse_it(preset):
    with pytest.raises(fle.InputError, match=f'"{preset}" needs lockstep'):
        fle.search([0.0], preset=preset, lockstep=False)


@pytest.mark.parametrize("given", ["false", 0])
def test_it_must_be_a_switch(given):
    with pytest.raises(fle.InputError, match="lockstep must be True or False"):
        fle.search([0.0], lockstep=given)


def with_luck(excess, value):
    """A noisy bowl whose first point about this far above the minimum gets a lucky value."""
    rng, lucky = np.random.default_rng(0), []

    def fun(x):
        if not lucky and excess < sphere(x - 1) < 3 * excess:
            lucky.append(x)
            return value
        return sphere(x - 1) + 0.05 * rng.uniform(-1, 1)

    return fun


def test_a_poor_point_s_lucky_value_is_outdone_at_the_minimum():
    result = on_a_clock(with_luck(2e-3, -0.049), [0, 0], max_evaluations=5000)[0].result
    assert -0.049 in result.history.fun
    assert result.success and sphere(result.x - 1) < 1e-3


def test_luck_that_cannot_be_outdone_ends_the_wait_with_no_success():
    result = on_a_clock(with_luck(2e-3, -0.06), [0, 0], max_evaluations=5000)[0].result
    assert (result.fun, result.status) == (-0.06, fle.Status.STALLED)
    assert "luck" in result.message and sphere(result.estimate.x - 1) < 1e-3
