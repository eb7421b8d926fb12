"""What `discrete` accepts, what the caller then sees, and what it refuses."""

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import fle_asktell as fle
from fle_asktell.problem.axes import Multiples, Rounded
from fle_asktell.wording.terms import Digits

COSTS = {"steel": 1.0, "alu": 0.6, "titanium": 2.0}
PART = {
    "bounds": {"n": (1, 20), "t": (0, 1)},
    "discrete": {"n": 1, "d": [2.5, 4, 10], "metal": list(COSTS)},
    "rng": 0,
}


def part(p):
    return COSTS[p["metal"]] + (p["n"] - 7.2) ** 2 + (p["d"] - 5) ** 2 + (p["t"] - 0.3) ** 2


@pytest.fixture(scope="module")
def solved():
    return fle.minimize(part, **PART)


def test_each_kind_of_value_arrives_as_it_was_given(solved):
    assert solved.params == {"n": 7, "t": pytest.approx(0.3), "d": 4, "metal": "alu"}
    assert list(map(type, solved.params.values())) == [int, float, int, str]
    assert solved.x[-1] == 1
    assert set(solved.history.columns()["metal"]) == set(COSTS)
    assert "alu" in str(solved)


@pytest.mark.parametrize(("step", "wanted"), [(0.1, 0.3), (0.05, 1.15), (1 / 3, 1.0), (1e-7, 7e-7)])
def test_multiples_have_no_rounding_error(step, wanted):
    assert fle.Optimizer([wanted * 1.01], discrete=step).ask()[0].x.tolist() == [wanted]


@given(st.sampled_from([0.1, 0.25, 1 / 3, 7.0, 1e-5]), st.integers(-999, 999), st.integers(0, 99))
def test_a_bound_on_a_multiple_belongs_to_the_range(step, first, count):
    every = Multiples.within(step, -np.inf, np.inf)
    axis = Multiples.within(step, every.at(first), every.at(first + count))
    assert (axis.first, axis.last) == (first, first + count)
    assert axis.nearest(every.at(first + count // 2) + 0.4 * step) == first + count // 2


def test_a_start_may_hold_a_text():
    optimizer = fle.Optimizer(["b", 3], discrete=[["a", "b"], None])
    assert optimizer.ask()[0].params == {"x0": "b", "x1": 3}
    assert not optimizer.result.start_moved


def test_earlier_points_may_hold_texts_and_are_set_aside_if_off_the_grid(solved):
    table = pandas.DataFrame(solved.history.columns())
    table.loc[0, "n"] = 2.5
    reordered = PART | {"discrete": PART["discrete"] | {"metal": ["titanium", "steel", "alu"]}}
    for history, off in (((table, table.fun), 1), (solved, 0)):
        result = fle.Optimizer(history=history, **reordered).result
        assert (result.params, result.set_aside) == (solved.params, off)


def test_scipy_s_integrality():
    options = {"integrality": [True, False], "rng": 0}
    found = minimize(
        lambda x: sum((x - 2.4) ** 2), [0, 0], method=fle.scipy_method, options=options
    )
    assert found.x.tolist() == [2, pytest.approx(2.4)]
    with pytest.raises(fle.InputError, match="not both"):
        minimize(sum, [0, 0], method=fle.scipy_method, options=options | {"discrete": 1})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"discrete": [[]]}, "must list 1 to"),
        ({"discrete": [int]}, "such as 1 for whole numbers"),
        ({"discrete": 0}, "positive step"),
        ({"discrete": -1}, "positive step"),
        ({"discrete": [1, 2, 5]}, "A list of values is one entry"),
        ({"discrete": [[1, "a"]]}, "not both"),
        ({"discrete": [["a", "a"]]}, "different texts"),
        ({"discrete": [[1, np.nan]]}, "finite numbers"),
        ({"discrete": 1, "bounds": (0.2, 0.8)}, r"none of the values of x\[0\] lies within"),
        ({"discrete": 1, "preset": "paper"}, "takes no discrete variables"),
        ({"discrete": 1, "log": True, "bounds": (0, 9)}, "begin at 0 or below"),
        ({"discrete": [["a", "b"]], "constraints": "x0 <= 1"}, "cannot be in a constraint"),
        ({"x0": {"m": "stel"}, "discrete": {"m": list(COSTS)}}, "Did you mean 'steel'"),
        ({"x0": np.ones(101), "discrete": 1}, "the limit is 100"),
    ],
)
def test_what_cannot_be_used_is_refused(settings, message):
    with pytest.raises(fle.InputError, match=message):
        fle.Optimizer(**{"x0": [1]} | settings)


def test_a_journal_keeps_the_grid_and_an_amendment_may_extend_it(tmp_path, solved):
    settings = PART | {"journal": tmp_path / "run.jsonl"}
    fle.minimize(part, max_evaluations=20, **settings)
    resumed = fle.run(fle.Optimizer.resume(settings["journal"], max_evaluations=500), part)
    np.testing.assert_array_equal(resumed.history.x, solved.history.x)

    def amended(**discrete):
        return settings | {"discrete": PART["discrete"] | discrete, "amend": True}

    with pytest.raises(fle.JournalError, match="metal cannot change between numbers and texts"):
        fle.Optimizer(**amended(metal=[1, 2, 3]))
    result = fle.minimize(part, **amended(n=2, d=[2.5, 4, 5, 10]))
    assert (result.success, result.params["n"], result.params["d"]) == (True, 8, 5)


@given(st.integers(1, 15), st.floats(1e-12, 1e12), st.sampled_from([-1, 1]))
def test_an_axis_of_digits_has_exactly_the_numbers_that_the_format_keeps(count, size, sign):
    axis, number = Rounded.within(Digits(count), -np.inf, np.inf), sign * size
    index = axis.below(number)
    low, high = axis.at(index), axis.at(index + 1)
    assert low <= number < high
    assert [float(f"{each:.{count}g}") for each in (low, high)] == [low, high]
    assert float(f"{number:.{count}g}") in (low, high)


@given(st.integers(-(10**12), 10**12), st.sampled_from([0.0005, 0.1, 0.3, 7.0]))
def test_a_bound_on_the_grid_is_kept_however_many_steps_from_0(index, step):
    bound = Multiples.within(step, -np.inf, np.inf).at(index)
    axis = Multiples.within(step, bound, bound)
    assert (axis.first, axis.last) == (index, index)


def test_an_asynchronous_run_on_a_grid_of_one_point():
    result = fle.minimize(sum, bounds=[(0.5, 1.5)], discrete=1, batch_size=4, lockstep=False)
    assert (result.success, result.x.tolist(), result.nfev) == (True, [1], 1)
