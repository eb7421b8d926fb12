"""The coordinates in which a descent begins."""

from functools import partial

import numpy as np

from fle_asktell.arrays import Vector
from fle_asktell.geometry.grid.relaxation import Grid
from fle_asktell.geometry.grid.start import reduce_on_grid
from fle_asktell.geometry.space import Space, reduce_problem
from fle_asktell.geometry.warp import Warp
from fle_asktell.local.presets import PRESETS
from fle_asktell.problem.region import Problem
from fle_asktell.problem.settings import Plan


def about(plan: Plan, space: Space, x: Vector, least: float = 1.0) -> Space:
    """The same region about `x`, in units that are at `least` so many of the old ones.

    That a variable has converged to nearly 0 is no hint that its unit is tiny.
    """
    scale = first_scale(plan, space.hull.problem, space.to_y(x))
    return space.rescaled(x, np.maximum(least * space.frame.scale, scale))


def first_scale(plan: Plan, problem: Problem, start: Vector) -> Vector:
    """The units of the variables, or of their logarithms, for a `start` in the same terms."""
    n, added = plan.problem.n, (0, problem.n - plan.problem.n)  # A relaxed choice adds variables.
    given = np.full(n, np.nan) if plan.scale is None else plan.scale
    given = Warp(plan.problem, plan.log).scale_in_y(given, start[:n])
    given = np.pad(given, added, constant_values=1)
    guess = PRESETS[plan.preset].scale_rule(problem, start)
    # The size of a logarithm depends on the caller's unit, and means nothing. A factor e does.
    ranges = np.where(problem.pinned[: problem.n], 1.0, problem.upper - problem.lower)
    guess = np.where(np.pad(plan.log, added), np.minimum(ranges, 1.0), guess)
    if plan.axes:  # A descent on the grid measures no units, and a modest range is the best hint.
        guess = np.where(ranges < 30 * guess, np.maximum(guess, ranges / 4), guess)
    return np.where(np.isnan(given), guess, given)


def first_space(plan: Plan) -> Space:
    """About the start, or the nearest feasible point."""
    if not plan.axes:
        return reduce_problem(plan.problem, partial(first_scale, plan), plan.log)
    choices = tuple(index for index in plan.axes if plan.terms.choices(index))
    return reduce_on_grid(
        Grid(plan.problem, plan.log, plan.axes, choices), partial(first_scale, plan)
    )
