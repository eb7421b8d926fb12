from types import SimpleNamespace

import numpy as np
import pytest

from fle_asktell.methods.auto.gradient.differences import mixed_slopes
from fle_asktell.steps.protocol import Point
from fle_asktell.steps.state import Slope

SPACING = 1e-8


def at(*z):
    return Point(np.array(z), 100 * abs(z[0] - z[1]) + (z[0] + z[1] - 1) ** 2)


def slope_at(*z):
    changes = [at(*(z + SPACING * axis)).value - at(*z).value for axis in np.eye(2)]
    return Slope(at(*z), np.array(changes) / SPACING, spacing=SPACING)


def mixed_among(slopes, real_gain=0.0):
    state = SimpleNamespace(stencil=lambda z, h: h * np.eye(2), rng=np.random.default_rng(0))
    tolerances = SimpleNamespace(state=state, noise=0.0, rounding=1e-15, real_gain=real_gain)
    step, answers = mixed_slopes(tolerances, slopes, at(0.0, 0.0)), None
    try:
        while True:
            answers = [at(*z) for z in step.send(answers).points]
    except StopIteration as end:
        return end.value


SIDES = slope_at(1e-6, 0.0), slope_at(0.0, 1e-6), slope_at(3e-6, 2.5e-6)


def test_planes_from_either_side_of_a_kink_are_sound():
    assert not mixed_among(list(SIDES))
    assert not any(mixed_among([side]) for side in SIDES)


@pytest.mark.parametrize("distance", [0.0, 0.1, 0.5, 0.9])
def test_differences_across_a_kink_are_found_out(distance):
    mixed = slope_at(1e-6, 1e-6 + distance * SPACING)
    assert mixed_among([mixed, *SIDES]) == [mixed]
    assert mixed_among([mixed]) == [mixed]
    assert not mixed_among([mixed], real_gain=1e-3)
