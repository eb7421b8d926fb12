"""`batch_size` fills the workers with points that save rounds, and keeps every promise."""

import math

import numpy as np
import pytest
from scipy.optimize import Bounds

import fle_asktell as fle
from tests.support import PRESETS, blend, blend_settings, solve, sphere


def batch_sizes(fun, x0, **settings):
    optimizer, sizes = fle.Optimizer(x0, rng=0, **settings), []
    while not optimizer.done:
        requests = optimizer.ask()
        sizes.append(len(requests))
        for request in requests:
            optimizer.tell(request, fun(request.x))
    assert optimizer.result.success
    return sizes


def chain(x):
    return sphere(np.diff(x)) + np.sum(np.cosh(x - np.linspace(0, 2, len(x))) - 1)


def rounds(workers, preset):
    settings = {"bounds": Bounds(0.2, 5), "target": 0.4107, "preset": preset}
    sizes = batch_sizes(chain, np.full(8, 3.0), batch_size=workers, **settings)
    return sum(math.ceil(size / workers) for size in sizes)


@pytest.mark.parametrize(("preset", "factor"), [("auto", 3), ("paper", 3), ("low-eval", 2)])
def test_eight_workers_need_far_fewer_rounds(preset, factor):
    assert factor * rounds(8, preset) <= rounds(1, preset)


def test_the_start_and_the_model_steps_fill_the_workers():
    optimizer = fle.Optimizer(np.full(8, 3.0), batch_size=6, target=0.5, rng=0)
    sizes = []
    while requests := optimizer.ask():
        if requests[0].purpose in (fle.Purpose.START, fle.Purpose.MODEL):
            sizes.append(len(requests))
        for request in requests:
            optimizer.tell(request, chain(request.x))
    assert len(sizes) > 3 and set(sizes) == {6}


def test_with_enough_workers_the_gradient_is_taken_ahead_of_time():
    optimizer = fle.Optimizer([3, 4, 5], preset="paper", batch_size=6)
    for expected in (["start"], ["line search"]):
        requests = optimizer.ask()
        assert [request.purpose for request in requests][:4] == expected + ["difference"] * 3
        for request in requests:
            optimizer.tell(request, sphere(request.x) / 4)
    assert optimizer.ask()[0].purpose == "line search"


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("workers", [2, 5, 32])
def test_any_number_of_workers_finds_the_minimum(preset, workers):
    result = solve(blend, **blend_settings(preset=preset, batch_size=workers))
    assert result.success
    assert result.fun == pytest.approx(0.27)


def test_workers_at_a_kink():
    result = solve(lambda x: 100 * abs(x[0] - x[1]) - x.sum(), [0, 0], Bounds(0, 1), batch_size=8)
    assert result.fun == pytest.approx(-2, abs=1e-5)


def test_workers_under_noise():
    rng = np.random.default_rng(0)
    result = solve(lambda x: blend(x) + rng.normal(0, 0.01), **blend_settings(batch_size=8))
    assert blend(result.estimate.x) - 0.27 < 0.005


@pytest.mark.parametrize("budget", [1, 3, 9, 20])
def test_speculative_points_respect_the_budget(budget):
    assert solve(blend, **blend_settings(batch_size=8, max_evaluations=budget)).nfev == budget
