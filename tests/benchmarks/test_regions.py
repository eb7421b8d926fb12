import attrs
import numpy as np
import pytest

from .polyhedra import eliminate_equalities, find_pinned
from .samples import region

ULP = np.spacing(1.0)


@pytest.mark.parametrize(
    ("shape", "x", "inside"),
    [
        (region(), [0, 1], True),
        (region(), [0, 1 + ULP], False),
        (region(), [-5e-324, 1], False),
        (region(), [0, np.nan], False),
        (region(below=[[1, 1, 1]]), [0.5, 0.5], True),
        (region(below=[[1, 1, 1]]), [0.5, 0.5 + ULP], False),
        (region(equal=[[1e6, 1e6, 1e6]]), [0.5, 0.5 + 1e-12], True),
        (region(equal=[[1e-6, 1e-6, 1e-6]]), [0.5, 0.5 - 1e-11], False),
    ],
)
def test_strict_feasibility(shape, x, inside):
    x = np.array(x, float)
    assert shape.contains_strictly(x) == inside
    assert inside or shape.violation(x) > 0


def test_only_hidden_equalities_get_a_tolerance():
    segment = region(below=[[1, 1, 1], [-1, -1, -1], [1, 0, 0.5]])
    segment = attrs.evolve(segment, pinned=find_pinned(segment, np.array([0.5, 0.5])))
    assert segment.pinned.tolist() == [True, True, False]
    assert segment.contains_strictly(np.array([0.5, 0.5 + ULP]))
    assert not segment.contains_strictly(np.array([0.5 + ULP, 0.5]))


@pytest.mark.parametrize("equal", [[], [[1, 1, 1, 1.25], [2, 2, 2, 2.5]]])
def test_elimination_keeps_the_region(equal):
    whole = region(lower=(0, 0, 0.25), upper=(1, 1, 0.25), equal=equal, below=[[1, 0, 1, 1]])
    start = np.array([0.5, 0.5, 0.25])
    space = eliminate_equalities(whole, start)
    assert space.expand(space.start).tolist() == start.tolist()
    for z in space.start + np.random.default_rng(0).uniform(-1, 1, (50, len(space.start))):
        slacks = [z - space.lower, space.upper - z, -space.inequalities.excess(z)]
        assert (np.concatenate(slacks) >= 0).all() == (whole.violation(space.expand(z)) < 1e-12)
