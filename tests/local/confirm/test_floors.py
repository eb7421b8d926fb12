"""A floor that is level along a curve, as where a fitted peak has shrunk to a spike."""

import numpy as np
import pytest

from tests.local.bench import Bench


def spike(x):
    """Its height and rate can make up for each other exactly, at the one point that it meets."""
    return 1 + (x[0] * np.exp(-x[1]) - 1) ** 2


@pytest.mark.parametrize(
    ("fun", "loose"),
    [
        (spike, (0, 1)),
        (lambda x: spike(x) + 1e-4 * (x[1] - 5) ** 2, ()),
        (lambda x: 1 + (x[0] - np.exp(5) + x[1] - 5) ** 2, ()),
    ],
    ids=["level", "rising both ways", "straight"],
)
def test_a_variable_that_has_grown_must_be_held_by_its_floor(fun, loose):
    found = Bench(fun, [1, 1.5], [np.exp(5), 5]).inspect()
    assert (found.better, found.loose) == (None, loose)
