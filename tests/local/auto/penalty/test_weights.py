"""What is done about a search that has ended outside a limit."""

import pytest

from fle_asktell.local.auto.penalty.restoration import PenaltyIncrease
from fle_asktell.local.auto.penalty.weights import retreat
from tests.local.bench import Bench


def outside(*path):
    """The limit is x <= 0, and its weight is far below the objective's pull."""
    bench = Bench(lambda x: (-100 * x[0], x), *([x] for x in path), weights=[1])
    return bench, bench.state.archive


def test_the_weights_rise_only_while_that_halves_the_excess():
    (bench, archive), increase = outside(1), PenaltyIncrease()
    raised = [increase.is_imposed(archive, bench.at([x])) for x in (1, 0.4, 0.3)]
    assert raised == [True, True, False]
    assert archive.merit.weights == [900]


def test_or_until_a_nearer_point_that_is_known_is_the_best():
    (bench, archive), increase = outside(0.1, 1), PenaltyIncrease()
    while increase.is_imposed(archive, archive.best):
        assert archive.merit.weights < 1e6
    assert bench.x_of(archive.best) == pytest.approx([0.1])


def test_a_retreat_bars_all_beyond_the_middle():
    bench, archive = outside(0.2, 0.5, 0.7, 1)
    assert retreat(archive, bench.state.iterate)
    assert bench.x_of(archive.best) == pytest.approx([0.5])


def test_there_is_none_without_a_point_that_is_clearly_nearer():
    bench, archive = outside(0.95, 1)
    assert not retreat(archive, bench.state.iterate)
