"""The slope that a line of the inspection shows."""

import numpy as np
import pytest

from fle_asktell.local.rays import End, Line, Ray
from fle_asktell.steps.protocol import Point

CENTER = Point(np.zeros(1), 0.0)


def ray(step, end):
    """It was aimed at `step`, and evaluated at `end`, on the parabola 3z + z^2."""
    change = 3 * end + end**2
    return Ray(End.CHANGED, np.array([step]), change, Point(np.array([end]), change))


def test_the_curvature_cancels_between_uneven_rays():
    step, change = Line(ray(1, 1), ray(-4, -4)).difference(CENTER)
    assert change / step == pytest.approx(3)


@pytest.mark.parametrize("end", [0, 0.5, 1])
def test_rays_that_end_on_one_side_show_no_slope(end):
    step, change = Line(ray(1, 1), ray(-1, end)).difference(CENTER)
    assert (step, change) == (1, 0)
