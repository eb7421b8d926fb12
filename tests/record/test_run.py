"""What each event does to the record of a run."""

import numpy as np
import pytest

import fle_asktell as fle
from fle_asktell.journal.pickles import pickled, unpickled
from fle_asktell.problem.settings import read_plan
from fle_asktell.problem.values import Value
from fle_asktell.record import events, stops
from tests.record.support import run_with


def history_of(run, admits=lambda x: True):
    run.table.confine(admits)
    return run.table.history(run.table.ids)


def test_given_evaluations_count_down_and_one_outside_the_region_gets_no_id():
    run = run_with(5, ..., 7, history=([[-1], [-2]], [1, 2]))
    for x in (-3.0, 99.0, -4.0):
        run.apply(events.Added(np.array([x]), Value(-x), None, redirects=False))
    history = history_of(run, admits=lambda x: x[0] < 10)
    assert history.id.tolist() == [-4, -3, -2, -1, 0, 2]
    assert history.fun.tolist() == [4, 3, 1, 2, 5, 7]
    assert history.x.ravel().tolist() == [-4, -3, -1, -2, 0, 2]
    assert (run.table.set_aside, run.table.given_ids(run.epoch.given)) == (1, range(-2, 0))


def test_a_correction_leaves_an_earlier_history_as_it_was():
    run = run_with([1, 2], [3, 4], combine="max")
    before = history_of(run)
    run.apply(events.Replaced((events.Told(0, run.table.form.read([5, 6])),)))
    assert (before.parts.tolist(), before.fun.tolist()) == ([[1, 2], [3, 4]], [2, 4])
    assert history_of(run).parts.tolist() == [[5, 6], [3, 4]]
    assert list(run.table.told) == [1, 0]


def test_the_only_value_may_be_replaced_by_one_of_another_length():
    run = run_with([1, 2], None, combine="max")
    run.apply(events.Replaced((events.Told(0, run.table.form_without([0]).read([5, 6, 7])),)))
    np.testing.assert_equal(history_of(run).parts, [[5, 6, 7], [np.nan] * 3])


@pytest.mark.parametrize(
    ("event", "begins_anew", "stays_ended"),
    [
        (events.Told(2, Value(3.0)), False, True),
        (events.Added(np.ones(1), Value(0.0), None, redirects=False), False, True),
        (events.Added(np.ones(1), Value(0.0), None, redirects=True), True, False),
        (events.Retried((1,)), True, False),
        (events.Replaced((events.Told(0, Value(2.0)),)), True, False),
        (events.Amended(read_plan([0.0], {"bounds": [(0, 1)]})), True, False),
        (events.Rebudgeted(9), False, False),
        (events.Diverged(), True, True),
    ],
)
def test_an_event_and_the_pickle_of_its_run_agree_on_what_follows(event, begins_anew, stays_ended):
    run = run_with(1, None, ...)
    run.apply(events.Ended(stops.CONVERGED, events.Findings()))
    run.apply(event)
    for each in (run, unpickled(pickled(run)).run):
        assert (each.epoch.requested, each.end is not None) == (3 * begins_anew, stays_ended)
        np.testing.assert_equal(history_of(each).columns(), history_of(run).columns())


def test_an_amendment_that_does_not_fit_changes_nothing():
    run = run_with(1, 2)
    with pytest.raises(fle.InputError, match="combine needs parts"):
        run.apply(events.Amended(read_plan([0.0], {"combine": "max"})))
    assert (run.plan.form.combine, history_of(run).fun.tolist()) == (None, [1, 2])
