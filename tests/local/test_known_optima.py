"""Problems of Hock and Schittkowski and others, with known minima and caps on the evaluations."""

from itertools import product

import numpy as np
import pytest
from attrs import frozen
from scipy.optimize import Bounds, LinearConstraint

from tests.support import INF, PRESETS, blend, blend_settings, rosenbrock, solve, sphere


@frozen
class Known:
    fun: object
    x0: list
    minimum: float
    bounds: object = None
    constraints: tuple = ()
    no_room: bool = False


def hs35(x):
    return x @ [[2, 1, 1], [1, 2, 0], [1, 0, 1]] @ x - x @ [8, 6, 4] + 9


def hs55(x):
    return x[0] + 2 * x[1] + 4 * x[4] + np.exp(x[0] * x[3])


HS55_ROWS = [
    [1, 2, 0, 0, 5, 0],
    [1, 1, 1, 0, 0, 0],
    [0, 0, 0, 1, 1, 1],
    [1, 0, 0, 1, 0, 0],
    [0, 1, 0, 0, 1, 0],
    [0, 0, 1, 0, 0, 1],
]
HS55_SIDES = [6, 3, 2, 1, 2, 2]
ANGLES = np.linspace(0, 2 * np.pi, 500, endpoint=False)
PYRAMID = [[1, 0, -1], [-1, 0, -1], [0, 1, -1], [0, -1, -1]]

PROBLEMS = {
    "unconstrained": Known(lambda x: sphere(x - [1, 2, 3]), [0, 0, 0], 0),
    "one variable": Known(lambda x: np.cosh(x[0] - 2), [0], 1),
    "blend": Known(
        blend, minimum=0.27, **{k: v for k, v in blend_settings().items() if k != "rng"}
    ),
    "HS21": Known(
        lambda x: x[0] ** 2 / 100 + x[1] ** 2 - 100,
        [-1, -1],
        -99.96,
        Bounds([2, -50], 50),
        [LinearConstraint([10, -1], 10)],
    ),
    "HS28": Known(
        lambda x: (x[0] + x[1]) ** 2 + (x[1] + x[2]) ** 2,
        [-4, 1, 1],
        0,
        constraints=[LinearConstraint([1, 2, 3], 1, 1)],
    ),
    "HS35": Known(hs35, [0.5] * 3, 1 / 9, Bounds(0, INF), [LinearConstraint([1, 1, 2], ub=3)]),
    "HS36": Known(
        lambda x: -np.prod(x),
        [10, 10, 10],
        -3300,
        Bounds(0, [20, 11, 42]),
        [LinearConstraint([1, 2, 2], 0, 72)],
    ),
    "HS55, dependent rows": Known(
        hs55,
        [0.2, 1.4, 1.4, 0.8, 0.6, 0.6],
        19 / 3,
        Bounds(0, [1, INF, INF, 1, INF, INF]),
        [LinearConstraint(HS55_ROWS, HS55_SIDES, HS55_SIDES)],
    ),
    "from a degenerate vertex": Known(
        lambda x: sphere(x - [3, 0, 1]), [0, 0, 0], 2, None, [LinearConstraint(PYRAMID, ub=0)]
    ),
    "to a degenerate vertex": Known(
        lambda x: sphere(x - [0.1, 0, -1]), [1, 1, 2], 1.01, None, [LinearConstraint(PYRAMID, ub=0)]
    ),
    "polygon of 500 sides": Known(
        lambda x: x[0],
        [0.5, 0.8],
        -1,
        constraints=[LinearConstraint(np.column_stack([np.cos(ANGLES), np.sin(ANGLES)]), ub=1)],
    ),
    "equality hidden in three rows": Known(
        lambda x: sphere(x - [1, 2, 6]),
        [0, 0, 0],
        14,
        constraints=[LinearConstraint([[1, -1, 0], [0, 1, -1], [-1, 0, 1]], ub=0)],
        no_room=True,
    ),
}
CAPS = {"auto": 40, "paper": 40, "full-eval": 40, "low-eval": 150}  # In units of n + 1.


# Polls alone only creep along a finely cut boundary, where the near faces narrow their cone.
RUNS = [run for run in product(PROBLEMS, PRESETS) if run != ("polygon of 500 sides", "low-eval")]


@pytest.mark.parametrize(("name", "preset"), RUNS)
def test_reaches_the_minimum_within_the_cap(name, preset):
    known = PROBLEMS[name]
    result = solve(
        known.fun, known.x0, known.bounds, known.constraints, known.no_room, preset=preset
    )
    tolerance = 1e-6 * max(1, abs(known.minimum))
    assert result.success, result
    assert result.fun == pytest.approx(known.minimum, abs=tolerance)
    needed = np.argmax(result.history.fun <= known.minimum + tolerance) + 1
    assert needed <= CAPS[preset] * (len(known.x0) + 1)


@pytest.mark.parametrize("preset", ["auto", "paper", "full-eval"])
def test_follows_a_curved_valley(preset):
    assert solve(rosenbrock, [-1.2, 1], preset=preset, max_evaluations=250).fun < 1e-8


@pytest.mark.parametrize("preset", ["auto", "paper", "low-eval"])
def test_finds_a_kink(preset):
    result = solve(lambda x: abs(x - [0.3, -0.2]).sum(), [1, 1], Bounds(-2, 2), preset=preset)
    assert result.fun < 1e-7
