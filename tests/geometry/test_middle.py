"""The start of a run that is given none."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint

import fle_asktell as fle
from tests.geometry.calls import calls_of

OPEN = dict.fromkeys("abc", (0, None))


@pytest.mark.parametrize(
    ("settings", "middle"),
    [
        ({"bounds": [(0, 1), (-4, 2), (3, 3)]}, [0.5, -1, 3]),
        ({"bounds": Bounds([1, 1e-9], [100, 1e-3]), "log": [False, True]}, [50.5, 1e-6]),
        ({"bounds": (0, 1), "constraints": LinearConstraint([1, 1, 1, 1], 1, 1)}, [0.25] * 4),
        ({"bounds": OPEN, "constraints": "a + b + c <= 1"}, [0.25] * 3),
        ({"bounds": OPEN, "constraints": "1e6*a + b + 1e-6*c == 3"}, [1e-6, 1, 1e6]),
        ({"bounds": [(0, 1), (0, 2)], "constraints": "x0 + x1 <= 10"}, [0.5, 1]),
        ({"bounds": OPEN, "constraints": ["a + b + c <= 2", "a + b >= 2"]}, [1, 1, 0]),
        (
            {
                "x0": {"a": 0.7, "b": None, "c": None},
                "bounds": OPEN,
                "constraints": "a + b + c == 1",
            },
            [0.7, 0.15, 0.15],
        ),
        ({"x0": {"a": 7, "b": None}, "bounds": {"b": (2, 4)}}, [7, 3]),
    ],
)
def test_the_middle(settings, middle):
    optimizer = fle.Optimizer(**settings)
    assert optimizer.ask()[0].x == pytest.approx(middle, rel=1e-6, abs=1e-14)
    assert not optimizer.result.start_moved


@pytest.mark.parametrize(
    ("settings", "variable"),
    [
        ({"bounds": [(0, 1), (0, None)]}, r"x\[1\]"),
        ({"bounds": {"a": (0, 1), "b": (-1e30, 1e30)}}, "b"),
        ({"bounds": {"a": (1, 2), "b": (0, 1)}, "log": True}, "b .* in the logarithm"),
        ({"bounds": OPEN, "constraints": ["a + b <= 1", "c >= a"]}, "c"),
        (
            {"bounds": {"a": (0, 1), "b": None, "c": None}, "constraints": "0 <= a + b - c <= 1"},
            "[bc]",
        ),
    ],
)
def test_a_variable_with_no_middle_is_named(settings, variable):
    with pytest.raises(fle.InputError, match=f"^{variable}"):
        fle.Optimizer(**settings)


@pytest.mark.parametrize("seed", range(20))
def test_it_lies_well_inside_any_polytope(seed):
    random = np.random.default_rng(seed)
    n = random.integers(2, 7)
    units, rows = 10 ** random.uniform(-5, 5, n), random.standard_normal((2 * n, n))
    upper = rows @ random.uniform(0, 1, n) + random.uniform(0.01, 1, 2 * n)
    row = LinearConstraint(rows / units, ub=upper)
    scaled = fle.Optimizer(bounds=Bounds(0, units), constraints=row).ask()[0].x / units
    plain = fle.Optimizer(bounds=(0, 1), constraints=LinearConstraint(rows, ub=upper)).ask()[0].x
    assert scaled == pytest.approx(plain, abs=1e-6)
    assert (rows @ plain < upper - 1e-3).all()


def middle_or_refusal(**settings):
    try:
        return fle.Optimizer(**settings).ask()[0].x
    except fle.InputError as error:
        assert "has no start, and no middle" in str(error)
        return np.nan


@pytest.mark.parametrize("seed", range(12))
def test_factoring_only_the_rows_finds_the_same_middle(seed, monkeypatch):
    """Some variables are fixed, some lack a bound or both, and one is settled by the equalities."""
    random = np.random.default_rng(seed)
    units, rows = 10 ** random.uniform(-5, 5, 20), random.standard_normal((5, 20))
    inside = random.uniform(0, 1, 20)
    rows[1] = rows[0] + np.eye(20)[0]
    lower, upper = np.transpose(
        random.choice([(0, 1), (0, np.inf), (-np.inf, np.inf)], 20, p=[0.8, 0.1, 0.1])
    )
    lower[1] = upper[1] = inside[1]
    below, above = [0, 0, 0.1, np.inf, np.inf], [0, 0, 1, 0.01, np.inf]
    row = LinearConstraint(rows / units, rows @ inside - below, rows @ inside + above)
    settings = {"bounds": Bounds(lower * units, upper * units), "constraints": row}
    dense = middle_or_refusal(**settings) / units
    monkeypatch.setattr("fle_asktell.geometry.centre._MANY_VARIABLES", 0)
    assert middle_or_refusal(**settings) / units == pytest.approx(dense, abs=1e-6, nan_ok=True)


def test_the_middle_of_many_shares_factors_no_matrix_of_their_size(monkeypatch):
    calls = [calls_of(monkeypatch, f"numpy.linalg.{name}") for name in ("lstsq", "matrix_rank")]
    prices = np.linspace(1, 9, 500)
    optimizer = fle.Optimizer(bounds=(0, None), constraints=LinearConstraint(prices, 500, 500))
    assert optimizer.ask()[0].x == pytest.approx(1 / prices)
    assert max(min(arguments[0].shape) for each in calls for arguments in each) == 1


def test_among_many_variables_one_with_no_middle_is_named():
    bounds = [(0, 1)] * 200 + [(None, None)] * 2
    with pytest.raises(fle.InputError, match=r"^x\[20[01]\] has no start"):
        fle.Optimizer(bounds=bounds, constraints=LinearConstraint(np.ones(202), 1, 1))
