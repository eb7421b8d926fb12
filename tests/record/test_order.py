"""Which evaluation is the best, and what a run may claim of it."""

import attrs
import numpy as np
import pytest

from fle_asktell import Status
from fle_asktell.answer.shortfall import final_stop
from fle_asktell.record import stops
from fle_asktell.record.order import Order
from tests.record.support import run_with

AT_MOST_0 = {"limits": [(None, 0)]}


def order_of(*values, stop=stops.RUNNING, outside=(), first=-np.inf, **settings):
    table = run_with(*values, **settings).table
    table.outside |= set(outside)
    return Order.of(table, table.ids, stop, first)


def ranked_ids(order):
    return order.history.id[order.ranked].tolist()


def test_the_lowest_value_is_first_and_a_tie_goes_to_the_earlier_id():
    order = order_of(3, None, 1, ..., 1, 2)
    assert ranked_ids(order) == [2, 4, 5, 0]
    assert (order.history.id[order.best], order.lowest) == (2, 1)


def test_any_point_within_the_limits_beats_those_outside_which_go_by_their_excess():
    order = order_of((0, [2]), (9, [0]), (5, [1]), (8, [-1]), **AT_MOST_0)
    assert ranked_ids(order) == [3, 1, 2, 0]
    assert order.lowest == 8
    assert order.history.violation.tolist() == [2, 0, 1, 0]


def test_points_without_a_value_compete_only_while_the_limits_explain_that():
    assert ranked_ids(order_of((None, [2]), (None, [1]), **AT_MOST_0)) == [1, 0]
    assert order_of((None, [2]), (None, [-1]), **AT_MOST_0).best is None
    assert ranked_ids(order_of((None, [1]), (7, [3]), **AT_MOST_0)) == [1]


def test_a_point_outside_the_region_or_unseen_is_listed_but_cannot_win():
    order = order_of(0, 1, 2, 3, outside=[1], first=1)
    assert len(order.history) == 4
    assert (ranked_ids(order), order.lowest) == ([2, 3], 2)
    assert order.ids_within(lambda x: x[0] > 2) == [3]


def test_an_inequality_gets_the_tolerance_only_where_the_limits_leave_no_room():
    values, settings = ((1, [0]), (0, [1e-4])), AT_MOST_0 | {"limit_tolerance": 1e-3}
    assert ranked_ids(order_of(*values, **settings))[0] == 0
    assert ranked_ids(order_of(*values, stop=stops.NO_ROOM, **settings))[0] == 1
    tight = attrs.evolve(stops.NO_ROOM, tolerance_share=0.01)
    assert ranked_ids(order_of(*values, stop=tight, **settings))[0] == 0


@pytest.mark.parametrize(
    ("value", "wins"),
    [((1, [0]), True), ((2, [0]), False), ((0, [1]), False), ((None, [0]), False)],
)
def test_another_evaluation_is_judged_by_the_same_order(value, wins):
    form = run_with((2, [-1]), **AT_MOST_0).table.form
    assert order_of((2, [-1]), **AT_MOST_0).is_beaten_by(form.read(value)) is wins


def test_no_claim_stands_without_a_value_within_the_limits():
    assert final_stop(order_of(1), stops.CONVERGED) == stops.CONVERGED
    assert final_stop(order_of(None), stops.CONVERGED) == stops.ALL_FAILED
    assert final_stop(order_of(1, outside=[0]), stops.BUDGET_SPENT) == stops.NONE_LEFT
    unmet = final_stop(order_of((1, [3]), (2, [0.5]), **AT_MOST_0), stops.CONVERGED)
    assert unmet.status is Status.LIMITS_UNMET
    assert "0.5 above its limit 0" in str(unmet.message)
    assert final_stop(order_of((1, [0]), **AT_MOST_0), stops.LIMITS_UNMET) == stops.OVERTAKEN
