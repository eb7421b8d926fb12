"""The generator, the shell and the records, one behaviour at a time."""

import inspect
import pickle

import attrs
import numpy as np
import pytest

import fle_asktell as fle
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
    assert " status: budget spent" in text
    assert "   nfev: 3" in text
    assert len(text.splitlines()) <= 8


def test_requests_can_be_keys():
    optimizer = fle.Optimizer([1, 2])
    assert set(optimizer.ask()) == set(optimizer.pending) != set()
