"""Samples are feasible and even, however thin the region is."""

from itertools import islice

import numpy as np
import pytest

from fle_asktell.geometry.sampling import ranges_of, spread
from fle_asktell.local.spaces import first_space
from fle_asktell.problem.settings import read_plan


def sampled(x0, **settings):
    rng = np.random.default_rng(0)
    with np.errstate(all="ignore"):  # As in the engine.
        space = first_space(read_plan(x0, settings))
        space = space.rescaled(space.origin, ranges_of(space, rng))
        points = np.array(list(map(space.place, islice(spread(space.region, rng), 600))))
        assert all(map(space.admits, points))
    return points


def test_a_box():
    points = sampled([0, 1e-3], bounds=[(0, 10), (1e-6, 1)], log=[False, True])
    counts = np.histogram2d(points[:, 0], np.log10(points[:, 1]), 2, [(0, 10), (-6, 0)])[0]
    assert counts == pytest.approx(150, abs=3)


def test_a_simplex_from_its_corner():
    points = sampled([1, 0, 0, 0], bounds=(0, None), constraints="x0 + x1 + x2 + x3 == 1")
    assert points.mean(axis=0) == pytest.approx(0.25, abs=0.03)
    assert np.mean(points > 0.5) == pytest.approx(1 / 8, abs=0.02)


def test_a_thin_diagonal_strip():
    points = sampled([0, 0], constraints=["0 <= x0 - x1 <= 1e-4", "0 <= x0 + x1 <= 100"])
    assert np.histogram(points.sum(axis=1), 4, (0, 100))[0] == pytest.approx(150, abs=40)
