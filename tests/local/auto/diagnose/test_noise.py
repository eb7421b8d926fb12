"""The probe for noise, and what it must not take for noise."""

import numpy as np
import pytest

from fle_asktell.local.auto.diagnose.noise import measure_noise
from fle_asktell.steps.noise import Noise
from tests.benchmarks.families.case import chance_at
from tests.local.bench import Bench


def probed(fun, response=1.0, **settings):
    bench = Bench(fun, [1, 2], [0, 0], **settings)
    bench.tolerances.response = response
    bench.run(bench.tolerances.measure())
    return bench.run(measure_noise(bench.tolerances, None)), bench.tolerances.noise, bench.asked


def test_exact_values_are_told_by_one_or_two_probes():
    is_measured, noise, asked = probed(lambda x: 1 + x @ x + x[0])
    assert (is_measured, noise.matters) == (True, False)
    assert len(asked) <= 2


@pytest.mark.parametrize("deviation", [1e-6, 1e-2])
def test_noise_is_measured_to_a_factor_of_three(deviation):
    _, noise, _ = probed(lambda x: 1 + x @ x + deviation * chance_at(x, 0).normal())
    assert noise.matters
    assert deviation / 3 < noise.level < 3 * deviation


def test_rounded_output_is_noise_of_about_its_last_digit():
    _, noise, _ = probed(lambda x: round(1.23456 + x @ x + x[0], 3))
    assert 1e-4 < noise.level < 1e-3


@pytest.mark.parametrize("stated", [0, 0.1])
def test_stated_noise_is_not_probed_for(stated):
    is_measured, noise, asked = probed(lambda x: x @ x, noise=stated)
    assert (is_measured, noise.level, asked) == (True, stated, [])


def test_a_shape_that_is_far_narrower_than_the_unit_calls_for_a_new_scale():
    is_measured, noise, _ = probed(lambda x: 1 + np.tanh(3e8 * x.sum()) ** 2 + x @ x)
    assert (is_measured, noise.level) == (False, 0)


def test_a_kink_just_beside_the_iterate_is_no_noise():
    """The line crosses it within a hundredth of its length, so the scatter persists up close."""
    is_measured, noise, _ = probed(lambda x: 1 + 1e3 * abs(np.linalg.norm(x) - 5e-11))
    assert (is_measured, noise.level) == (True, 0)


def test_a_diagnosis_holds_until_the_next():
    harmless = [1.0]
    noise = Noise(harmless=lambda: harmless[0], level=0.1)
    assert (noise.diagnose(), noise.is_modelled) == (False, False)
    harmless[0] = 0.01
    assert (noise.matters, noise.is_modelled) == (True, False)
    assert (noise.diagnose(), noise.is_modelled) == (True, True)
