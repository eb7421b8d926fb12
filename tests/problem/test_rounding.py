"""On a grid, rounding decides neither a limit, nor a bound, nor whether a point is used."""

import numpy as np
import pytest

import fle_asktell as fle

STEPS = [(3, 0.1, 0.3), (7, 0.1, 0.7), (3, 1.1, 3.3), (3, 1e-9, 3e-9), (17, 700.1, 11901.7)]


def most(outputs, limits, **settings):
    """The most n for which the outputs meet the limits. A continuous t, if any, is best at 0.3."""

    def simulate(p):
        return (p.get("t", 0.3) - 0.3) ** 2 - p["n"], outputs(**p)

    settings = {"bounds": {"n": (0, 20)}, "discrete": {"n": 1}, "rng": 0} | settings
    return fle.minimize(simulate, limits=limits, **settings)


@pytest.mark.parametrize(
    ("count", "step", "total", "more"),
    [*((*each, {}) for each in STEPS), (*STEPS[0], {"t": (0, 1)})],
)
def test_a_limit_that_a_grid_point_meets_but_for_rounding(count, step, total, more):
    bounds = {"n": (0, 20)} | more
    for result in (
        most(lambda n, t=0: [n * step], (None, total), bounds=bounds),
        most(lambda n, t=0: [total - n * step], (0, None), bounds=bounds),
    ):
        assert (result.params["n"], result.violation, result.success) == (count, 0, True)
        assert result.params.get("t", 0.3) == pytest.approx(0.3, abs=1e-3)


@pytest.mark.parametrize(("count", "step", "total"), STEPS)
def test_the_same_for_a_constraint(count, step, total):
    result = most(lambda n: [0], (None, None), constraints=f"{step} * n <= {total}")
    assert result.params == {"n": count}


@pytest.mark.parametrize(
    ("outputs", "limits"),
    [
        (lambda n: [n * 0.1], (None, 0.3 - 1e-11)),
        (lambda n: [n * 1e-15], (None, 2.9e-15)),
        (lambda n: [n * 1e-15 - 2.9e-15], (None, 0)),
        (lambda n: [1e13 + n], (None, 1e13 + 2)),
        (lambda n: [2.5 - n], (0, 1e20)),
    ],
)
def test_a_small_excess_that_is_no_rounding_counts(outputs, limits):
    assert most(outputs, limits).params == {"n": 2}


def test_a_limit_stays_exact_where_a_continuous_variable_can_meet_it():
    points, values = [[3, 0.3], [3, 3 * 0.1]], [(1, [0.3]), (0, [3 * 0.1])]
    settings = {"bounds": [(0, 9), (0, 1)], "limits": (None, 0.3), "history": (points, values)}
    for discrete in (None, [1, None]):
        assert fle.Optimizer(discrete=discrete, **settings).result.fun == 1


def test_a_worse_assignment_that_has_never_met_the_limit_does_not_excuse_the_best():
    points = [[3, 0.3], [3, 3 * 0.1], [4, 3 * 0.1]]
    values = [(1, [0.3]), (0, [3 * 0.1]), (2, [3 * 0.1])]
    settings = {"bounds": [(0, 9), (0, 1)], "limits": (None, 0.3), "discrete": [1, None]}
    assert fle.Optimizer(history=(points, values), **settings).result.fun == 1


def test_a_continuous_variable_at_its_bound_cannot_meet_it():
    result = most(lambda n, t: [n * 0.1 + t], (None, 0.3), bounds={"n": (0, 20), "t": (0, 1)})
    assert (result.params, result.success) == ({"n": 3, "t": pytest.approx(0)}, True)


def test_an_added_point_at_its_limit_is_the_best():
    optimizer = fle.Optimizer([1], discrete=1, limits=(None, 0.3))
    optimizer.tell(optimizer.ask()[0], (-1, [0.1]))
    optimizer.add([3], (-3, [3 * 0.1]))
    assert optimizer.result.x.tolist() == [3]


@pytest.mark.parametrize("level", [0.1, [0.1, 0.2, 0.3, 0.4, 0.5]])
@pytest.mark.parametrize(
    ("bounds", "sign", "wanted"),
    [((0, 0.7 - 0.4), -1, 0.3), ((3 * 0.1, 1), 1, 0.3), ((0, 0.3 - 1e-12), -1, 0.2)],
)
def test_a_bound_that_rounding_keeps_off_the_grid(level, bounds, sign, wanted):
    result = fle.minimize(lambda x: sign * x[0], bounds=bounds, discrete=[level])
    assert result.x.tolist() == [wanted]


@pytest.mark.parametrize("level", [0.1, [k / 10 for k in range(-10, 11)]])
@pytest.mark.parametrize(
    "numbers",
    [np.linspace(-1, 1, 21), np.arange(-1, 1.05, 0.1), np.arange(-10, 11, dtype="f") / 10],
)
def test_earlier_points_that_rounding_keeps_off_the_grid_are_used(level, numbers):
    settings = {"bounds": (-1, 1), "discrete": [level]}
    given = fle.Optimizer(history=(numbers[:, None], numbers), **settings)
    added = fle.Optimizer(**settings)
    for number in numbers:
        added.add([number], number)
    for optimizer in (given, added):
        optimizer.add([0.3 + 1e-9], -5)
        assert sorted(optimizer.result.history.x[:, 0]) == [k / 10 for k in range(-10, 11)]
        assert optimizer.result.set_aside == 1


def test_such_a_start_has_not_moved():
    assert not fle.Optimizer([3 * 0.1], discrete=0.1).result.start_moved


def test_an_amendment_from_a_list_to_its_step_keeps_the_evaluations(tmp_path):
    settings = {"x0": [3 * 0.1], "bounds": (0, 1), "journal": tmp_path / "run.jsonl"}
    with fle.Optimizer(discrete=[np.linspace(0, 1, 11)], **settings) as optimizer:
        optimizer.tell(optimizer.ask()[0], 1)
    assert fle.Optimizer(discrete=0.1, amend=True, **settings).result.fun == 1


def test_a_journal_that_has_set_such_a_point_aside_keeps_its_ids(tmp_path):
    def run(number):
        history = [[0.5], [number]], [0, 0.2]
        settings = {"bounds": (0, 1), "discrete": [0.1], "history": history, "journal": path}
        return fle.minimize(lambda x: abs(x[0] - 0.5), **settings)

    path = tmp_path / "run.jsonl"
    first = run(0.30001)
    path.write_text(path.read_text().replace("[0.30001]", f"[{3 * 0.1}]"))
    again = run(3 * 0.1)
    assert again.history.id.tolist() == first.history.id.tolist()
    assert again.minima[0].x.tolist() == [0.5]
