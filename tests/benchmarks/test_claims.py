import attrs
import numpy as np
import pytest

from . import claims, polish, store
from .problem import Problem
from .records import scored
from .samples import bowl, region, run
from .scoring import Claim, Goal
from .suites import SUITES, Suite, distortions


def wells(name="wells"):
    """The lowest minimum is 0 at (0, 0), and the other is 1 at (3, 0)."""

    def objective(x):
        return min(x[0] ** 2, 1 + (x[0] - 3) ** 2) + x[1]

    return Problem(name, "bound", np.array([5.0, 1.0]), region(upper=(5, 1)), objective, 0.0)


@pytest.fixture(autouse=True)
def toy_suites(monkeypatch, tmp_path):
    monkeypatch.setattr(store, "ROOT", tmp_path)
    plain = Suite(("wells",), wells, tolerance=1e-5)
    rescaled = attrs.evolve(plain, load=lambda _: distortions.in_other_units(wells()), origin="a")
    monkeypatch.setitem(SUITES, "a", plain)
    monkeypatch.setitem(SUITES, "b", rescaled)


@pytest.mark.parametrize("suite", ["a", "b"])
@pytest.mark.parametrize(
    ("claimed", "point", "verdict"),
    [
        (True, [0, 0], Claim.EARNED),
        (True, [3, 0], Claim.LOCAL),
        (True, [3.001, 0], Claim.LOCAL),
        (True, [3.05, 0], Claim.FALSE),
        (True, [0, -1e-6], Claim.FALSE),
        (False, [3.05, 0], Claim.NONE),
    ],
)
def test_another_local_minimum_is_not_a_false_claim(suite, claimed, point, verdict):
    problem = SUITES[suite].load("wells")
    x = np.array(point, float) / problem.unit
    value = scored(problem.objective(x), problem.violation(x))
    finished = run([6], claimed_success=claimed, returned_x=x, returned_value=value)
    assert claims.judge(suite, "wells", finished, Goal(6.0, 0.0, 1e-5)) is verdict


def test_a_descent_along_a_kink_is_found():
    ridge = attrs.evolve(bowl(), objective=lambda x: 100 * abs(x[0] - 2 * x[1]) - x[0])
    assert polish.descends(ridge, np.array([0.2, 0.1]), gain=1e-3)


def test_a_descent_that_leaves_the_region_does_not_count():
    assert not polish.descends(bowl(), np.array([0.5, 0.5]), gain=1e-6)
