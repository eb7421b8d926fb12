"""The neighbours of a point on a large grid, and what it costs to list them."""

import numpy as np

from fle_asktell.geometry.grid.neighbours import neighbours
from fle_asktell.local.spaces import first_space
from fle_asktell.problem.settings import read_plan
from tests.geometry.calls import calls_of


def test_under_a_sum_each_pair_is_a_neighbour_and_they_are_judged_in_bulk(monkeypatch):
    total = " + ".join(f"x{index}" for index in range(30)) + " == 60"
    settings = {"bounds": (0, 5), "discrete": 1, "constraints": total}
    space = first_space(read_plan([2] * 30, settings))
    calls = calls_of(monkeypatch, "fle_asktell.geometry.grid.lattice.Lattice.steps_by")
    moves = np.array(neighbours(space.lattice, space.region, np.zeros(29))) - 2
    assert len(moves) == 30 * 29
    assert (np.sort(moves) == [-1, *[0] * 28, 1]).all()
    assert len(calls) <= 2 * 30 + 1
