"""A choice is known by its text, whatever becomes of its list."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas
import pytest

import fle_asktell as fle

COSTS = {"steel": 3.0, "aluminium": 0.0, "titanium": 5.0, "brass": 1.0, "lead": 4.0}


def cost(p):
    return COSTS[p["metal"]] + (p["t"] - 0.3) ** 2


def settings(*metals, **more):
    return {"bounds": {"t": (0, 1)}, "discrete": {"metal": metals}, "rng": 0} | more


def evaluations(result):
    """After a check that each value is that of its own text."""
    rows = pandas.DataFrame(result.history.columns()).to_dict("records")
    assert [row["fun"] for row in rows] == list(map(cost, rows))
    return {(row["metal"], row["t"]) for row in rows}


def test_any_series_of_lists_keeps_each_value_with_its_text(tmp_path):
    rng, seen, path = np.random.default_rng(0), set(), tmp_path / "run.jsonl"
    for _ in range(5):
        metals = rng.permutation(list(COSTS))[: rng.integers(1, 5)].tolist()
        own = settings(*metals, journal=path, max_evaluations=2_000)
        with fle.Optimizer(amend=True, **own) as optimizer:
            optimizer.add(point := {"metal": metals[0], "t": rng.random()}, cost(point))
            result = fle.run(optimizer, cost)
        assert result.params["metal"] == min(metals, key=COSTS.get)
        assert seen < (seen := evaluations(result))
        copy = pickle.loads(pickle.dumps(optimizer))
        for other in (copy, fle.Optimizer.resume(path), fle.Optimizer(**own)):
            assert (evaluations(other.result), other.result.params) == (seen, result.params)


def test_the_values_of_a_text_count_again_when_it_is_back(tmp_path):
    more = {"journal": tmp_path / "run.jsonl", "amend": True}
    first = fle.minimize(cost, **settings("steel", "aluminium", **more))
    second = fle.minimize(cost, **settings("steel", "titanium", **more))
    assert second.params["metal"] == "steel"
    assert "metal does not list cannot be the answer: 'aluminium'" in second.message
    third = fle.Optimizer(**settings("aluminium", "titanium", **more)).result
    assert (third.params, third.fun) == (first.params, first.fun)


def test_a_pending_request_keeps_its_text(tmp_path):
    more = {"journal": tmp_path / "run.jsonl", "amend": True}
    with fle.Optimizer(**settings("aluminium", **more)) as optimizer:
        request = optimizer.ask()[0]
    with fle.Optimizer(**settings("steel", "aluminium", **more)) as optimizer:
        assert optimizer.pending[0].params == request.params
    with fle.Optimizer(**settings("steel", "titanium", **more)) as optimizer:
        assert not optimizer.pending
        optimizer.tell(request, cost(request.params))
        optimizer.add({"metal": "aluminium", "t": 0.3}, 0.0)
        assert evaluations(optimizer.result) == {("aluminium", 0.5), ("aluminium", 0.3)}
        assert fle.run(optimizer, cost).params["metal"] == "steel"
        with pytest.raises(fle.InputError, match="Did you mean 'steel'"):
            optimizer.add({"metal": "stel", "t": 0.3}, 0.0)


@pytest.mark.parametrize(
    "shape",
    [
        lambda result: result,
        lambda result: result.history.columns(),
        lambda result: (pandas.DataFrame(result.history.columns()), result.history.fun),
        lambda result: (
            pandas.DataFrame(result.history.columns())[["t", "metal"]].to_numpy(),
            result.history.fun,
        ),
    ],
)
def test_a_history_may_have_a_text_that_is_gone(tmp_path, shape):
    first = fle.minimize(cost, **settings("steel", "aluminium"))
    more = {"journal": tmp_path / "run.jsonl", "history": shape(first)}
    second = fle.minimize(cost, **settings("titanium", "steel", **more))
    assert second.params["metal"] == "steel"
    assert evaluations(first) < evaluations(second)
    assert evaluations(fle.Optimizer.resume(more["journal"]).result) == evaluations(second)
    third = fle.Optimizer(**settings("brass", "aluminium", history=second)).result
    assert third.params == first.params


def test_another_text_in_the_history_is_another_run(tmp_path):
    def opened(metal):
        history = [{"metal": metal, "t": 0.5}], [1.0]
        return fle.Optimizer(**settings("steel", journal=tmp_path / "run.jsonl", history=history))

    opened("lead").close()
    with pytest.raises(fle.JournalError, match="'lead' there and 'brass' here"):
        opened("brass")


@pytest.mark.filterwarnings("ignore::fle_asktell.ReplayWarning")
def test_a_journal_from_when_a_text_inherited_its_place(tmp_path):
    """It was amended from steel and aluminium to steel and titanium, after 6 of 9 evaluations."""
    path = shutil.copy(Path(__file__).with_name("replaced-text.jsonl"), tmp_path)
    result = fle.Optimizer.resume(path).result
    assert (len(evaluations(result)), result.params["metal"]) == (9, "steel")
    assert fle.run(fle.Optimizer.resume(path, max_evaluations=200), cost).success
