"""A property means little unless its strategy reaches the hard cases."""

import numpy as np
import pytest
from hypothesis import Phase, find, settings

from .exact import cone_generators, null_space
from .problems import cases
from .regions import integer_normals, sites


def corner_normals(site):
    return site.region.near_normals(site.corner, site.rounding())


def is_sharp(site):
    normals = corner_normals(site)
    return site.depth < 1e-6 * site.size and (normals @ normals.T).min(initial=0) < -1 + 1e-10


def stated_dimension(case):
    problem = case.problem
    rows = np.vstack([np.eye(problem.n), problem.matrix * case.units])[problem.pinned]
    return len(null_space(rows, problem.n))


HARD_CASES = {
    "degenerate vertex": (sites(), lambda s: len(corner_normals(s)) > len(s.corner) > 2),
    "thin wedge": (sites(), is_sharp),
    "tiny region": (sites(), lambda s: s.size <= 1e-5),
    "more edges than axes": (integer_normals(), lambda r: len(cone_generators(r)[1]) > r.shape[1]),
    "cone with a line": (integer_normals(), lambda r: all(map(len, cone_generators(r)))),
    "hidden equality": (cases(), lambda c: 0 < c.dimension < stated_dimension(c)),
    "dependent equalities": (
        cases(),
        lambda c: c.problem.pinned.sum() > c.problem.n - stated_dimension(c),
    ),
    "thin slab": (cases(), lambda c: c.width < 1e-7 and c.dimension > 0),
    "unlike units": (cases(), lambda c: c.units.max() > 1e8 * c.units.min()),
}


@pytest.mark.parametrize("name", HARD_CASES)
def test_a_quick_run_reaches(name):
    quick = settings(settings.get_profile("quick"), phases=[Phase.generate])
    find(*HARD_CASES[name], settings=quick)
