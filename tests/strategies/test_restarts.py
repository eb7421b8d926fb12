"""Descents are passive, and each has a random stream of its own."""

import numpy as np
from scipy.optimize import Bounds

from tests.support import rosenbrock, solve


def test_restarts_leave_the_first_descent_as_it_is():
    alone, first = (solve(rosenbrock, [-1.2, 1], Bounds(-3, 3), restarts=k) for k in (0, 2))
    assert first.nfev > alone.nfev
    np.testing.assert_array_equal(first.history.x[: alone.nfev], alone.history.x)


def test_where_a_restart_begins_does_not_depend_on_what_the_first_descent_drew():
    """The presets draw different amounts, and both end at the same point."""

    def second_start(preset):
        result = solve(lambda x: x @ x, [1, 1], Bounds(-3, 3), restarts=1, scale=1, preset=preset)
        return result.history.x[result.history.purpose == "start"][1]

    np.testing.assert_allclose(second_start("auto"), second_start("paper"), atol=1e-6)
