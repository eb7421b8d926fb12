"""Replace, retry and amend in the library."""

import pickle

import numpy as np
import pytest
from scipy.optimize import Bounds

import fle_asktell as fle
from tests.journal.support import snapshot
from tests.support import assert_same_run, blend, blend_settings, fragile

MODES = [{}, {"preset": "paper"}, {"batch_size": 3, "lockstep": False}]
modes = pytest.mark.parametrize("mode", MODES, ids=str)


def early(path, mode, fun=blend):
    optimizer = fle.Optimizer(journal=path, **blend_settings(**mode))
    fle.run(optimizer, fun, callback=lambda result: result.nfev > 8)
    return optimizer


def assert_goes_on_alike(optimizer, path, fun=blend):
    """The optimizer, its pickle and its journal."""
    copies = pickle.loads(pickle.dumps(optimizer)), snapshot(path)
    result = fle.run(optimizer, fun)
    for copy in copies:
        assert_same_run(fle.run(copy, blend), result)
    assert_same_run(snapshot(path).result, result)
    return result


@modes
def test_a_typo_is_replaced(path, mode):
    optimizer = early(path, mode)
    request = (optimizer.pending or optimizer.ask())[0]
    optimizer.tell(request, -1000)
    with pytest.raises(fle.ConflictingValueError, match="replace=True"):
        optimizer.tell(request, blend(request.x))
    optimizer.tell(request, blend(request.x), replace=True)
    assert assert_goes_on_alike(optimizer, path).fun == pytest.approx(0.27, abs=1e-6)


@modes
def test_a_run_that_an_outage_ended_goes_on(path, mode):
    optimizer = early(path, mode | {"max_evaluations": 1000})
    lost = fle.run(optimizer, lambda x: None)
    assert "may be broken" in lost.message or mode == {"preset": "paper"}
    failed = lost.history.id[lost.history.failed].tolist()
    assert [request.id for request in optimizer.retry(failed[:1])] == failed[:1]
    again = optimizer.retry()
    assert [request.id for request in again] == failed[1:]
    assert optimizer.retry() == [] and not optimizer.done
    result = assert_goes_on_alike(optimizer, path)
    assert not result.history.failed.any()
    assert result.fun == pytest.approx(0.27, abs=1e-6)


def test_a_wrong_retry_changes_nothing(path):
    optimizer = early(path, {})
    before = path.read_bytes()
    for ids, complaint in (([0], "has not failed"), ([99], "handed out"), ("0", "integer id")):
        with pytest.raises(fle.InputError, match=complaint):
            optimizer.retry(ids)
    assert path.read_bytes() == before


def test_the_only_value_may_be_replaced_by_one_of_another_length():
    optimizer = fle.Optimizer([0], combine="abs")
    optimizer.tell(optimizer.ask()[0], [1, 2, 3])
    optimizer.tell(0, [1, 2], replace=True)
    assert optimizer.result.parts.tolist() == [1, 2]


@modes
def test_narrower_bounds_keep_every_evaluation_and_bind_every_request(path, mode):
    with early(path, mode) as first:
        out = [*first.pending, *first.ask()]
    known, settings = first.result.history, blend_settings(bounds=Bounds(0, 0.22), **mode)
    with pytest.raises(fle.JournalError, match="amend=True"):
        fle.Optimizer(journal=path, **settings)
    optimizer = fle.Optimizer(journal=path, amend=True, **settings)
    assert optimizer.pending == [request for request in out if request.x.max() <= 0.22]
    for request in out[:1]:
        optimizer.tell(request, blend(request.x))
    simulate = fragile(blend, settings["bounds"], settings["constraints"])
    result = assert_goes_on_alike(optimizer, path, simulate)
    assert result.x == pytest.approx([0.22, 0.22, 0.22, 0.22, 0.12], abs=1e-5)
    np.testing.assert_array_equal(result.history.x[np.isin(result.history.id, known.id)], known.x)
    assert fle.Optimizer(journal=path, **settings).done


def test_other_limits_and_another_combination(path):
    def simulate(x):
        return [0, 1, 5] - x, [x[0]]

    for settings, best in [
        ({"combine": "squares", "limits": (None, None)}, 2),
        ({"combine": "abs", "limits": (None, None)}, 1),
        ({"combine": "max-abs", "limits": (None, 2.2)}, 2.2),
    ]:
        result = fle.minimize(simulate, [9], journal=path, amend=True, rng=0, **settings)
        assert (result.success, result.x[0]) == (True, pytest.approx(best, abs=1e-5))


def test_single_numbers_cannot_become_parts(path):
    early(path, {})
    before = path.read_bytes()
    with pytest.raises(fle.JournalError, match="single numbers"):
        fle.Optimizer(journal=path, amend=True, **blend_settings(combine="abs"))
    assert path.read_bytes() == before
