import numpy as np
import pytest
from attrs import evolve
from hypothesis import given
from hypothesis import strategies as st

from fle_asktell.geometry import qp
from fle_asktell.geometry.box import minimize_in_box
from fle_asktell.geometry.region import Region

from .regions import rngs


def solved_box(rng, m):
    """A problem built backward from its answer, which is the region's `inside`."""
    root, answer = rng.standard_normal((m, m)), rng.standard_normal(m)
    hessian, sides = root @ root.T / m + np.eye(m), rng.integers(-1, 2, m)
    gradient = -hessian @ answer - sides * rng.uniform(0.1, 1, m)
    gaps = rng.choice([0.5, np.inf], (2, m))
    lower, upper = (
        answer - np.where(sides < 0, 0, gaps[0]),
        answer + np.where(sides > 0, 0, gaps[1]),
    )
    return hessian, gradient, Region(lower, upper, np.empty((0, m)), np.empty(0), answer)


@given(rngs, st.integers(1, 30))
def test_it_finds_the_minimiser(rng, m):
    hessian, gradient, box = solved_box(rng, m)
    answer = minimize_in_box(hessian, gradient, box.lower, box.upper)
    np.testing.assert_allclose(answer, box.inside, atol=1e-10)


def test_a_singular_hessian_is_a_failure():
    assert minimize_in_box(np.ones((2, 2)), np.ones(2), -np.ones(2), np.ones(2)) is None


def test_a_large_box_needs_no_qp_solver(monkeypatch):
    monkeypatch.delattr(qp, "daqp")
    hessian, gradient, box = solved_box(np.random.default_rng(0), 250)
    np.testing.assert_allclose(qp.solve_qp(hessian, gradient, box, 1.0), box.inside, atol=1e-10)


def test_a_row_that_cuts_off_the_answer_of_a_large_box_is_kept():
    hessian, gradient, box = solved_box(np.random.default_rng(0), 250)
    normal = np.full(250, 250**-0.5)
    region = evolve(box, normals=normal[None], offsets=np.array([normal @ box.inside - 1]))
    answer = qp.solve_qp(hessian, gradient, region, 1.0)
    assert region.slack(answer)[-1] == pytest.approx(0, abs=1e-9)
