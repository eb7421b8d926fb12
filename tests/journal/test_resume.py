"""A run that is stopped and resumed is the run that was never stopped."""

import asyncio
import copy
import pickle

import numpy as np
import pytest
from scipy.optimize import minimize

import fle_asktell as fle
from fle_asktell.geometry.space import Space
from tests.journal.support import SHORT, interrupted, records_of, rewrite
from tests.support import PRESETS, assert_same_run, blend, fragile


@pytest.mark.parametrize("preset", PRESETS)
def test_a_budget_that_is_raised_again_and_again_gives_the_same_run(path, preset):
    simulate, settings = fragile(blend), SHORT | {"preset": preset}
    fle.minimize(simulate, journal=path, **settings | {"max_evaluations": 2})
    for budget in (7, 14, 24):
        result = fle.run(fle.Optimizer.resume(path, max_evaluations=budget), simulate)
    assert_same_run(result, fle.minimize(blend, **settings))
    assert_same_run(result, fle.Optimizer.resume(path).result)


def test_pending_requests_and_reasons_come_back(path):
    pending = interrupted(path)
    with fle.Optimizer.resume(path) as optimizer:
        assert optimizer.pending == [pending]
        np.testing.assert_array_equal(optimizer.pending[0].x, pending.x)
        assert optimizer.result.history.reason[-1] == "no licence\nfor café"


def test_the_same_script_resumes_with_every_setting_and_without_a_seed(path):
    settings = SHORT | {
        "rng": None,
        "preset": "low-eval",
        "scale": 0.3,
        "noise": 0,
        "restarts": 1,
        "target": -1,
        "options": fle.Options(first_step=0.5, criticality_step=np.True_),
        "history": ([np.full(5, 0.2), np.ones(5)], [blend(np.full(5, 0.2)), None]),
    }
    first, before = fle.minimize(blend, journal=path, **settings), path.read_bytes()
    assert_same_run(first, fle.minimize(pytest.fail, journal=path, **settings))
    assert_same_run(first, fle.Optimizer.resume(path).result)
    assert path.read_bytes() == before


def test_a_lower_budget_takes_no_request_back(path):
    pending = interrupted(path)
    result = fle.run(fle.Optimizer.resume(path, max_evaluations=1), blend)
    assert (result.nfev, result.status) == (pending.id + 2, fle.Status.BUDGET_SPENT)


def test_the_other_drivers_take_a_journal(path):
    async def simulate(x):
        return blend(x)

    options = {"journal": path, "max_evaluations": 5}
    first = asyncio.run(fle.minimize_async(simulate, np.zeros(5), **options))
    again = minimize(pytest.fail, np.zeros(5), method=fle.scipy_method, options=options)
    assert (again.fun, again.nfev) == (first.fun, 5)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda o: pickle.loads(pickle.dumps(o))])
def test_a_copy_does_not_write(path, clone):
    with fle.Optimizer(journal=path, **SHORT) as optimizer:
        before = path.read_bytes()
        assert fle.run(clone(optimizer), blend).nfev == 24
    assert path.read_bytes() == before


def shift_last_bit(records):
    for record in records[3:]:
        if record["type"] == "ask":
            record["x"] = np.nextafter(record["x"], -1).tolist()


def change_method(records):
    records[0]["preset"] = "paper"


@pytest.mark.parametrize("change", [shift_last_bit, change_method])
def test_a_journal_that_does_not_replay_loses_nothing(path, change):
    pending, records = interrupted(path), records_of(path)
    change(records)
    rewrite(path, records)
    with pytest.warns(fle.ReplayWarning) as warned:
        optimizer = fle.Optimizer.resume(path, max_evaluations=60)
    assert len(warned) == 1
    assert optimizer.pending == [pending]
    optimizer.tell(pending.id, blend(pending.x))
    result = fle.run(optimizer, fragile(blend, SHORT["bounds"], SHORT["constraints"]))

    old_points = [record["x"] for record in records[1:] if record["type"] == "ask"]
    assert result.history.x[: len(old_points)].tolist() == old_points
    assert result.history.id.tolist() == list(range(result.nfev))
    assert len(np.unique(result.history.x, axis=0)) == result.nfev <= 60
    assert result.fun == pytest.approx(0.27, abs=1e-3)
    assert_same_run(result, fle.Optimizer.resume(path).result)  # A second warning would raise.


def test_a_finished_run_stays_finished_where_it_does_not_replay(path):
    first = fle.minimize(blend, journal=path, **SHORT | {"max_evaluations": None})
    records = records_of(path)
    change_method(records)
    rewrite(path, records)
    with pytest.warns(fle.ReplayWarning):
        again = fle.run(fle.Optimizer.resume(path), pytest.fail)
    assert (again.status, again.fun, again.nfev) == (fle.Status.CONVERGED, first.fun, first.nfev)


def test_also_where_the_method_would_now_ask_for_more(path):
    first = fle.minimize(blend, journal=path, **SHORT | {"max_evaluations": None, "batch_size": 1})
    *records, _ask, _tell, end = records_of(path)
    rewrite(path, [*records, end])
    with pytest.warns(fle.ReplayWarning):
        again = fle.run(fle.Optimizer.resume(path), pytest.fail)
    assert (again.status, again.nfev) == (fle.Status.CONVERGED, first.nfev - 1)


def test_a_pickle_that_does_not_replay_goes_on(monkeypatch):
    optimizer, place = fle.Optimizer([0.0] * 5, max_evaluations=12), Space.place
    told = fle.run(optimizer, blend, callback=lambda result: result.nfev > 1).history
    pending, saved = optimizer.ask(), pickle.dumps(optimizer)
    monkeypatch.setattr(Space, "place", lambda self, z: np.nextafter(place(self, z), 1))
    with pytest.warns(fle.ReplayWarning, match="request 0 comes out differently"):
        loaded = pickle.loads(saved)
    assert loaded.pending == pending
    history = fle.run(loaded, blend).history
    assert len(history) == 12
    np.testing.assert_array_equal(history.x[: len(told)], told.x)
