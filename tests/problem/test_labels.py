"""What comes with labels is matched by them, in any order."""

import pickle
from collections import namedtuple
from itertools import permutations

import numpy as np
import pytest
from pandas import DataFrame, Series

import fle_asktell as fle
from tests.support import assert_same_run

START = {"a": 1.0, "b": 20.0, "c": 300.0}
BOUNDS = {"a": (0.5, 4), "b": (5, 40), "c": (50, 400)}
BY_NAME = {
    "scale": {"a": 0.5, "b": 3.0, "c": 40.0},
    "log": {"a": True, "b": False, "c": False},
    "discrete": {"a": None, "b": None, "c": 10},
}
ORDERS = list(map(list, permutations(START)))[1:]


def bowl(x):
    return float(np.sum(np.log(list(x.values()) if isinstance(x, dict) else x) ** 2))


def run(x0, **settings):
    return fle.minimize(bowl, x0, max_evaluations=12, rng=0, **settings)


@pytest.mark.parametrize("order", ORDERS[::3])
def test_the_start_and_the_settings(order):
    wanted, start = run(START, bounds=BOUNDS, **BY_NAME), Series(START)
    shuffled = {name: Series(each)[order] for name, each in BY_NAME.items()}
    assert_same_run(run(start[order], bounds=BOUNDS, **shuffled), wanted)
    table = DataFrame(BOUNDS, index=["min", "max"])[order]
    sides = table.loc["min"], table.loc["max"][::-1]
    for bounds in (Series(BOUNDS)[order], table, table.T, sides):
        for x0 in (START, start):
            assert_same_run(run(x0, bounds=bounds, **shuffled), wanted)


def test_labels_give_no_names():
    seen = []
    bounds = Series({"min": 0, "max": 500})
    fle.minimize(lambda x: seen.append(x), Series(START), bounds=bounds, max_evaluations=1)
    assert seen[0].tolist() == [1, 20, 300]
    assert fle.Optimizer(START, bounds=bounds).ask()[0].params == START


def test_a_start_with_a_text():
    start = Series({"metal": "lead", "t": 0.2})
    optimizer = fle.Optimizer(start, bounds={"t": (0, 1)}, discrete={"metal": ["tin", "lead"]})
    assert optimizer.ask()[0].params == dict(start)


@pytest.mark.parametrize(
    ("labels", "message"),
    [("abd", "Unknown variable 'd'"), ("abcd", "Unknown variable 'd'"), ("ab", "lacks the var")],
)
def test_a_start_with_other_labels_is_refused(labels, message):
    with pytest.raises(fle.InputError, match=message):
        fle.Optimizer(Series(1.0, list(labels)), bounds=BOUNDS)


def test_a_label_that_comes_twice_is_refused():
    with pytest.raises(fle.InputError, match="must differ"):
        fle.Optimizer(START).add(Series([1, 2, 3], list("baa")), 1)


@pytest.mark.parametrize("x0", [START, Series(START)], ids=["names", "labels"])
@pytest.mark.parametrize("order", ORDERS)
def test_points(x0, order):
    row = Series(START | {"yield": 7})[[*order, "yield"]]
    table, fields = row.to_frame().T, namedtuple("Row", order)(*row[order])
    for point in (row, row[order], table, fields):
        added = pickle.loads(pickle.dumps(fle.Optimizer(x0)))
        added.add(point, 7)
        assert added.result.history.x.tolist() == [[1, 20, 300]]
    earlier = fle.minimize(lambda x: 7, row[order], max_evaluations=1)
    for history in (([row], [7]), ([fields], [7]), (table, [7]), earlier):
        assert fle.Optimizer(x0, history=history).result.history.x.tolist() == [[1, 20, 300]]


@pytest.mark.parametrize("shape", [dict, Series, lambda limits: DataFrame(limits).T])
def test_outputs_and_their_tolerances(shape):
    limits, tolerance = shape({"p": (1, 1), "q": (2, 2)}), Series({"q": 0.5, "p": 0.01})
    optimizer = fle.Optimizer([0], limits=limits, limit_tolerance=tolerance)
    optimizer.tell(optimizer.ask()[0], (0, Series({"q": 2.25, "p": 1})))
    assert (dict(optimizer.result.outputs), optimizer.result.violation) == ({"p": 1, "q": 2.25}, 0)

    other = fle.Optimizer([0], limits={"q": None, "p": None})
    other.tell(other.ask()[0], (0, optimizer.result.outputs))
    assert other.result.outputs.tolist() == [2.25, 1]


@pytest.mark.parametrize("name", ["id", "fun", "failed", "purpose", "reason", "violation", "part0"])
@pytest.mark.parametrize("shape", [dict, DataFrame])
def test_the_columns_of_a_history_come_back_whatever_the_names(name, shape):
    def simulate(p):
        if p["b"] > 2:
            raise ValueError("too high")
        return [p[name] - 2, p["b"]], {"b": 3 * p["b"], "load": p[name]}

    x0 = {name: 1.5, "b": 2.0}
    settings = {"combine": "squares", "limits": {"b": (None, 7), "load": (0, None)}, "rng": 0}
    first = fle.minimize(simulate, x0, max_evaluations=9, catch=ValueError, **settings).history
    assert first.failed.any()
    table = shape(first.columns())
    second = fle.Optimizer(x0, history=table, **settings).result.history
    for key in ("x", "fun", "parts", "outputs", "reason"):
        np.testing.assert_array_equal(getattr(second, key), getattr(first, key))
    frame = DataFrame(table)
    for points in (table, frame.to_dict("records"), [row for _, row in frame.iterrows()]):
        history = fle.Optimizer(x0, history=(points, first.fun)).result.history
        np.testing.assert_array_equal(history.x, first.x)


def test_one_column_is_not_both_a_variable_and_the_values():
    with pytest.raises(fle.InputError, match=r"fun \(variable\)"):
        fle.Optimizer({"fun": 1}, history={"fun": [2.0]})


def test_the_columns_of_a_run_with_no_names_come_back():
    first = run([1, 2], bounds=(0.5, 3))
    again = fle.Optimizer([1, 2], history=DataFrame(first.history.columns())).result
    np.testing.assert_array_equal(again.history.x, first.history.x)
