"""What a new strategy can count on, shown by small ones."""

import copy

import attrs
import numpy as np
import pytest

import fle_asktell as fle
from fle_asktell.record.stops import BUDGET_SPENT, CONVERGED, OVERTAKEN
from fle_asktell.runtime.serving import served
from fle_asktell.runtime.spec import Objective
from fle_asktell.steps.protocol import chosen
from fle_asktell.strategies.strategy import Strategy

modes = pytest.mark.parametrize("lockstep", [True, False])


@pytest.fixture
def plugged_in(monkeypatch):
    """Makes an optimizer whose strategy runs the given search."""

    def make(search, **settings):
        class Own(Strategy):
            def run(self):
                yield from self.context.serve([search(self)])
                return BUDGET_SPENT

        monkeypatch.setattr("fle_asktell.engine.engine.strategy_for", Own)
        return fle.Optimizer([1.0], bounds=[(0, 10)], rng=0, **settings)

    return make


def choosing(choose):
    def search(strategy):
        context = strategy.context
        gate = context.gate(strategy.spec)
        while context.has_budget:
            count = min(context.plan.batch_size, context.budget_left)
            yield from served(gate, chosen(lambda: choose(context), fle.Purpose.SAMPLE, count))

    return search


@modes
def test_each_choice_sees_the_pending_points_and_the_budget(plugged_in, lockstep):
    seen = []

    def choose(context):
        seen.append((context.pending.ravel().tolist(), context.budget_left))
        return np.array([float(len(seen))])

    optimizer = plugged_in(choosing(choose), batch_size=3, max_evaluations=4, lockstep=lockstep)
    assert fle.run(optimizer, lambda x: x[0]).history.x.ravel().tolist() == [1, 2, 3, 4]
    assert seen == [([], 4), ([1], 3), ([1, 2], 2), ([], 1)]


@modes
def test_a_replay_takes_each_choice_from_the_record(plugged_in, lockstep, tmp_path):
    unrepeatable, calls = np.random.default_rng(0), []

    def choose(context):
        calls.append(context.requested)
        return unrepeatable.uniform(0, 10, 1)

    settings = {"batch_size": 2, "lockstep": lockstep, "journal": tmp_path / "run"}
    with plugged_in(choosing(choose), max_evaluations=8, **settings) as optimizer:
        for request in optimizer.ask():
            optimizer.tell(request, request.x[0])
        pending = optimizer.ask()
    for again in (copy.copy(optimizer), fle.Optimizer.resume(tmp_path / "run")):
        np.testing.assert_equal([each.x for each in again.pending], [each.x for each in pending])
        again.close()
    assert calls == [0, 1, 2, 3]


def test_a_choice_outside_the_region_is_moved_into_it(plugged_in):
    assert plugged_in(choosing(lambda _: np.array([11.0]))).ask()[0].x.tolist() == [10]


@modes
def test_a_replicate_is_a_request_of_its_own_at_the_same_point(plugged_in, lockstep):
    answers = []

    def search(strategy):
        gate = strategy.context.gate(strategy.spec)
        answers[:] = yield from served(gate, strategy.context.replicate(-1, count=2))

    optimizer = plugged_in(search, history=([[np.pi]], [5]), batch_size=2, lockstep=lockstep)
    for request, value in zip(optimizer.ask(), (6, 4), strict=True):
        optimizer.tell(request, value)
    result = copy.copy(optimizer).result
    assert [(point.id, point.value) for point in answers] == [(0, 6), (1, 4)]
    assert (result.history.x.ravel().tolist(), result.fun, result.nfev) == ([np.pi] * 3, 4, 2)


def test_each_search_minimises_its_own_objective_and_the_run_s_order_picks_the_answer(plugged_in):
    ends = []

    def search(strategy):
        for weight in (1.0, 3.0):
            objective = Objective("max", weights=np.array([1.0, weight]))
            spec = attrs.evolve(strategy.spec, objective=objective)
            ends.append((yield from strategy.context.spawn(spec).finish()).x[0])

    result = fle.run(plugged_in(search, combine="max"), lambda x: [x[0], 8 - x[0]])
    assert ends == pytest.approx([4, 6])
    assert result.x == pytest.approx([4])


def test_a_result_stays_as_it_was_while_its_search_goes_on(plugged_in):
    results = []

    def search(strategy):
        own = strategy.first()
        results.append((yield from own.advance(lambda now: now.cost >= 2)))
        results.append((yield from own.finish()))

    fle.run(plugged_in(search), lambda x: np.cosh(x[0] - 7))
    paused, final = results
    assert (paused.stop.status, paused.cost, len(paused.points)) == (fle.Status.RUNNING, 2, 2)
    assert (paused.report.iterations, paused.is_confirmed, final.is_confirmed) == (0, False, True)
    assert final.x == pytest.approx([7])
    assert paused.value == np.cosh(paused.x[0] - 7) > final.value


def test_no_claim_stands_against_a_lower_point_that_was_evaluated_for_another_purpose(plugged_in):
    seen = []

    def search(strategy):
        first = yield from strategy.finish(strategy.first())
        seen.append(strategy.verdict())
        gate = strategy.context.gate(strategy.spec)
        yield from served(gate, chosen(lambda: np.array([9.0]), fle.Purpose.SAMPLE))
        seen.extend([strategy.verdict(), strategy.follow_up(first).result.x[0]])

    fle.run(plugged_in(search), lambda x: -5 if x[0] == 9 else (x[0] - 1.5) ** 2)
    assert seen == [CONVERGED, OVERTAKEN, 9]
