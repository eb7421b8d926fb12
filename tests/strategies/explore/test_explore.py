"""`explore=True`: what it finds and says, alone and with each other ability."""

import pickle

import numpy as np
import pytest
from gest_api.vocs import VOCS
from scipy.optimize import Bounds, LinearConstraint

import fle_asktell as fle
from fle_asktell.gest import Generator
from tests.benchmarks.families.case import chance_at
from tests.support import assert_same_run, rosenbrock, solve

BOX = Bounds([-5, -5], [5, 5])
CORNERS = [[-3.779, -3.283], [-2.805, 3.131], [3, 2], [3.584, -1.848]]
WORKERS = [{}, {"batch_size": 4}, {"batch_size": 8, "lockstep": False}]


def himmelblau(x):
    """It is 0 at each of the `CORNERS`."""
    return (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2


def tilted(x):
    """Its minima are near the `CORNERS`, the lowest first."""
    return himmelblau(x) + x[0]


def explore(fun, x0=None, bounds=BOX, constraints=(), **settings):
    return solve(fun, x0, bounds, constraints, explore=True, **{"max_evaluations": 400} | settings)


def places(result):
    return np.array([minimum.x for minimum in result.minima])


@pytest.mark.parametrize("workers", WORKERS, ids=str)
def test_all_minima_are_listed_and_the_best_is_confirmed(workers):
    result = explore(tilted, [3, 2], **workers)
    assert result.history.x[0].tolist() == [3, 2]
    assert places(result) == pytest.approx(np.array(CORNERS), abs=0.03)
    assert (result.success, result.minima[0].confirmed) == (True, True)
    assert result.minima[0].fun == result.fun
    assert result.message.startswith("4 distinct minima were found, and the best from")
    assert "global" not in result.message


@pytest.mark.parametrize("settings", [{"explore": True}, {"restarts": 25}], ids=str)
def test_equal_minima_all_appear_once(settings):
    found = places(solve(himmelblau, [0, 0], BOX, max_evaluations=2000, **settings))
    assert np.array(sorted(found.tolist())) == pytest.approx(np.array(CORNERS), abs=1e-3)


def test_a_curved_valley_is_one_minimum_and_is_reached_as_by_a_plain_run():
    plain, explored = (solve(rosenbrock, [-1.2, 1], BOX, explore=on) for on in (False, True))
    assert len(plain.minima) == len(explored.minima) == 1
    counts = [np.argmax(each.history.fun < 1e-6) for each in (plain, explored)]
    assert 0 < counts[1] <= 1.5 * counts[0]


def test_it_ends_once_nothing_new_is_found():
    result = explore(tilted, max_evaluations=10**6)
    assert result.nfev < 2000
    assert "New starts had long found nothing new." in result.message


def test_the_trend_sees_through_stairs():
    turn = np.array([[3, 1, 0], [-1, 3, 9], [0.1, -0.3, 0.1]])
    problem = lambda x: np.sum(np.round(5 * turn @ (x - 1.3)) ** 2), None, Bounds([-5] * 3, 5)
    assert explore(*problem, max_evaluations=800, target=0).success


def test_rows_alone_may_bound_the_region():
    row = LinearConstraint(np.ones(4), 1, 1)
    result = explore(
        lambda x: -(x**2) @ [1, 1.2, 0.9, 1.1],
        None,
        Bounds(np.zeros(4)),
        [row],
        max_evaluations=600,
    )
    assert places(result) == pytest.approx(np.eye(4)[[1, 3, 0, 2]], abs=1e-6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bounds": {"a": (0, 1)}}, "range of b is infinite"),
        ({"bounds": {"a": (0, 1), "b": (0, 1e30)}}, "range of b is infinite"),
        ({"bounds": {"a": (0, 1)}, "constraints": "a + b <= 3"}, "range of b is infinite"),
        ({"bounds": (0, 5), "log": ["b"]}, "range of b is infinite in the logarithm"),
        ({"bounds": (0, 5), "restarts": 2}, "explore or restarts"),
    ],
)
def test_what_cannot_be_explored_is_refused(settings, message):
    with pytest.raises(fle.InputError, match=message):
        fle.Optimizer({"a": 1, "b": 1}, explore=True, **settings)


def test_samples_are_even_in_the_logarithm():
    result = explore(lambda x: np.sin(2 * np.log(x[0])), None, Bounds([1e-12], 1), log=True)
    decades = np.log10([minimum.x[0] for minimum in result.minima])
    assert np.histogram(decades, [-12, -8, -4, 0])[0].min() >= 2


def test_with_limits_names_and_a_maximum():
    result = fle.minimize(
        lambda p: (-tilted([p["a"], p["b"]]), {"sum": p["a"] + p["b"]}),
        bounds={"a": (-5, 5), "b": (-5, 5)},
        limits={"sum": (0, None)},
        maximize=True,
        explore=True,
        max_evaluations=600,
        rng=0,
    )
    assert places(result)[:3] == pytest.approx(np.array(CORNERS[1:]), abs=0.03)
    assert result.minima[0].fun == result.fun == pytest.approx(2.8128, abs=1e-4)
    assert result.minima[1].outputs["sum"] == sum(result.minima[1].params.values())
    assert "distinct maxima" in result.message
    assert "confirmed" in str(result)


def test_under_noise_and_failures():
    def simulate(x):
        chance = chance_at(x, 0)
        return None if chance.random() < 0.1 else tilted(x) + chance.normal(0, 0.02)

    result = explore(simulate, [3, 2], max_evaluations=1500)
    assert result.estimate.x == pytest.approx(CORNERS[0], abs=0.05)
    assert len(result.minima) <= 4


@pytest.mark.parametrize("discrete", [0.25, [0.25, None]], ids=str)
def test_on_a_grid(discrete):
    result = explore(tilted, [3, 2], discrete=discrete, max_evaluations=300)
    assert (result.success, result.minima[0].confirmed) == (True, True)
    assert result.x.tolist() == [-3.75, pytest.approx(-3.26, abs=0.02)]


@pytest.mark.parametrize(
    ("fun", "settings", "status"),
    [
        (lambda x: None, {}, fle.Status.ALL_FAILED),
        (lambda x: 1.0, {"max_evaluations": 600}, fle.Status.STALLED),
        (tilted, {"target": -3}, fle.Status.TARGET_REACHED),
        (tilted, {"max_evaluations": 5}, fle.Status.BUDGET_SPENT),
        (tilted, {"discrete": 5, "max_evaluations": 20}, fle.Status.CONVERGED),
    ],
)
def test_other_ends(fun, settings, status):
    assert explore(fun, **settings).status is status


@pytest.mark.parametrize("workers", WORKERS, ids=str)
def test_a_larger_budget_goes_on_from_the_journal_with_no_warning(workers, tmp_path):
    settings = {"journal": tmp_path / "run.jsonl", **workers}
    results = [explore(tilted, max_evaluations=most, **settings) for most in (60, 120, 200)]
    assert results[0].nfev <= 60 < results[1].nfev <= 120 < results[2].nfev
    np.testing.assert_array_equal(results[2].history.x[:30], results[0].history.x[:30])
    copy = pickle.loads(pickle.dumps(fle.Optimizer.resume(settings["journal"])))
    assert_same_run(copy.result, results[2])
    np.testing.assert_array_equal(places(copy.result), places(results[2]))


def test_earlier_evaluations_lead_back_to_their_minima():
    result = explore(tilted, history=explore(tilted))
    assert places(result) == pytest.approx(np.array(CORNERS), abs=0.03)


def test_the_gest_generator_explores():
    vocs = VOCS(variables={"a": [-5, 5], "b": [-5, 5]}, objectives={"f": "MINIMIZE"})
    generator = Generator(vocs, {"a": 3, "b": 2}, explore=True, rng=0)
    for _ in range(300):
        generator.ingest([p | {"f": tilted([p["a"], p["b"]])} for p in generator.suggest(1)])
    assert generator.best["f"] == pytest.approx(-3.784, abs=1e-3)
