"""What counts as a small gain, on functions for which that can be worked out by hand."""

import math

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint

from fle_asktell import Options
from fle_asktell.arrays import EPS
from tests.local.bench import Bench


def near(value):
    return pytest.approx(value, rel=1e-6, abs=0)


def measured(fun, *path, **settings):
    bench = Bench(fun, *([x] for x in path), **settings)
    bench.run(bench.tolerances.measure())
    return bench.tolerances, [bench.x_of(point)[0] for point in bench.asked]


def parabola(least, factor=1.0):
    return lambda x: factor * (least + x[0] ** 2)


@pytest.mark.parametrize("start", [3, 300])
@pytest.mark.parametrize("least", [200, -200])
def test_a_large_value_gives_the_size_whatever_the_start_and_for_no_evaluation(least, start):
    tolerances, asked = measured(parabola(least), start, 0)
    assert (tolerances.size, asked) == (near(2), [])
    assert tolerances.negligible_gain == near(2e-10)
    assert tolerances.real_gain == near(2e-9)
    assert tolerances.modest_gain == near(2e-8)


def test_a_small_progress_tightens_the_size():
    assert measured(parabola(200), 0.5, 0)[0].size == near(0.25)


def test_at_a_minimum_of_0_the_size_is_a_thousand_rises_over_a_short_step_back():
    tolerances, asked = measured(parabola(0), 10, 0)
    assert asked == [near(1e-3)]
    assert tolerances.size == near(1e3 * 1e-6)


def test_after_a_far_start_that_step_moves_no_variable_by_over_a_tenth():
    tolerances, asked = measured(parabola(0), 1e6, 0)
    assert asked == [near(0.1)]
    assert tolerances.size == near(1e3 * 0.01)


def test_a_step_back_that_fails_is_lengthened():
    tolerances, asked = measured(lambda x: None if 0 < x[0] < 2.5e-3 else x[0] ** 2, 10, 0)
    assert asked == [near(1e-3), near(2e-3), near(3e-3)]
    assert tolerances.size == near(1e3 * 9e-6)


def test_a_step_back_that_climbs_a_cliff_is_shortened():
    tolerances, asked = measured(lambda x: min((1e4 * x[0]) ** 2, 1), 10, 0)
    assert asked == [near(1e-3), near(1e-5), near(1e-7)]
    assert tolerances.size == near(1e-6)


def test_a_function_that_is_flatter_than_a_parabola_gets_a_smaller_size():
    """The rise is 1e-12, and a parabola would explain 1e-8 of the progress with that."""
    assert measured(lambda x: x[0] ** 4, 10, 0)[0].size == near(1e3 * 1e-12 * 1e-4)


@pytest.mark.parametrize("least", [0, 5])
@pytest.mark.parametrize("factor", [2.0**-300, 2.0**300])
@pytest.mark.parametrize(
    "gain", ["negligible_gain", "real_gain", "modest_gain", "idle_gain", "least_gain"]
)
def test_each_gain_follows_the_unit_of_the_values(gain, factor, least):
    plain, scaled = (measured(parabola(least, each), 10, 0)[0] for each in (1.0, factor))
    assert getattr(scaled, gain) == near(factor * getattr(plain, gain))
    assert getattr(plain, gain) > 0


def test_no_gain_counts_within_the_rounding_of_the_value():
    tolerances = measured(parabola(1e12), 1, 0)[0]
    tolerances.response = 1.0
    assert tolerances.negligible_gain == near(4 * EPS * 1e12)


def test_nor_within_what_the_rounding_of_x_is_worth():
    tolerances = measured(parabola(200), 1e4, 0)[0]
    tolerances.note_slope(np.array([100.0]))
    assert tolerances.negligible_gain == near(30 * 100 * EPS * 2e4)
    tolerances.note_slope(np.array([1e30]))  # It has crossed a jump.
    assert tolerances.negligible_gain == near(1e-4 * tolerances.size)


def test_the_options_loosen_the_negligible_gain():
    by_value = measured(parabola(200), 3, 0, options=Options(value_tolerance=1e-4))[0]
    assert by_value.negligible_gain == near(2e-4)
    by_step = measured(parabola(0), 10, 0, options=Options(step_tolerance=1e-6))[0]
    assert by_step.negligible_gain == near((1e-6 * 10) ** 2 / 10)


@pytest.mark.parametrize(
    ("least", "start", "gap"),
    [(200, 100, 1e-3 * 200), (200, 3, 1e-3 * 9), (1, 1e4, 0)],
    ids=["of the value", "of the progress", "none after a far start"],
)
def test_tol_allows_a_share(least, start, gap):
    bench = Bench(parabola(least), [start], [0], tol=1e-3)
    bench.tolerances.response = 1.0
    bench.run(bench.tolerances.measure())
    assert bench.tolerances.allowed_gap() == near(gap)


def test_at_a_minimum_of_0_tol_allows_a_share_of_the_rise_over_the_step_back():
    assert measured(parabola(0), 10, 0, tol=1e-3)[0].allowed_gap() == near(1e-3 * 1e-6)
    assert measured(parabola(0), 10, 0)[0].allowed_gap() == 0


def test_tol_loosens_the_gains_but_not_the_resolution():
    tolerances = measured(parabola(200), 100, 0, tol=1e-3)[0]
    assert (tolerances.negligible_gain, tolerances.resolution) == (near(2e-4), near(2e-10))


def test_a_step_that_halves_a_tiny_value_is_still_taken():
    tolerances = measured(parabola(0), 10, 1e-8)[0]
    assert tolerances.least_gain == near(1e-16 / 2)
    assert tolerances.least_gain < tolerances.negligible_gain


@pytest.mark.parametrize(("noise", "matters"), [(1e-7, False), (1e-6, True)])
def test_noise_matters_above_a_ten_millionth_of_the_size(noise, matters):
    tolerances = measured(parabola(200), 3, 0)[0]
    tolerances.noise.level = noise
    assert tolerances.noise.matters is matters
    assert (tolerances.real_gain, tolerances.least_gain) == (near(5 * noise), near(noise / 10))


def test_at_a_start_with_the_value_0_any_gain_is_real():
    tolerances = Bench(parabola(0), [0]).tolerances
    assert (tolerances.size, tolerances.real_gain) == (0, 0)
    tolerances.response = 7.0
    assert (tolerances.size, tolerances.real_gain) == (7, 0)


@pytest.mark.parametrize(("least", "size"), [(1e-17, 3.0), (1e-3, 1e-7)])
def test_a_start_that_is_0_but_for_rounding_takes_its_size_from_the_first_stencil(least, size):
    tolerances = Bench(lambda x: least + 3 * (x[0] - 1), [1]).tolerances
    tolerances.response = 3.0
    tolerances.note_start()
    assert tolerances.size == near(size)


@pytest.mark.parametrize(
    ("least", "start", "is_loose"), [(1, 1e6, True), (0, 1e6, False), (1, 10, False)]
)
def test_a_far_start_leaves_the_size_too_large_for_a_value_that_is_not_0(least, start, is_loose):
    assert measured(parabola(least), start, 0)[0].is_size_inflated(is_kinked=False) is is_loose


@pytest.mark.parametrize(
    ("offset", "has_row", "are_coarse"),
    [(1e10, True, True), (1e10, False, False), (0, True, False)],
)
def test_floats_are_too_coarse_only_on_a_row_far_from_0(offset, has_row, are_coarse):
    rows = [LinearConstraint([1, 1], lb=2 * offset + 1)] if has_row else []
    path = np.add(offset, [[1, 1], [1, 0]])
    bench = Bench(
        lambda x: sum(x - offset), *path, bounds=Bounds(offset, math.inf), constraints=rows
    )
    bench.tolerances.response = 1.0
    bench.tolerances.note_slope(np.ones(2))
    assert bench.tolerances.are_floats_coarse is are_coarse
