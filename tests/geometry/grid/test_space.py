"""Which of the caller's points a grid admits, and what it costs to say so."""

import numpy as np

import fle_asktell as fle
from tests.geometry.calls import calls_of

PINNING = "fle_asktell.geometry.grid.relaxation.reduce_problem"


def with_added(points):
    optimizer = fle.Optimizer(
        [0, 0, 0], bounds=(0, 1), discrete=[0.1, 0.1, None], constraints="x0 + x1 + x2 <= 0.3"
    )
    optimizer.tell(optimizer.ask()[0], 0)
    for x in points:
        optimizer.add(x, 1)
    return optimizer


def test_a_point_that_is_plainly_outside_takes_no_lp(monkeypatch):
    calls = calls_of(monkeypatch, PINNING)
    optimizer = with_added([0.1, 0.1, t] for t in np.linspace(0.2, 2, 20))
    assert optimizer.result.set_aside == 20
    assert len(calls) <= 1  # For the slopes at the best point.


def test_a_point_that_misses_a_row_by_rounding_is_judged_once(monkeypatch):
    """Only the first leaves the continuous variable no way to meet the row exactly."""
    optimizer = with_added([[0.1, 0.2, 0], [0.1, 0, 0.2]])
    assert optimizer.result.history.x.tolist() == [[0.1, 0.2, 0], [0, 0, 0]]
    calls = calls_of(monkeypatch, PINNING)
    assert optimizer.result.set_aside == 1
    assert len(calls) <= 1
