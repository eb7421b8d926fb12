import numpy as np
import pytest
from attrs import evolve
from hypothesis import given
from hypothesis import strategies as st

from fle_asktell.arrays import read_only, unit_rows
from fle_asktell.geometry.qp import solve_qp
from fle_asktell.geometry.region import Region

from .regions import powers, rngs

FIELDS = ("lower", "upper", "normals", "offsets")


def solved_problem(rng, m, spread=1.0, size=1.0, height=1.0):
    """A problem built backward from its answer and multipliers, and each variable's unit."""
    root = rng.standard_normal((m, m))
    hessian, answer = root @ root.T + np.eye(m), rng.standard_normal(m)
    rows = rng.standard_normal((2 * m, m))
    active = np.arange(2 * m) < rng.integers(m + 1)
    gradient = -hessian @ answer - rng.random(active.sum()) @ rows[active]
    offsets = rows @ answer + ~active
    units = size * spread ** rng.random(m)
    lengths = np.linalg.norm(rows / units, axis=1)
    answer *= units
    box = answer - units, np.full(m, np.inf)
    region = Region(*box, unit_rows(rows / units), offsets / lengths, answer)
    return height * hessian / np.outer(units, units), height * gradient / units, region, units


def strided(array):
    return np.repeat(array, 2, axis=-1)[..., ::2]


@given(rngs, st.integers(1, 6), powers(-8, 0), powers(-30, 30), powers(-100, 100))
def test_the_answer_does_not_depend_on_units(rng, m, spread, size, height):
    hessian, gradient, region, units = solved_problem(rng, m, spread, size, height)
    answer = solve_qp(hessian, gradient, region, units.max())
    assert np.abs((answer - region.inside) / units).max() <= 1e-8


@pytest.mark.parametrize("layout", [strided, read_only, np.asfortranarray])
def test_the_answer_does_not_depend_on_memory_layout(layout):
    hessian, gradient, region, _ = solved_problem(np.random.default_rng(0), 4)
    other = evolve(region, **{name: layout(getattr(region, name)) for name in FIELDS})
    answer = solve_qp(layout(hessian), layout(gradient), other, 1.0)
    np.testing.assert_allclose(answer, region.inside, rtol=1e-10)


@pytest.mark.parametrize("name", ["hessian", "gradient", *FIELDS])
def test_nan_anywhere_is_a_failure(name):
    hessian, gradient, region, _ = solved_problem(np.random.default_rng(0), 4)
    arrays = {"hessian": hessian, "gradient": gradient}
    (arrays[name] if name in arrays else getattr(region, name)).flat[1] = np.nan
    assert solve_qp(hessian, gradient, region, 1.0) is None


@pytest.mark.parametrize("size", [0.0, -1.0, np.nan, np.inf])
def test_a_senseless_size_is_a_failure(size):
    hessian, gradient, region, _ = solved_problem(np.random.default_rng(0), 4)
    assert solve_qp(hessian, gradient, region, size) is None


@pytest.mark.parametrize(("lower", "upper"), [(1.0, 2.0), (-1.0, -2.0)])
def test_an_empty_region_is_a_failure(lower, upper):
    box = np.full(2, lower), np.full(2, upper)
    region = Region(*box, np.array([[0.6, 0.8]]), np.zeros(1), np.zeros(2))
    assert solve_qp(np.eye(2), np.ones(2), region, 1.0) is None
