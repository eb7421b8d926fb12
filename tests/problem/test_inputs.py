"""What callers may pass, and what they are told when they may not."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import fle_asktell as fle
from tests.support import INF, assert_same_run, sphere

NAN = np.nan
BAD = [
    ({"x0": []}, "x0 must be a flat list"),
    ({"x0": [[1, 2], [3, 4]]}, r"x0 .* shape is \(2, 2\)"),
    ({"x0": [1, [2, 3]]}, "x0 must be real numbers"),
    ({"x0": ["1", "2"]}, "x0 must be real numbers"),
    ({"x0": [1j, 2]}, "x0 must be real numbers"),
    ({"x0": {"a": "1"}}, "the start of a must be one real number"),
    ({"x0": [1, NAN]}, r"x0\[1\] is nan"),
    ({"x0": [INF, 1]}, r"x0\[0\] is inf"),
    ({"x0": None}, "x0 is missing"),
    ({"x0": range(10**12)}, "the limit is 5,000"),
    ({"x0": np.broadcast_to(0.0, 10**12)}, "the limit is 5,000"),
    ({"bounds": [(0, 1)] * 3}, r"bounds must be 2 \(lower, upper\) pairs"),
    ({"bounds": [(0, 1, 2)] * 2}, r"bounds must be 2 \(lower, upper\) pairs"),
    ({"bounds": Bounds([0] * 3, [1] * 3)}, r"bounds \(lower\) must be one number or 2"),
    ({"bounds": [(0, 1), (0, NAN)]}, r"bounds \(upper\) is NaN at index 1"),
    ({"bounds": [(0, 1), (2, 1)]}, r"bounds\[1\]: no number lies between .* 2.0 .* 1.0"),
    ({"bounds": [(INF, INF), (0, 1)]}, r"bounds\[0\]: no number"),
    ({"constraints": LinearConstraint([1, 1, 1], 0, 1)}, r"shape \(1, 3\), but x0 has 2"),
    ({"constraints": LinearConstraint([1, NAN], 0, 1)}, r"constraints.A\[0, 1\] is nan"),
    ({"constraints": [LinearConstraint([1, 1], NAN, 1)]}, r"constraints\[0\].lb is NaN"),
    ({"constraints": LinearConstraint(np.eye(2), [0, 2], 1)}, "constraints row 1: no number"),
    ({"constraints": LinearConstraint([0, 0], 1, 2)}, "conflict: constraints row 0"),
    (
        {"constraints": NonlinearConstraint(sphere, 0, 1)},
        "only minimize .*LinearConstraint.*limits",
    ),
    ({"constraints": [{"type": "eq", "fun": sphere}]}, r"constraints\[0\] is a dict.*LinearCon"),
    ({"constraints": Bounds(0, 1)}, "pass it as bounds="),
    ({"constraints": ([[1, 1]], [1])}, r"constraints\[0\] must be a scipy"),
    (
        {"bounds": Bounds(0, 1), "constraints": LinearConstraint([1, 1], lb=3)},
        r"conflict: bounds\[0\], bounds\[1\], constraints row 0",
    ),
    ({"max_evaluations": 0}, "max_evaluations must be a whole number of at least 1"),
    ({"max_evaluations": 2.5}, "max_evaluations must be a whole number"),
    ({"max_evaluations": INF}, "max_evaluations must be a whole number"),
    ({"max_evaluations": True}, "max_evaluations must be a whole number"),
    ({"max_evaluations": "9"}, "max_evaluations must be one real number"),
    ({"max_evals": 9}, "Unknown setting 'max_evals'. Did you mean 'max_evaluations'"),
    ({"preset": "full_eval"}, "Unknown preset 'full_eval'. Did you mean 'full-eval'"),
    ({"preset": ["paper"]}, "Unknown preset"),
    ({"batch_size": 0}, "batch_size must be a whole number of at least 1"),
    ({"noise": -1}, "noise must be a standard deviation"),
    ({"noise": True}, "noise must be a standard deviation"),
    ({"restarts": -1}, "restarts must be a whole number of at least 0"),
    ({"rng": -1}, "rng must be"),
    ({"rng": "seed"}, "rng must be"),
    ({"scale": [1, 0]}, "scale must be positive"),
    ({"scale": [1, 2, 3]}, "scale must be one number or 2"),
    ({"target": NAN}, "target must be finite"),
    ({"options": {"armijo": 0.1}}, "options must be an fle_asktell.Options"),
]


@pytest.mark.parametrize("entry", [fle.search, fle.Optimizer])
@pytest.mark.parametrize(("arguments", "message"), BAD)
def test_bad_input_is_named_before_any_evaluation(entry, arguments, message):
    with pytest.raises(fle.InputError, match=message) as caught:
        entry(**{"x0": [0.5, 0.5]} | arguments)
    assert isinstance(caught.value, ValueError)


def test_a_huge_sparse_matrix_is_refused_while_still_sparse():
    rows = LinearConstraint(sparse.coo_array((2_000_000, 5000)), 0, 1)  # 80 GB if dense.
    with pytest.raises(fle.InputError, match="the limit is 50,000,000 matrix entries"):
        fle.Optimizer(np.zeros(5000), constraints=rows)


@pytest.mark.parametrize("bad", [{"contraction": 1}, {"armijo": NAN}, {"first_step": "1"}])
def test_bad_options(bad):
    with pytest.raises(fle.InputError, match=f"options.{next(iter(bad))} must be"):
        fle.Options(**bad)


def test_fun_must_be_callable_and_return_one_number():
    with pytest.raises(fle.InputError, match="fun must be a function"):
        fle.minimize("sphere", [1, 2])
    with pytest.raises(fle.InputError, match="the value of fun must be one real number"):
        fle.minimize(lambda x: x, [1, 2])


def run(fun=lambda x: sphere(x - 3), **changes):
    plain = {
        "x0": np.array([1.0, 0.0]),
        "bounds": Bounds([0.0, 0.0], [INF, INF]),
        "constraints": [LinearConstraint([[1.0, 2.0]], -INF, 4.0)],
        "max_evaluations": 20,
        "rng": 1,
    }
    return fle.minimize(fun, **plain | changes)


@pytest.fixture(scope="module")
def plain():
    return run()


@pytest.mark.parametrize(
    "changes",
    [
        {"x0": [1, 0]},
        {"x0": (Fraction(1), Decimal(0))},
        {"x0": np.array([1, 0], dtype=np.float32)},
        {"x0": np.array([1, 9, 0])[::2]},
        {"x0": pd.Series([1, 0], index=["b", "a"])},
        {"x0": pd.Series([1, 0], dtype="Int64")},
        {"bounds": [(0, None), (0, None)]},
        {"bounds": [(0, None)]},
        {"bounds": (0, INF)},
        {"bounds": zip([0, 0], [None, INF], strict=True)},
        {"bounds": np.array([[0, INF]] * 2, dtype=np.float32)},
        {"bounds": pd.DataFrame({"lower": [0, 0], "upper": [INF, INF]})},
        {"bounds": Bounds(0)},
        {"constraints": LinearConstraint([1, 2], ub=4)},
        {"constraints": (LinearConstraint(pd.DataFrame([[1, 2]]), ub=4),)},
        {"constraints": {"row": LinearConstraint([1, 2], ub=4)}.values()},
        {"constraints": iter([LinearConstraint([1, 2], ub=4)])},
        {"constraints": LinearConstraint(sparse.csr_array([[1, 2]]), ub=4)},
        {"constraints": LinearConstraint(sparse.coo_matrix([[1, 2]]), ub=4)},
        {"max_evaluations": 2e1},
        {"max_evaluations": np.array([20], dtype=np.int16)},
        {"rng": np.int64(1)},
        {"rng": np.random.default_rng(1)},
        {"preset": None, "target": None, "scale": None, "options": None},
        {"fun": lambda x: np.array([[sphere(x - 3)]])},
        {"fun": lambda x: pd.Series([sphere(x - 3)], index=[7])},
        {"fun": lambda x: Fraction(sphere(x - 3))},
        {"fun": lambda x, centre: sphere(x - centre), "args": (3,)},
    ],
)
def test_other_spellings_give_the_same_run(changes, plain):
    assert_same_run(run(**changes), plain)


def test_a_scalar_start_is_one_variable():
    assert fle.minimize(lambda x: (x - 2) ** 2, np.float32(1)).x == pytest.approx([2])


def test_later_changes_to_the_arguments_have_no_effect():
    x0, rows, rng = (
        np.array([1.0, 0.0]),
        LinearConstraint([1.0, 2.0], ub=4),
        np.random.default_rng(1),
    )
    optimizer = fle.Optimizer(x0, bounds=(0, None), constraints=rows, max_evaluations=20, rng=rng)
    x0[:] = rows.A[:] = rng.random()
    assert_same_run(fle.run(optimizer, lambda x: sphere(x - 3)), run())


def test_scale_sets_the_length_of_the_steps():
    result = fle.minimize(lambda x: (x[0] * 1e9 - 5) ** 2, [0], scale=1e-9, preset="low-eval")
    assert abs(result.history.x[1, 0]) == 1e-9
    assert result.x * 1e9 == pytest.approx([5])
