"""Objectives, and a simulator that crashes outside its region as a user's would."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

import fle_asktell as fle

PRESETS = ["auto", "paper", "full-eval", "low-eval"]
INF = np.inf


def sphere(x):
    return float(x @ x)


def rosenbrock(x):
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))


def fragile(fun, bounds=None, constraints=(), no_room=False):
    """Wrap `fun` so that it raises at an infeasible point, and at one it has seen before."""
    seen = set()

    def simulate(x):
        assert (x + 0.0).tobytes() not in seen, f"{x} was asked for twice"
        seen.add((x + 0.0).tobytes())
        check_feasible(x, bounds, constraints, no_room)
        return fun(x)

    return simulate


def check_feasible(x, bounds, constraints, no_room=False):
    """Inequalities get no tolerance, unless they hide equalities and so have `no_room`."""
    assert x.dtype == np.float64
    assert np.isfinite(x).all()
    if bounds is not None:
        assert (bounds.lb <= x).all() and (x <= bounds.ub).all(), f"{x} is out of bounds"
    for row in constraints:
        level = row.A @ x
        slack = 1e-12 * (abs(row.A) @ abs(x)) * ((row.lb == row.ub) | no_room)
        assert (row.lb - slack <= level).all() and (level <= row.ub + slack).all(), (x, level)


def solve(fun, x0, bounds=None, constraints=(), no_room=False, rng=0, **settings):
    simulate = fragile(fun, bounds, constraints, no_room)
    return fle.minimize(simulate, x0, bounds=bounds, constraints=constraints, rng=rng, **settings)


def blend_settings(**settings):
    """A small problem with a bound, an equality and an inequality active at its minimum."""
    return {
        "x0": [0.1, 0.2, 0.3, 0.2, 0.2],
        "bounds": Bounds(0, 1),
        "constraints": [
            LinearConstraint(np.ones(5), 1, 1),
            LinearConstraint([1, 1, 0, 0, 0], -INF, 0.5),
        ],
        "rng": 0,
    } | settings


def blend(x):
    """Its minimum under `blend_settings` is 0.27, at (0.3, 0.2, 0.25, 0.25, 0)."""
    return sphere(x - [0.6, 0.5, 0.25, 0.25, -0.3])


def assert_same_run(first, second):
    np.testing.assert_array_equal(first.history.id, second.history.id)
    np.testing.assert_array_equal(first.history.x, second.history.x)
    np.testing.assert_array_equal(first.history.fun, second.history.fun)
    np.testing.assert_array_equal(first.x, second.x)
    assert (first.status, first.nit) == (second.status, second.nit)
