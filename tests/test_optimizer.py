"""The generator, the shell and the records, one behaviour at a time."""

import copy
import inspect
import pickle
import re
import threading
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pandas as pd
import pytest

import fle_asktell as fle
from fle_asktell.runtime.gate import Gate
from tests.support import assert_same_run, blend, blend_settings, sphere


def test_search_is_a_plain_generator_that_returns_the_result():
    generator = fle.search(**blend_settings())
    assert inspect.isgenerator(generator)
    batch = next(generator)
    with pytest.raises(StopIteration) as end:
        while True:
            assert batch.points.shape == (len(batch), 5) == (len(batch.purposes), 5)
            values = np.array([blend(x) for x in batch.points])
            batch.points[:] = 0
            batch = generator.send(values)
    assert_same_run(end.value.value, fle.minimize(blend, **blend_settings()))


@pytest.mark.parametrize("sent", [None, 1.0, [], [1.0, 2.0], "1", ["1"]])
def test_a_wrong_send_is_explained(sent):
    generator = fle.search([1, 2])
    next(generator)
    with pytest.raises(fle.InputError, match=r"one for each point|one real number"):
        generator.send(sent)


def test_a_whole_stencil_is_handed_out_at_once():
    optimizer = fle.Optimizer(**blend_settings(preset="paper"))
    (start,) = optimizer.ask()
    assert (optimizer.ask(), optimizer.done) == ([], False)
    optimizer.tell(start, blend(start.x))
    assert [request.purpose for request in optimizer.ask()] == [fle.Purpose.DIFFERENCE] * 4


def test_an_exception_in_the_objective_loses_nothing():
    calls = []

    def flaky(x):
        calls.append(x)
        if len(calls) == 3:
            raise OSError("licence server down")
        return blend(x)

    optimizer = fle.Optimizer(**blend_settings())
    with pytest.raises(OSError, match="licence"):
        fle.run(optimizer, flaky)
    assert optimizer.result.nfev == 2
    result = fle.run(optimizer, flaky)
    assert_same_run(result, fle.minimize(blend, **blend_settings()))
    assert len(calls) == result.nfev + 1


def test_a_run_inside_the_objective_does_not_disturb_the_outer_one():
    def nested(x):
        fle.minimize(sphere, [1.0], max_evaluations=5)
        return blend(x)

    settings = blend_settings(max_evaluations=30)
    assert_same_run(fle.minimize(nested, **settings), fle.minimize(blend, **settings))


def test_the_seed_decides_the_polls():
    first, second = (
        fle.minimize(sphere, [1, 2], preset="low-eval", rng=seed, max_evaluations=2)
        for seed in (0, 1)
    )
    assert not np.array_equal(first.history.x, second.history.x)


def test_the_objective_runs_under_the_caller_s_floating_point_settings():
    def check(x):
        assert np.geterr()["over"] == "raise"
        return blend(x)

    with np.errstate(all="raise"):
        assert fle.minimize(check, **blend_settings()).success


def test_a_result_is_a_frozen_snapshot():
    optimizer = fle.Optimizer([1, 2], rng=0)
    optimizer.tell(optimizer.ask()[0], 5)
    early = optimizer.result
    final = fle.run(optimizer, sphere)
    assert (early.nfev, early.fun, early.status) == (1, 5, fle.Status.RUNNING)
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        final.fun = 0
    with pytest.raises(ValueError, match="read-only"):
        final.history.x[0] = 0
    assert_same_run(pickle.loads(pickle.dumps(final)), final)


def test_a_result_prints_as_a_short_summary():
    text = str(fle.minimize(sphere, np.ones(200), max_evaluations=3))
    assert "status   budget spent" in text
    assert "nfev     3" in text
    assert "and 185 more" in text
    assert len(text.splitlines()) <= 26


def test_requests_can_be_keys():
    optimizer = fle.Optimizer([1, 2])
    assert set(optimizer.ask()) == set(optimizer.pending) != set()


SHORT = blend_settings(batch_size=3, max_evaluations=24)


def in_mid_batch():
    """One failure is told, one request is pending, and the rest of the batch is not handed out."""
    optimizer = fle.Optimizer(**SHORT)
    fle.run(optimizer, blend, callback=lambda result: True)
    optimizer.tell(optimizer.ask(2)[1], None, reason="no licence")
    return optimizer


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda o: pickle.loads(pickle.dumps(o))]
)
def test_a_copy_in_mid_run_continues_identically(clone):
    optimizer = in_mid_batch()
    twin, pending = clone(optimizer), optimizer.pending
    assert twin.pending == pending != []
    result = fle.run(twin, blend)
    assert optimizer.pending == pending
    assert_same_run(result, fle.run(optimizer, blend))
    assert list(result.history.reason[result.history.failed]) == ["no licence"]
    assert clone(twin).done
    assert_same_run(clone(twin).result, result)


def test_ctrl_c_inside_the_method_loses_no_value(monkeypatch):
    expected, recall = fle.minimize(blend, **SHORT), Gate.recall
    optimizer, calls = fle.Optimizer(**SHORT), []

    def interrupt(gate, ids):
        if len(gate.ledger) > 8:
            raise KeyboardInterrupt
        recall(gate, ids)

    def count(x):
        calls.append(x)
        return blend(x)

    with monkeypatch.context() as patch:
        patch.setattr(Gate, "recall", interrupt)
        for _ in range(2):  # The result stays in reach, also of a fault that comes every time.
            with pytest.raises(KeyboardInterrupt):
                fle.run(optimizer, count)
            assert (optimizer.result.nfev, optimizer.pending) == (len(calls), [])
    assert_same_run(fle.run(optimizer, count), expected)
    assert len(calls) == expected.nfev


def test_several_threads_share_one_optimizer():
    optimizer, told = fle.Optimizer(**SHORT), []
    together = threading.Barrier(4, timeout=60)

    def work():
        while not optimizer.done:
            together.wait()
            for request in optimizer.ask(1):
                optimizer.tell(request, blend(request.x))
                told.append(request.id)
            assert optimizer.result.nfev <= 24
            together.wait()

    with ThreadPoolExecutor(4) as pool:
        for worker in [pool.submit(work) for _ in range(4)]:
            worker.result()
    assert sorted(told) == list(range(optimizer.result.nfev))
    assert_same_run(optimizer.result, fle.minimize(blend, **SHORT))


@pytest.mark.parametrize(("value", "reason"), [(1.0, "slow"), (None, OSError())])
def test_a_reason_is_text_about_a_failure(value, reason):
    optimizer = fle.Optimizer([1, 2])
    (request,) = optimizer.ask()
    with pytest.raises(fle.InputError, match="reason"):
        optimizer.tell(request, value, reason=reason)
    assert optimizer.pending == [request]


def test_the_history_loads_into_a_data_frame():
    history = in_mid_batch().result.history
    table = pd.DataFrame(history.columns())
    assert list(table)[:6] == ["id", "fun", "failed", "purpose", "reason", "x0"]
    assert list(table.reason[table.failed]) == ["no licence"]
    np.testing.assert_array_equal(table.filter(regex=r"^x\d"), history.x)


def test_a_pickle_names_no_private_class():
    optimizer = fle.Optimizer(**SHORT, options=fle.Options(first_step=0.5))
    fle.run(optimizer, blend)
    names = re.findall(rb"fle_asktell[\w.]*", pickle.dumps([optimizer, fle.Options()]))
    assert set(names) == {b"fle_asktell.optimizer", b"fle_asktell"}
