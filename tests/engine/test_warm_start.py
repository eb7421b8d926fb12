"""`history=` starts a run from evaluations that the caller already has."""

import numpy as np
import pytest
from scipy.optimize import Bounds

import fle_asktell as fle
from tests.support import PRESETS, assert_same_run, blend, blend_settings, fragile, sphere


@pytest.mark.parametrize("preset", PRESETS)
def test_results_chain_and_no_known_point_is_requested(preset):
    settings = blend_settings(preset=preset, max_evaluations=8)
    simulate = fragile(blend, settings["bounds"], settings["constraints"])
    results = [None]
    for _ in range(3):
        results.append(fle.minimize(simulate, history=results[-1], **settings))
    first, _, last = results[1:]
    assert (last.nfev, last.history.id.tolist()) == (8, list(range(-16, 8)))
    assert set(last.history.purpose[:16]) == {fle.Purpose.KNOWN}
    np.testing.assert_array_equal(last.history.x[:8], first.history.x)
    assert last.fun < first.fun


def test_it_starts_at_the_best_feasible_point():
    history = [[3, 3], [2, 2], [0, 0], [2, 2], [1, 1]], [18, None, 0, 8, np.inf]
    optimizer = fle.Optimizer([9, 9], bounds=(1, 5), preset="paper", history=history)
    result = optimizer.result
    assert (list(result.x), result.fun, result.nfev, result.set_aside) == ([2, 2], 8, 0, 1)
    assert "set aside: 1" in result.message
    assert not result.start_moved
    assert [request.id for request in optimizer.ask()] == [0, 1]
    np.testing.assert_allclose([request.x for request in optimizer.pending], 2)


def test_under_tighter_bounds():
    earlier, bounds = fle.minimize(blend, **blend_settings()), Bounds(0.1, 1)
    settings = blend_settings(bounds=bounds)
    result = fle.minimize(fragile(blend, bounds), history=earlier, **settings)
    assert result.set_aside == (earlier.history.x < 0.1).any(axis=1).sum() > 0
    assert result.success
    assert result.fun == pytest.approx(0.345, abs=1e-7)


def test_points_that_span_the_space_save_the_first_stencil():
    points = np.random.default_rng(0).uniform(0, 1, (12, 3))
    settings = {"x0": [1, 1, 1], "target": 1e-8, "rng": 0}
    warm = fle.minimize(sphere, history=(points, [*map(sphere, points)]), **settings)
    assert warm.history.purpose[12] == fle.Purpose.MODEL
    assert warm.success
    assert warm.nfev < fle.minimize(sphere, **settings).nfev


def test_points_on_a_line_do_not():
    points = np.outer([1, 1.2, 1.4, 1.6], [1, 1])
    requests = fle.Optimizer([1, 1], history=(points, [*map(sphere, points)])).ask()
    assert [request.purpose for request in requests] == [fle.Purpose.GEOMETRY] * 2


def test_a_start_that_is_known_to_fail_is_not_tried_again():
    (request,) = fle.Optimizer([1, 1], history=([[1, 1]], [None])).ask()
    assert request.purpose is fle.Purpose.RECOVERY


@pytest.mark.parametrize("settings", [{"target": 2}, {"bounds": (1, 1)}])
def test_the_history_may_leave_nothing_to_do(settings):
    result = fle.minimize(pytest.fail, [1, 1], history=([[1, 1]], [2]), **settings)
    assert (result.success, result.fun, result.nfev) == (True, 2, 0)


def test_an_empty_history_is_none():
    settings = blend_settings(max_evaluations=10)
    assert_same_run(
        fle.minimize(blend, history=([], []), **settings), fle.minimize(blend, **settings)
    )


@pytest.mark.parametrize(
    ("history", "cause"),
    [
        ("run.jsonl", "a pair"),
        (([[1, 2, 3]], [1]), "rows of 2 variables"),
        (([[1, 2]], [1, 2]), "1 points"),
        (([[1, 2], [1, np.nan]], [1, 2]), "point 1"),
        (([[1, 2]], ["3"]), "value 0 of history must be one real number"),
    ],
)
def test_a_bad_history_is_explained(history, cause):
    with pytest.raises(fle.InputError, match=cause):
        fle.Optimizer([0, 0], history=history)


@pytest.mark.parametrize("n", [1, 2, 3])
def test_a_history_in_far_too_large_units_does_not_make_the_start_pass_for_a_minimum(n):
    """A warm start skips the survey only if the known points show that the units will do."""
    rng = np.random.default_rng(n)
    centre = 10 ** rng.uniform(3, 5, n)

    def well(x):
        return 1 + np.sum((x - centre) ** 2 + (x - centre) ** 4)

    near = centre + rng.normal(0, 2, (3, n))
    points = np.vstack([near, near[0] * (1 + np.eye(n))])
    result = fle.minimize(well, near[0], history=(points, list(map(well, points))), rng=0)
    assert (result.success, result.fun) == (True, pytest.approx(1, abs=1e-8))
