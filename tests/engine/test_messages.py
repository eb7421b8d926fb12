"""What a result says of outages, of the method's own errors, and of its estimate."""

import itertools

import numpy as np
import pytest

import fle_asktell as fle
from fle_asktell.local.auto.trust_region.asynchronous import FreeWorkers
from fle_asktell.local.auto.trust_region.loop import TrustRegion
from tests.benchmarks.families.case import chance_at
from tests.support import rosenbrock, solve, sphere


def with_outage(fun, first, last=np.inf):
    calls = itertools.count(1)
    return lambda x: None if first <= next(calls) <= last else fun(x)


def test_an_outage_during_the_restarts_is_reported_and_can_be_made_good():
    optimizer = fle.Optimizer([1, 2], restarts=3, rng=0)
    result = fle.run(optimizer, with_outage(sphere, 61))
    assert f"{result.nfev - 60} evaluations in a row failed" in result.message
    assert "`retry`" in result.message
    optimizer.retry()
    assert "failed" not in fle.run(optimizer, sphere).message


@pytest.mark.parametrize(
    ("first", "last", "settings"), [(11, 40, {"max_evaluations": 40}), (61, 90, {"restarts": 3})]
)
def test_so_is_one_that_spends_the_budget_or_comes_to_an_end(first, last, settings):
    result = solve(with_outage(rosenbrock, first, last), [-1.2, 1], **settings)
    assert "30 evaluations in a row failed" in result.message


def test_a_failed_start_or_a_few_failures_are_no_outage():
    assert "in a row" not in solve(with_outage(sphere, 1, 25), [1, 2]).message
    assert "in a row" not in solve(with_outage(sphere, 5, 10), [1, 2]).message


def raising(error):
    def step(*_):
        raise error

    return step


@pytest.mark.parametrize("error", [ZeroDivisionError(), np.linalg.LinAlgError()], ids=repr)
def test_an_error_in_a_step_is_logged_and_not_blamed_on_the_values(error, monkeypatch, caplog):
    monkeypatch.setattr(TrustRegion, "fit", raising(error))
    result = solve(rosenbrock, [-1.2, 1])
    assert (result.status, result.fun) == (fle.Status.STALLED, result.history.fun.min())
    assert "error of its own" in result.message
    assert [record.exc_info[1] for record in caplog.records] == [error]
    caplog.clear()


def test_an_error_in_an_asynchronous_step_is_logged_and_the_run_goes_on(monkeypatch, caplog):
    monkeypatch.setattr(FreeWorkers, "_guided", raising(OverflowError()))
    optimizer = fle.Optimizer([1, 2], batch_size=8, lockstep=False, max_evaluations=40, rng=0)
    assert fle.run(optimizer, sphere).nfev > 8
    assert {record.exc_info[0] for record in caplog.records} == {OverflowError}
    caplog.clear()


def test_values_of_a_vast_range_are_blamed_for_an_overflow(monkeypatch):
    monkeypatch.setattr(TrustRegion, "fit", raising(OverflowError()))
    result = solve(lambda x: 1 - 1e90 * (x[0] != 1), [1])
    assert "orders of magnitude" in result.message


def noisy_bowl(x):
    return sphere(x - 1) + 1e-3 * chance_at(x, 0).normal()


@pytest.mark.parametrize("budget", [150, None])
def test_the_estimate_that_a_message_cites_is_there(budget):
    result = solve(noisy_bowl, [3, -2], restarts=2, max_evaluations=budget)
    assert "`estimate`" in result.message
    assert result.estimate.fun == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(("combine", "output_noise"), [(None, 0), ("squares", 1e-2)])
def test_under_a_limit_the_estimated_noise_is_the_objective_s(combine, output_noise):
    def simulate(x):
        errors = chance_at(x, 0).normal(size=3)
        value = x - 2 + 1e-3 * errors[:2] if combine else sphere(x - 2) + 1e-3 * errors[0]
        return value, [x @ x + output_noise * errors[2]]

    result = solve(simulate, [0, 0], limits=(None, 1), combine=combine, max_evaluations=200)
    noise = 1e-3 * (2 * np.sqrt(result.fun) if combine else 1)
    assert noise / 1.6 < result.estimate.noise < 1.6 * noise
