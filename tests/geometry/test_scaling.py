import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fle_asktell.geometry.scaling import natural_scale

from .problems import problem_of
from .regions import rngs


def scale_in(units, start, rows, below, above):
    """The guess after each variable has been multiplied by its entry of `units`."""
    lower, upper = units * (start - below), units * (start + above)
    limits = rows @ start + 1
    problem = problem_of(units * start, rows / units, -np.inf, limits, lower, upper)
    return natural_scale(problem, problem.x0)


@st.composite
def layouts(draw):
    """A start with some zeros, sparse rows, and its distances from the bounds."""
    rng, n = draw(rngs), draw(st.integers(1, 6))
    start = rng.choice([-1, 0, 1], n) * 10 ** rng.uniform(-3, 3, n)
    rows = rng.standard_normal((draw(st.integers(1, 3)), n))
    rows[:, 1:] *= rng.random((len(rows), n - 1)) < 0.5
    return (
        start,
        rows,
        *np.where(rng.random((2, n)) < 0.5, np.inf, 10 ** rng.uniform(-3, 3, (2, n))),
    )


@given(layouts())
def test_the_scale_is_positive_and_within_the_range(layout):
    start, _, below, above = layout
    scale = scale_in(np.ones_like(start), *layout)
    assert np.isfinite(scale).all()
    assert ((scale > 0) & (scale <= (below + above) * (1 + 1e-9))).all()


@given(layouts(), rngs)
def test_the_scale_changes_with_the_units_unless_the_start_is_tiny(layout, rng):
    start, rows, below, above = layout
    units = 10 ** rng.uniform(-3, 3, len(start))
    plain, converted = scale_in(np.ones_like(start), *layout), scale_in(units, *layout) / units
    has_hint = (start != 0) | np.isfinite(below + above) | rows.any(axis=0)
    is_tiny = (start != 0) & (np.abs(start) * np.minimum(units, 1) < 0.01)
    covered = has_hint & ~is_tiny
    np.testing.assert_allclose(converted[covered], plain[covered], rtol=1e-6)


def test_room_raises_the_scale_of_a_tiny_start_as_far_as_one():
    """This depends on the units, on purpose: such a start seldom says how far the way is."""
    problem = problem_of([1e-6, 1e-6], np.empty((0, 2)), [], [], 0.0, [1.0, 1e3])
    assert natural_scale(problem, problem.x0).tolist() == [0.1, 1]


def test_a_variable_without_a_hint_has_the_scale_one():
    problem = problem_of([0.0, 5.0], [[0.0, 1.0]], -np.inf, 6.0, -1e20, 1e20)
    assert natural_scale(problem, problem.x0).tolist() == [1, 5]


def test_a_row_of_rounding_errors_gives_none_of_its_variables_a_size():
    """Such a start comes from another solver. A unit of 1e-30 would hold both variables still."""
    lower, upper = [-np.inf, -0.125, -1.0], [np.inf, 0.125, 1.0]
    problem = problem_of([2e-30, 1e-30, 1.0], [[1.0, -2.0, 0.0]], 0.0, 0.0, lower, upper)
    assert natural_scale(problem, problem.x0).tolist() == [1, 0.025, 1]
