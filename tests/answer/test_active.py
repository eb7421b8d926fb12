"""What holds x back, the multipliers, and the gradient."""

import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import fle_asktell as fle
from tests.support import PRESETS, sphere


def held(result):
    return {each.name: (each.side, each.multiplier) for each in result.active}


def near(side, multiplier, share=1e-3):
    return side, pytest.approx(multiplier, rel=share)


def bowl(p):
    return (p["a"] - 2) ** 2 + (p["b"] - 2) ** 2 + (p["c"] + 1) ** 2


BOWL = {"bounds": dict.fromkeys("abc", (0, 5)), "constraints": "2*a + 2*b <= 4", "rng": 0}


@pytest.mark.parametrize("preset", PRESETS[:3])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_multiplier_is_the_change_in_the_caller_s_value(sign, preset):
    result = fle.minimize(lambda p: sign * bowl(p), maximize=sign < 0, preset=preset, **BOWL)
    assert held(result) == {"c": near("lower", -2 * sign), "2*a + 2*b <= 4": near("upper", -sign)}
    assert result.gradient == pytest.approx(sign * np.array([-2, -2, 2]), rel=1e-3)
    assert result.gradient["c"] == result.gradient[2]


def test_under_log_it_is_per_unit_of_the_variable():
    result = fle.minimize(lambda x: 1 / x[0] + x[1], bounds=[(1, 50), (1e-3, 1)], log=True, rng=0)
    assert held(result) == {"x0": near("upper", -1 / 2500), "x1": near("lower", -1)}
    assert result.gradient == pytest.approx([-1 / 2500, 1], rel=1e-3)


@pytest.mark.parametrize(("limit", "side"), [((4, None), "lower"), ((4, 4), "lower")])
def test_a_limit_has_a_multiplier(limit, side):
    result = fle.minimize(
        lambda x: (x[0] + x[1], {"area": x[0] * x[1], "slack": x[0]}),
        [3, 1],
        bounds=(0, 5),
        limits={"area": limit, "slack": (None, 3)},
        rng=0,
    )
    assert held(result) == {"area": near(side, -0.5)}


def test_the_side_of_a_comparison_is_that_of_its_variables():
    result = fle.minimize(sphere, [2, 2], constraints="2/2 <= x0 + x1 <= 9", rng=0)
    assert held(result) == {"2/2 <= x0 + x1": near("lower", -1)}


def test_nothing_is_known_across_an_equality():
    row = LinearConstraint([1, 1, 0], 1, 1)
    result = fle.minimize(
        lambda x: sphere(x - [2, 0, 3]), [0.5] * 3, bounds=(0, 2), constraints=row
    )
    assert held(result) == {
        "x1": near("lower", -2),
        "x2": near("upper", -2),
        "constraints row 0": ("equal", None),
    }
    assert result.gradient == pytest.approx([np.nan, np.nan, -2], rel=1e-3, nan_ok=True)
    assert "No evaluation leaves an equality" in str(result)


def test_a_bound_that_x_only_touches_does_not_hold_it_back():
    assert held(fle.minimize(lambda x: (x[0] - 1) ** 2 + 1, [0], bounds=(-1, 1.01), rng=0)) == {}


def test_more_faces_than_dimensions_have_no_multipliers_of_their_own():
    result = fle.minimize(
        lambda x: -x.sum(), bounds=[(0, 1)] * 2, constraints="x0 + x1 <= 2", rng=0
    )
    assert [each.multiplier for each in result.active] == [None] * 3
    assert "together" in str(result)


@pytest.mark.parametrize(
    ("fun", "combine"),
    [
        (lambda x: abs(x[0] - 1) + x[1], None),
        (lambda x: [x[0] - 1, x[1] + 1], "abs"),
        (lambda x: [x[1] + x[0], x[1] + 2 - x[0]], "max"),
    ],
)
def test_a_kink_has_no_gradient(fun, combine):
    result = fle.minimize(fun, [2.3, 2], bounds=(0, 5), combine=combine, rng=0)
    assert result.success
    assert (result.gradient, held(result)) == (None, {"x1": ("lower", None)})
    assert "on a kink" in str(result)


def test_one_worst_case_alone_is_smooth():
    result = fle.minimize(lambda x: [3 * x[0], x[0] - 9], [2], bounds=(1, 5), combine="max", rng=0)
    assert held(result) == {"x0": near("lower", -3)}


def test_a_run_that_goes_on_names_what_x_is_on():
    optimizer = fle.Optimizer([0, 1], bounds=(0, 5))
    optimizer.tell(optimizer.ask()[0], 1.0)
    assert (held(optimizer.result), optimizer.result.gradient) == ({"x0": ("lower", None)}, None)


def test_under_noise_they_are_rough_and_say_so():
    random = np.random.default_rng(0)
    result = fle.minimize(lambda p: bowl(p) + random.normal(0, 1e-3), **BOWL)
    assert held(result) == {"c": near("lower", -2, 0.1), "2*a + 2*b <= 4": near("upper", -1, 0.1)}
    assert "rough" in str(result)


def test_they_outlast_a_replay_that_fails():
    optimizer = fle.Optimizer(**BOWL)
    before, (header, *records) = fle.run(optimizer, bowl), optimizer.__getstate__()
    other = fle.Optimizer.__new__(fle.Optimizer)
    with pytest.warns(fle.ReplayWarning):
        other.__setstate__([header | {"scale": [0.1] * 3}, *records])
    after = pickle.loads(pickle.dumps(other.result))
    assert len(before.active) == 2
    assert (after.active, dict(after.gradient)) == (before.active, dict(before.gradient))


@pytest.mark.parametrize(("seed", "budget"), [(0, 87), (2, 69)])
def test_a_difference_across_a_step_of_rounded_values_is_not_reported_as_the_gradient(seed, budget):
    def rounded(x):
        value, output = 300 + 180 * x[0] + 4 * x[1], 100 / (x[0] ** 0.3 * x[1])
        return None if x[1] > 45 * x[0] else (round(value, 3), [round(output, 4)])

    settings = {"bounds": (0.1, 80), "limits": (None, 2.6), "max_evaluations": budget, "rng": seed}
    result = fle.minimize(rounded, [2 + seed / 3, 40], **settings)
    assert result.gradient is None or abs(result.gradient - [180, 4]).max() < 100


def staffing(p):
    wait = 30 / (p["clerks"] + 0.3 * p["helpers"])
    return 10 * p["clerks"] + 4 * p["helpers"], {"wait": wait, "desks": p["clerks"]}


@pytest.mark.parametrize("sign", [1, -1])
def test_on_a_grid_a_limit_holds_x_back_if_a_better_neighbour_breaks_it(sign, tmp_path):
    """One more clerk would break the other limit, but is no better."""
    result = fle.minimize(
        lambda p: (sign * staffing(p)[0], staffing(p)[1]),
        bounds={"clerks": (1, 20), "helpers": (0, 5)},
        discrete=1,
        limits={"wait": (None, 4), "desks": (None, 7.5)},
        maximize=sign < 0,
        journal=tmp_path / "run.jsonl",
        rng=0,
    )
    assert result.params == {"clerks": 7, "helpers": 2}
    assert held(result) == {"wait": ("upper", None)}
    assert held(fle.Optimizer.resume(tmp_path / "run.jsonl").result) == held(result)


def test_on_a_grid_a_limit_that_only_far_points_break_does_not():
    result = fle.minimize(
        lambda x: (min((x[0] - 3) ** 2, 20 - 3 * x[0] + 9 * (x[0] < 9)), [x[0]]),
        [9],
        bounds=(0, 9),
        discrete=1,
        limits=(None, 6.5),
        history=([[9], [0], [3]], [(-7, [9]), (9, [0]), (0, [3])]),
        rng=0,
    )
    assert result.history.fun.min() < result.fun == 0
    assert held(result) == {}
