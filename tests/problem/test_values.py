"""Values with parts or outputs: their shapes, their errors, and how they are kept."""

import asyncio
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds

import fle_asktell as fle
from tests.support import assert_same_run

BOTH = {"combine": "squares", "limits": [(None, 1), (None, None)], "rng": 0}


def simulate(x):
    return None if hash(x[1]) % 7 == 1 else x - [3, 4], [x @ x, x[0]]


def told(value, **settings):
    optimizer = fle.Optimizer([0, 0], **settings)
    optimizer.tell(optimizer.ask()[0], value)
    return optimizer


@pytest.mark.parametrize(
    "parts",
    [[1, 2, 3, 4], (1, 2, 3, 4), np.array([[1, 2], [3, 4]]), pd.Series([1, 2, 3, 4], list("abcd"))],
)
def test_parts_come_in_any_shape(parts):
    result = told(parts, combine="squares").result
    assert (result.fun, result.parts.tolist()) == (30, [1, 2, 3, 4])


def test_the_caller_s_array_is_copied():
    parts, outputs = np.array([1.0, 2.0]), np.array([0.5, 1.0])
    optimizer = told((parts, outputs), **BOTH)
    parts[:] = outputs[:] = 9
    assert optimizer.result.parts.tolist() == [1, 2]
    assert optimizer.result.outputs.tolist() == [0.5, 1]


@pytest.mark.parametrize("value", [None, np.nan, [1, np.nan], [-np.inf, 1], [1e200, 1], [1, None]])
def test_one_bad_part_fails_the_evaluation(value):
    assert told(value, combine="squares").result.history.failed.tolist() == [True]


@pytest.mark.parametrize(
    ("settings", "first", "wrong", "complaint"),
    [
        ({"combine": "abs"}, [1, 2], [1, 2, 3], "3 parts, but earlier ones had 2"),
        ({"combine": "abs"}, [1, 2], 3, "must be a vector of parts"),
        ({"combine": "abs"}, None, np.zeros(100_001), "the most is 100,000"),
        ({}, 1, [1, 2], "set combine"),
        ({}, 1, (1, [2, 3]), "set limits"),
        ({"limits": (0, 1)}, (1, [1]), 1, r"must be a pair \(value, outputs\)"),
        ({"limits": (0, 1)}, (1, [1]), (1, [1, 2]), "2 outputs, but the limits are for 1"),
        ({"limits": [(0, 1)] * 2}, None, (1, [1]), "1 outputs, but the limits are for 2"),
        ({"limits": (0, 1)}, None, (1, {"stress": 1}), "Give limits as a mapping"),
    ],
)
def test_a_wrong_shape_changes_nothing(settings, first, wrong, complaint):
    optimizer = told(first, **settings)
    request = optimizer.ask()[0]
    with pytest.raises(fle.InputError, match=complaint):
        optimizer.tell(request, wrong)
    assert request in optimizer.pending
    assert optimizer.result.nfev == 1


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"combine": "square"}, "squares"),
        ({"limits": [(0, 1), (2, 1)]}, r"outputs\[1\]: no number lies between"),
        ({"limits": [0, 1, 2]}, "its shape is"),
        ({"limits": (np.nan, 1)}, "NaN"),
        ({"limit_tolerance": 1e-3}, "there are none"),
        ({"limits": (0, 0), "limit_tolerance": 0}, "positive"),
        ({"limits": (0, 1), "preset": "paper"}, "takes no limits"),
    ],
)
def test_wrong_settings(settings, complaint):
    with pytest.raises(fle.InputError, match=complaint):
        fle.Optimizer([0], **settings)


def test_limits_are_given_as_bounds_are():
    result = told((1, [5, 5]), limits=Bounds([0, 6], [4, np.inf])).result
    assert (result.violation, result.limits.lb.tolist()) == (1, [0, 6])


def test_an_equality_has_a_tolerance_and_an_inequality_has_none():
    assert told((1, [1.05]), limits=(1, 1), limit_tolerance=0.1).result.violation == 0
    assert told((1, [1.05]), limits=(0, 1), limit_tolerance=0.1).result.violation > 0


def test_other_parts_with_the_same_sum_are_a_conflict():
    with pytest.raises(fle.ConflictingValueError):
        told([1, 2], combine="abs").tell(0, [2, 1])


def test_the_history_s_columns():
    columns = told(([1, 2], [3, 4]), **BOTH).result.history.columns()
    row = pd.DataFrame(columns).loc[0, ["part0", "part1", "output0", "output1", "violation"]]
    assert row.tolist() == [1, 2, 3, 4, 2]


@pytest.mark.parametrize("mode", [{}, {"batch_size": 3, "lockstep": False}], ids=str)
def test_a_journal_a_pickle_and_the_generator_make_the_same_run(mode, tmp_path):
    settings, path = BOTH | mode, tmp_path / "run.jsonl"
    whole = fle.minimize(simulate, [0, 0], **settings)
    with fle.Optimizer([0, 0], journal=path, **settings) as early:
        fle.run(early, simulate, callback=lambda result: result.nfev > 8)
    for optimizer in (pickle.loads(pickle.dumps(early)), fle.Optimizer.resume(path)):
        result = fle.run(optimizer, simulate)
        assert_same_run(result, whole)
        np.testing.assert_array_equal(result.history.parts, whole.history.parts)
        np.testing.assert_array_equal(result.history.outputs, whole.history.outputs)
    assert whole.history.failed.any()


def test_the_generator_and_asyncio():
    async def later(x):
        return simulate(x)

    whole, generator = fle.minimize(simulate, [0, 0], **BOTH), fle.search([0, 0], **BOTH)
    assert_same_run(asyncio.run(fle.minimize_async(later, [0, 0], **BOTH)), whole)
    batch = next(generator)
    with pytest.raises(StopIteration) as end:
        while True:
            batch = generator.send([simulate(x) for x in batch.points])
    assert_same_run(end.value.value, whole)


def test_a_history_is_judged_by_the_new_limits():
    first = fle.minimize(simulate, [0, 0], **BOTH)
    tighter = BOTH | {"limits": [(None, 0.25), (None, None)]}
    pair = first.history.x, [simulate(x) for x in first.history.x]
    for history in (first, pair):
        result = fle.minimize(simulate, [0, 0], history=history, **tighter)
        assert result.x == pytest.approx([0.3, 0.4], abs=1e-4)
        assert result.nfev < first.nfev


def test_a_history_without_the_vectors_is_refused():
    plain = fle.minimize(lambda x: x @ x, [1, 1], max_evaluations=3)
    with pytest.raises(fle.InputError, match="history"):
        fle.Optimizer([0, 0], history=plain, combine="squares")
