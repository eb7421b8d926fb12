"""Evaluations that nobody asked for."""

import pickle

import numpy as np
import pytest

import fle_asktell as fle
from tests.support import assert_same_run

MODES = [{}, {"batch_size": 3}, {"batch_size": 3, "lockstep": False}]
SETTINGS = {"x0": [2, 2], "bounds": (-3, 3), "rng": 0}


def wells(x):
    """The start leads to the higher of two minima, near (1, 1). The lower is near (-1, 1)."""
    return (x[0] ** 2 - 1) ** 2 + x[0] / 4 + (x[1] - 1) ** 2


def midway(**settings):
    """With values told, and requests out."""
    optimizer = fle.Optimizer(**SETTINGS | {"scale": 0.3} | settings)
    for _ in range(5):
        for request in optimizer.ask():
            optimizer.tell(request, wells(request.x))
    assert optimizer.ask()
    return optimizer


@pytest.mark.parametrize("mode", MODES, ids=str)
def test_a_better_point_redirects_the_search_and_loses_no_request(mode):
    assert fle.run(midway(**mode), wells).x[0] > 0
    optimizer = midway(**mode)
    pending, told = optimizer.pending, optimizer.result.nfev
    optimizer.add([-1, 1], wells([-1, 1]))
    assert (optimizer.pending, optimizer.result.nfev, optimizer.result.fun) == (
        pending,
        told,
        -0.25,
    )
    result = fle.run(optimizer, wells)
    assert result.success
    assert result.x == pytest.approx([-1.0299, 1], abs=1e-3)
    assert {request.id for request in pending} <= set(result.history.id)


@pytest.mark.parametrize("mode", MODES, ids=str)
def test_any_other_point_is_kept_and_costs_nothing(mode):
    optimizer = midway(**mode)
    optimizer.add({"x0": 3, "x1": -3}, 80.75)
    optimizer.add([0, -3], None, reason="crashed")
    optimizer.add([9, 9], -100)
    result, alone = fle.run(optimizer, wells), fle.run(midway(**mode), wells)
    assert np.array_equal(result.history.x[2:], alone.history.x)
    assert (result.fun, result.nfev, result.set_aside) == (alone.fun, alone.nfev, 1)
    assert result.history.id[:3].tolist() == [-2, -1, 0]
    assert result.history.reason[:2].tolist() == ["crashed", ""]


@pytest.mark.parametrize("mode", MODES, ids=str)
def test_it_is_durable_and_replays_exactly(mode, tmp_path):
    def enriched(**settings):
        optimizer = midway(**mode, **settings)
        for x in ([3, 3], [-1, 1], [-3, 3]):
            optimizer.add(x, wells(x))
        optimizer.tell(request := optimizer.pending[0], wells(request.x))
        optimizer.ask()
        optimizer.add([0, 3], wells([0, 3]))
        return optimizer

    with enriched(journal=tmp_path / "run.jsonl") as first:
        copy = pickle.loads(pickle.dumps(first))
    reopened = fle.Optimizer(**SETTINGS, scale=0.3, journal=tmp_path / "run.jsonl", **mode)
    whole = fle.run(enriched(), wells)
    assert whole.history.x[:4].tolist() == [[0, 3], [-3, 3], [-1, 1], [3, 3]]
    assert_same_run(fle.run(reopened, wells), whole)
    assert_same_run(fle.run(copy, wells), whole)


def test_before_the_first_ask_it_is_a_history():
    points = np.random.default_rng(0).uniform(-3, 3, (30, 2))
    optimizer = fle.Optimizer(**SETTINGS)
    for x in points:
        optimizer.add(x, wells(x))
    history = points[::-1], [wells(x) for x in points[::-1]]
    assert_same_run(fle.run(optimizer, wells), fle.minimize(wells, history=history, **SETTINGS))


def test_only_a_better_point_reopens_a_finished_run(tmp_path):
    optimizer = midway(journal=tmp_path / "run.jsonl")
    fle.run(optimizer, wells)
    optimizer.add([0, 0], 2)
    assert fle.Optimizer.resume(tmp_path / "run.jsonl").done
    optimizer.add([-1, 1], -0.25)
    assert not optimizer.done
    assert fle.run(optimizer, wells).fun < -0.25


def test_it_is_outside_the_budget():
    optimizer = fle.Optimizer(**SETTINGS, max_evaluations=3)
    fle.run(optimizer, wells)
    optimizer.add([-1, 1], -0.25)
    assert optimizer.done
    assert (optimizer.result.nfev, optimizer.result.fun) == (3, -0.25)


def test_a_known_point_adds_nothing_and_a_pending_one_is_told():
    optimizer = midway()
    request, count = optimizer.pending[0], len(optimizer.result.history)
    for x in (request.x, request.x, [2, 2], [3, 3], [3, 3]):
        optimizer.add(x, wells(x))
    assert request not in optimizer.pending
    assert len(optimizer.result.history) == count + 2


def test_a_low_value_that_breaks_a_limit_is_no_better():
    optimizer = fle.Optimizer({"a": 1}, limits={"g": (None, 0)}, maximize=True)
    optimizer.tell(optimizer.ask()[0], (1, {"g": -1}))
    optimizer.add({"a": 5}, (9, {"g": 2}))
    assert (optimizer.result.fun, optimizer.result.history.violation.tolist()) == (1, [2, 0])
    optimizer.add({"a": 2}, (3, {"g": -1}))
    assert optimizer.result.history.fun.tolist() == [3, 9, 1]
    assert optimizer.result.params == {"a": 2}


def test_an_amendment_keeps_it(tmp_path):
    with midway(journal=tmp_path / "run.jsonl") as optimizer:
        optimizer.add([3, 3], 500)
    turned = fle.Optimizer(**SETTINGS, journal=tmp_path / "run.jsonl", maximize=True, amend=True)
    assert (turned.result.fun, turned.result.x.tolist()) == (500, [3, 3])


@pytest.mark.parametrize(
    ("x", "value", "complaint"),
    [
        ([1], 0, "x must be 2 finite numbers"),
        ([1, np.nan], 0, "x must be 2 finite numbers"),
        ({"x0": 1}, 0, "lacks the variable 'x1'"),
        ({"x0": 1, "x_1": 1}, 0, "Did you mean 'x1'"),
        ([1, 1], "low", "one real number"),
    ],
)
def test_a_wrong_call_changes_nothing(x, value, complaint):
    optimizer = midway()
    with pytest.raises(fle.InputError, match=complaint):
        optimizer.add(x, value)
    assert_same_run(fle.run(optimizer, wells), fle.run(midway(), wells))
