"""A preset names a method: a choice of steps, and of the units that they work in."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fle_asktell.arrays import Vector
from fle_asktell.geometry.scaling import natural_scale
from fle_asktell.local.auto import controller
from fle_asktell.local.grid import descent as grid_descent
from fle_asktell.local.paper.criticality import gradient_points
from fle_asktell.local.paper.full_low import full_low, full_only, low_only
from fle_asktell.problem.region import Problem
from fle_asktell.steps.method import Brief, Ending, Method, from_start
from fle_asktell.steps.protocol import Point, Step
from fle_asktell.steps.state import State


def _auto(state: State, brief: Brief) -> Step[Ending]:
    if state.lattice is None or state.lattice.is_very_fine:
        return controller.solve(state, brief)
    return grid_descent.solve(state, state.lattice, brief)


def _unscaled(problem: Problem, start: Vector) -> Vector:
    return np.ones_like(start)


def _of_the_paper(descent: Callable[[State, Point], Step[Ending]], has_gradients: bool) -> Method:
    def solve(state: State, brief: Brief) -> Step[Ending]:
        opening = partial(gradient_points, state) if has_gradients else None
        return from_start(state, opening, partial(descent, state))

    return Method(solve, _unscaled)


PRESETS = {
    "auto": Method(_auto, natural_scale),
    "paper": _of_the_paper(full_low, has_gradients=True),
    "full-eval": _of_the_paper(full_only, has_gradients=True),
    "low-eval": _of_the_paper(low_only, has_gradients=False),
}
