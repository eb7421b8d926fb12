"""What the first points on a large grid cost, counted in QPs, and that they are good ones."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import fle_asktell as fle
from tests.geometry.calls import calls_of


def texts(count):
    return [f"text {index}" for index in range(count)]


def summing(start, weights):
    row = LinearConstraint(weights, weights @ start, weights @ start)
    return {"x0": start, "bounds": (0, 20), "discrete": 1, "constraints": row}


def survey(**settings):
    """The steps from the start to the points that the first `tell` leads to."""
    optimizer = fle.Optimizer(**settings, rng=0)
    (start,) = optimizer.ask()
    optimizer.tell(start, 1.0)
    return np.array([request.x for request in optimizer.ask()]) - start.x


@pytest.fixture
def qps(monkeypatch):
    return calls_of(monkeypatch, "daqp.solve")


@pytest.mark.parametrize("counts", [(60,), (120,), (10,) * 12], ids=str)
def test_the_first_tell_offers_each_other_text_without_a_qp_for_it(counts, qps):
    steps = survey(x0=np.zeros(len(counts)), discrete=list(map(texts, counts)))
    assert [set(column) - {0} for column in steps.T] == [set(range(1, k)) for k in counts]
    assert len(steps) == sum(counts) - len(counts)
    assert len(qps) <= 10


@pytest.mark.parametrize("start", [[10] * 100, [20] * 10 + [0] * 90], ids=["inside", "corner"])
def test_the_first_steps_of_whole_numbers_span_an_equality_for_few_qps(start, qps):
    steps = survey(**summing(start, np.ones(100)))
    assert not steps.sum(axis=1).any()
    assert np.linalg.matrix_rank(steps) == 99
    assert len(qps) <= 10


def test_where_pairs_cannot_span_an_equality_few_points_need_branching(qps):
    weights = np.resize([3, 5, 7, 11, 13], 60)
    steps = survey(**summing([10] * 60, weights))
    assert not (steps @ weights).any()
    assert np.linalg.matrix_rank(steps) >= 50
    assert len(qps) <= 2000


def test_once_every_text_is_known_no_new_one_is_searched_for(qps):
    result = fle.minimize(lambda x: np.cos(x[0]), [0], discrete=[texts(60)], rng=0)
    assert (result.x[0], result.nfev, result.success) == (22, 60, True)
    assert len(qps) <= 10
