from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

from fle_asktell.local.auto.gradient.differences import false_slopes
from fle_asktell.steps.noise import Noise
from fle_asktell.steps.protocol import Point
from fle_asktell.steps.state import Slope

SPACING = 1e-8


def at(*z):
    return Point(np.array(z), 100 * abs(z[0] - z[1]) + (z[0] + z[1] - 1) ** 2)


def slope_at(*z, spacing=SPACING):
    changes = [at(*(z + spacing * axis)).value - at(*z).value for axis in np.eye(2)]
    return Slope(at(*z), np.array(changes) / spacing, spacing=spacing)


def false_among(slopes, real_gain=0.0, at=at):
    plane = SimpleNamespace(reach=lambda z, steps: np.full(len(steps), np.inf))
    state = SimpleNamespace(stencil=lambda z, h: h * np.eye(2), region=plane)
    tolerances = SimpleNamespace(state=state, noise=Noise(), rounding=1e-15, real_gain=real_gain)
    step, answers = false_slopes(tolerances, slopes, at(0.0, 0.0)), None
    try:
        while True:
            answers = [at(*z) for z in step.send(answers).points]
    except StopIteration as end:
        return end.value


SIDES = slope_at(1e-6, 0.0), slope_at(0.0, 1e-6), slope_at(3e-6, 2.5e-6)


def test_planes_from_either_side_of_a_kink_are_sound():
    assert not false_among(list(SIDES))
    assert not any(false_among([side]) for side in SIDES)


@pytest.mark.parametrize("distance", [0.0, 0.1, 0.5, 0.9])
def test_differences_across_a_kink_are_found_out(distance):
    mixed = slope_at(1e-6, 1e-6 + distance * SPACING)
    assert false_among([mixed, *SIDES]) == [mixed]
    assert false_among([mixed]) == [mixed]
    assert not false_among([mixed], real_gain=1e-3)


@pytest.mark.parametrize("share", [1e-2, 1e-3, 1e-4])
def test_so_is_one_that_crosses_it_by_a_hair(share):
    mixed = slope_at(1e-6, 1e-6 + (1 - share) * SPACING)
    assert false_among([mixed, *SIDES]) == [mixed]


def test_differences_far_shorter_than_the_latest_certify_nothing():
    short = slope_at(1e-6, 0.0, spacing=SPACING / 30)
    assert false_among([short, *SIDES]) == [short]


@pytest.mark.parametrize("failures", [1, 100])
def test_a_failed_evaluation_clears_no_plane(failures):
    mixed, calls = slope_at(1e-6, 1e-6 + SPACING / 2), count()

    def flaky(*z):  # The first call is for the centre.
        return Point(np.array(z), np.nan) if 0 < next(calls) <= failures else at(*z)

    assert false_among([mixed, *SIDES], at=flaky) == ([mixed] if failures == 1 else [mixed, *SIDES])
