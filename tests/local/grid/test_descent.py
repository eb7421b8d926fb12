"""Runs with discrete variables: what they find, what they claim and what they cost."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint

import fle_asktell as fle
from tests.benchmarks.discrete import study
from tests.benchmarks.discrete.published import AT, PUBLISHED
from tests.support import rosenbrock, solve, sphere

WORKERS = [{}, {"batch_size": 4}, {"batch_size": 8, "lockstep": False}]


@pytest.mark.parametrize("name", PUBLISHED)
def test_each_published_optimum_is_where_it_is_said_to_be(name):
    case, x = PUBLISHED[name], np.array(AT[name], dtype=float)
    value, outputs = case.evaluate(x)
    assert case.is_inside(x)
    assert value == pytest.approx(case.best, rel=1e-5)
    assert (outputs <= 1e-6).all()


@pytest.mark.parametrize("family", ["quadratics", "choices", "sizing"])
def test_a_known_optimum_is_found_with_no_request_outside_the_region(family):
    run = study.measure(study.Job("auto", family, 0))
    assert (run.outside, run.claims_success) == (0, True)
    assert run.solved_at is not None


@pytest.mark.parametrize("workers", WORKERS[:2], ids=str)
def test_shares_in_tenths_always_add_up(workers):
    row = LinearConstraint(np.ones(3), 1, 1)
    problem = lambda x: sphere(x - [0.33, 0.21, 0.46]), [0.9, 0.04, 0.06], Bounds(0, 1), [row]
    result = solve(*problem, discrete=0.1, **workers)
    assert (result.x.tolist(), result.success, result.start_moved) == ([0.3, 0.2, 0.5], True, True)
    assert set(result.history.x.flat) <= {tenths / 10 for tenths in range(11)}
    assert "x is no worse than its 6 neighbours" in result.message


@pytest.mark.parametrize("workers", WORKERS, ids=str)
def test_a_small_grid_is_used_up_with_every_value_in(workers):
    result = solve(lambda x: sphere(x - 1), [0, 0], Bounds(0, 2), discrete=1, **workers)
    assert (result.x.tolist(), result.success, result.nfev) == ([1, 1], True, 9)
    assert result.message.startswith("All 9 feasible points")


@pytest.mark.parametrize("discrete", [1e-3, 1e-9, [1e-6, None, 1e-6, None]], ids=str)
def test_a_tiny_step_costs_hardly_more_than_none(discrete):
    problem = lambda x: 1 + rosenbrock(x), [0.5, 1.5, 1.5, 0.1], Bounds(-5, 5)
    result = solve(*problem, discrete=discrete)
    assert result.success
    assert result.fun == pytest.approx(1, abs=1e-6)
    assert result.nfev <= 1.6 * solve(*problem).nfev


@pytest.mark.parametrize("workers", WORKERS, ids=str)
def test_a_neighbour_is_judged_once_its_continuous_variables_have_followed(workers):
    places, costs = {"a": -3, "b": 0.5, "c": 3}, {"a": 1, "b": 0.9, "c": 0.8}
    result = fle.minimize(
        lambda p: costs[p["kind"]] + np.hypot(1, 3 * (p["t"] - places[p["kind"]])),
        {"t": -3, "kind": "a"},
        bounds={"t": (-4, 4)},
        discrete={"kind": list(costs)},
        rng=0,
        **workers,
    )
    assert result.success
    assert result.params == {"t": pytest.approx(3, abs=1e-3), "kind": "c"}


@pytest.mark.parametrize(
    ("fun", "settings", "status"),
    [
        (lambda x: 1.0, {}, fle.Status.STALLED),
        (lambda x: None, {}, fle.Status.ALL_FAILED),
        (lambda x: -x[0], {}, fle.Status.UNBOUNDED),
        (lambda x: (x[0], x**2), {"limits": (5, 8)}, fle.Status.LIMITS_UNMET),
        (sphere, {"max_evaluations": 2}, fle.Status.BUDGET_SPENT),
        (sphere, {"bounds": Bounds(2.5, 3.5)}, fle.Status.NOTHING_FREE),
    ],
)
def test_no_minimum_is_claimed_where_none_was_shown(fun, settings, status):
    assert solve(fun, [3], discrete=1, **settings).status is status


@pytest.mark.parametrize("settings", [{"discrete": 1, "noise": 0.05}, {"discrete": [1, None]}])
def test_under_noise_the_estimate_is_on_the_grid(settings):
    rng = np.random.default_rng(0)
    problem = lambda x: sphere(x - [7, 3]) / 10 + rng.normal(0, 0.05), [0, 0], Bounds(0, 20)
    result = solve(*problem, **settings)
    assert "Use `estimate`" in result.message
    assert result.estimate.x.tolist() == [7, pytest.approx(3, abs=0.3)]


def test_restarts_find_a_lower_minimum_on_the_grid():
    problem = lambda x: np.sin(x[0] / 3) + ((x[0] - 70) / 50) ** 2, [0], Bounds(0, 100)
    assert solve(*problem, discrete=1).x != 71
    assert solve(*problem, discrete=1, restarts=10).x == 71


@pytest.mark.parametrize("step", [0.1, 1e-4])
def test_a_variable_on_a_fine_grid_follows_a_change_of_size_as_a_continuous_one_does(step):
    def bracket(x):
        rise, (strut, tie) = x[0], np.pi * x[1:] ** 2 / 4
        length = np.hypot(1000, rise)
        return 1000 * strut + length * tie, 20_000 / rise * np.array([1000 / strut, length / tie])

    sizes = [10, 12, 14, 16, 20, 25]
    bounds, limits = [(300, 1500), (10, 25), (10, 25)], [(None, 160)] * 2
    result = fle.minimize(
        bracket, None, bounds=bounds, discrete=[step, sizes, sizes], limits=limits, rng=0
    )
    assert result.success
    assert result.x == pytest.approx([1391.3, 12, 14], abs=0.11)


def test_a_whole_number_that_only_just_misses_a_limit_does_not_take_the_budget():
    def simulate(x):
        return x[0] - 9 * x[1], [abs(x[0] - 1) ** 0.5 + 1e-5 if x[1] else -1]

    result = solve(simulate, [2, 0], Bounds(0, [5, 1]), discrete=[None, 1], limits=(None, 0))
    assert (result.success, result.x.tolist()) == (True, [0, 0])
    assert result.nfev < 300  # A descent that followed the cusp to its end would take twice that.


def test_beside_whole_numbers_a_tiny_step_costs_hardly_more_than_none():
    fine, free = (lightest_bars(0, step) for step in (1e-5, None))
    assert (fine.success, fine.fun) == (True, pytest.approx(27.33, abs=1e-3))
    assert "x is no worse than its 5 neighbours" in fine.message
    assert fine.nfev <= 1.3 * free.nfev


def test_explore_confirms_a_minimum_that_only_the_descents_of_neighbours_reach():
    result = lightest_bars(1, explore=True, max_evaluations=400)
    assert (result.success, result.fun) == (True, pytest.approx(27.33, abs=1e-3))


def lightest_bars(seed, step=None, **settings):
    """Aluminium needs an area of 9.9, which takes two bars, so the mass is 2.7 * 9.9 + 0.6."""
    metals = {"steel": (7.8, 1), "aluminium": (2.7, 2.2)}

    def bars(p):
        density, softness = metals[p["metal"]]
        area = np.pi * p["d"] ** 2 / 4
        return density * area * p["n"] + 0.3 * p["n"], {"stress": 9 * softness / (area * p["n"])}

    rng = np.random.default_rng(seed)
    return fle.minimize(
        bars,
        {"d": round(rng.uniform(0.3, 2.9), 3), "n": rng.integers(1, 21), "metal": "steel"},
        bounds={"d": (0.2, 3), "n": (1, 20)},
        discrete={"d": step, "n": 1, "metal": list(metals)},
        limits={"stress": (None, 2)},
        rng=seed,
        **settings,
    )


def test_each_neighbour_is_tried_with_the_continuous_variables_where_they_end():
    def valley(x):
        return 1 + (x[0] - 4.3) ** 2 + np.hypot(1, x[1] - x[0] / 3) + (x[2] + x[1]) ** 2

    result = solve(valley, [0, 5, 5], Bounds(-9, 9), discrete=[1, None, None])
    assert (result.success, result.x[0]) == (True, 4)
    for move in ([1, 0, 0], [-1, 0, 0]):
        assert np.abs(result.history.x - result.x - move).max(axis=1).min() < 1e-12


def test_a_far_start_does_not_make_a_lower_neighbour_negligible():
    """The progress is 1e16 times what the better text gains, once the other variable follows."""

    def fun(x):
        return 1 + (x[0] - 3 * x[1]) ** 4 + (x[0] - 3 * x[1]) ** 2 - 1e-2 * x[1]

    result = solve(fun, [3e3, 0], discrete=[None, ["a", "b"]])
    assert (result.success, result.fun) == (True, pytest.approx(0.99))


def test_under_noise_steps_that_round_to_a_known_point_lead_to_the_polls():
    rng = np.random.default_rng(0)
    problem = lambda x: sphere(x - [1.2, 0.9]) + rng.normal(0, 0.01), [0, 0], Bounds(0, 3)
    result = solve(*problem, discrete=1, noise=0.01)
    assert (result.success, result.x.tolist()) == (True, [1, 1])


@pytest.mark.parametrize("discrete", [1e-6, [1e-6, None], [1e-6, 1]], ids=str)
def test_noise_is_found_and_handled_with_a_very_fine_step(discrete):
    rng = np.random.default_rng(0)
    problem = lambda x: sphere(x - [0.7, 3]) + rng.normal(0, 0.01), [4, -2], Bounds(-5, 5)
    result = solve(*problem, discrete=discrete)
    assert result.success
    assert result.estimate.noise == pytest.approx(0.01, rel=0.4)
    assert sphere(result.estimate.x - [0.7, 3]) < 2e-3
    for x in (*result.history.x, result.estimate.x):
        assert x[0] == round(x[0], 6)


def test_a_list_that_is_fine_only_at_the_start_is_still_searched_as_a_grid():
    result = solve(lambda x: (x[0] - 2.2) ** 2, [0], discrete=[[0, 1e-9, 1, 2, 3]])
    assert (result.x[0], result.message[:5]) == (2, "All 5")


def test_a_basin_that_is_only_a_thousand_steps_wide_does_not_pass_for_noise():
    result = solve(lambda x: (x[0] - 1.5) ** 4 * 100 + (x[0] - 1.5) ** 2, [7e3], discrete=0.003)
    assert (result.success, result.x[0], result.estimate) == (True, 1.5, None)


@pytest.mark.parametrize("combine", [None, "squares"])
def test_whole_numbers_that_seem_fine_from_a_far_start_do_not_pass_for_noise(combine):
    def fun(x):
        parts = np.array([x[0] - 7.3, x[0] + x[1] - 3.1, 40])
        return parts if combine else sphere(parts)

    result = solve(fun, [3e6, -2e6], discrete=1, combine=combine)
    assert (result.success, result.x.tolist(), result.estimate) == (True, [7, -4], None)
