import numpy as np
import pytest

from fle_asktell.methods.auto.gradient.mixing import misses, straddles
from fle_asktell.steps.protocol import Point
from fle_asktell.steps.state import Slope

SPACING = 1e-8


def at(*z):
    return Point(np.array(z), 100 * abs(z[0] - z[1]) + (z[0] + z[1] - 1) ** 2)


def slope_at(*z):
    changes = [at(*(z + SPACING * axis)).value - at(*z).value for axis in np.eye(2)]
    return Slope(at(*z), np.array(changes) / SPACING, spacing=SPACING)


SIDES = slope_at(1e-6, 0.0), slope_at(0.0, 1e-6), slope_at(3e-6, 2.5e-6)


def test_planes_from_either_side_of_a_kink_are_sound():
    assert not any(straddles(one, other) for one in SIDES for other in SIDES)
    assert not any(misses(side, at(0.0, 0.0), np.eye(2), 0.0) for side in SIDES)


@pytest.mark.parametrize("distance", [0.0, 0.1, 0.5, 0.9])
def test_differences_across_a_kink_are_found_out(distance):
    mixed = slope_at(1e-6, 1e-6 + distance * SPACING)
    assert any(straddles(mixed, side) for side in SIDES)
    assert not any(straddles(side, mixed) for side in SIDES)
    assert misses(mixed, at(0.0, 0.0), np.eye(2), 0.0)
    assert not misses(mixed, at(0.0, 0.0), np.eye(2), noise=1e-4)
