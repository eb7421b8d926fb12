"""Look for a feasible descent near a point, on the true objective.

SLSQP follows curved valleys, and cutting planes get past kinks. A descent that they find is real;
one that they miss makes a point pass for a local minimum.
"""

import contextlib
import math
import warnings

import attrs
import numpy as np
from scipy import optimize

from .problem import Array, Objective, Problem, Region, Rows
from .records import FEASIBILITY_TOLERANCE

REACH = 0.1  # how far a variable may move, as a share of max(|x|, 1)
ITERATIONS = 60

# Both are shares of the reach. The offset keeps a difference from straddling a kink.
_OFFSET, _DIFFERENCE = 1e-5, 1e-7


class _Found(Exception):
    """A feasible value below the target, which is all that was asked."""


def descends(problem: Problem, x: Array, gain: float, reach: Array | None = None) -> bool:
    """Whether some feasible point within `reach` of `x` is found to be lower by over `gain`."""
    reach = REACH * problem.lengths(x) if reach is None else reach
    target = problem.objective(x) - gain

    def objective(step: Array) -> float:
        point = x + reach * step
        value = problem.objective(point)
        if value < target and problem.violation(point) <= FEASIBILITY_TOLERANCE:
            raise _Found
        return (value - target) / gain

    box = neighbourhood(problem.region, x, reach)
    with contextlib.suppress(_Found), warnings.catch_warnings(action="ignore"):
        _cut_planes(objective, box)
        _follow_valley(objective, box)
        return False
    return True


def own_reach(problem: Problem, x: Array, change: float) -> Array:
    """How far each variable can move before the value changes this much, up to the usual reach."""
    level, reach = problem.objective(x), REACH * problem.lengths(x)
    for index, axis in enumerate(np.eye(len(x))):
        for _ in range(40):
            ends = (np.clip(x + side * reach * axis, *problem.region.box) for side in (1, -1))
            if all(abs(problem.objective(end) - level) <= change for end in ends):
                break
            reach[index] /= 2
    return reach


def local_minimum(problem: Problem, x: Array) -> Array:
    """Where SLSQP ends from `x`, begun again in fresh units for as long as that gains."""
    best = [x, problem.objective(x)]

    def objective(point: Array) -> float:
        value = problem.objective(point)
        if value < best[1] and problem.region.violation(point) <= FEASIBILITY_TOLERANCE / 100:
            best[:] = point, value
        return value

    for _ in range(10):
        (center, level), reach = best, problem.lengths(best[0])
        box = neighbourhood(problem.region, center, reach)
        with warnings.catch_warnings(action="ignore"):
            _follow_valley(lambda step, c=center, r=reach: objective(c + r * step), box, 1e-300)
        if level - best[1] <= 1e-13 * abs(level):
            break
    return best[0]


def neighbourhood(region: Region, x: Array, reach: Array) -> Region:
    """The steps, in units of `reach`, that stay near `x` and in the region."""
    equal, below = (
        Rows(rows.matrix * reach, -rows.excess(x))
        for rows in (region.equalities, region.inequalities)
    )
    lower, upper = np.clip((np.array([region.lower, region.upper]) - x) / reach, -1, 1)
    return attrs.evolve(region, lower=lower, upper=upper, equalities=equal, inequalities=below)


def _follow_valley(objective: Objective, box: Region, least: float = 1.0) -> None:
    centre = np.zeros(len(box.lower))
    # SLSQP's first step is the gradient itself, so that should have a length of about one.
    slope = max(np.linalg.norm(optimize.approx_fprime(centre, objective, _DIFFERENCE)), least)
    optimize.minimize(
        lambda step: objective(step) / slope,
        centre,
        method="SLSQP",
        jac="3-point",
        bounds=box.bounds,
        constraints=box.constraints,
        options={"maxiter": ITERATIONS, "ftol": 1e-16},
    )


@attrs.frozen(eq=False)
class _Plane:
    point: Array
    value: float
    slope: Array

    def error(self, x: Array, value: float) -> float:
        """Taken without its sign, so that no plane lies above a function that is not convex."""
        return abs(value - self.value - self.slope @ (x - self.point))


def _cut_planes(objective: Objective, box: Region) -> None:
    rng = np.random.default_rng(0)
    centre = trial = np.zeros(len(box.lower))
    lowest, radius, planes = objective(centre), 1.0, []
    for _ in range(ITERATIONS):
        point = np.clip(trial + _OFFSET * rng.uniform(-1, 1, len(trial)), box.lower, box.upper)
        slope = optimize.approx_fprime(point, objective, _DIFFERENCE)
        if np.isfinite(slope).all():
            planes.append(_Plane(point, objective(point), slope))
        trial = _lowest_point(planes, centre, lowest, radius, box) if planes else None
        if trial is None:
            return
        if (value := objective(trial)) < lowest:
            centre, lowest, radius = trial, value, min(1.5 * radius, 1.0)
        else:
            radius *= 0.8


def _lowest_point(
    planes: list[_Plane], centre: Array, value: float, radius: float, box: Region
) -> Array | None:
    """Where the highest of the planes is lowest, unless that promises nothing."""
    slopes = np.array([plane.slope for plane in planes])
    limits = slopes @ centre + [plane.error(centre, value) for plane in planes]
    equal, below = box.equalities, box.inequalities
    sides = np.clip([centre - radius, centre + radius], box.lower, box.upper).T
    answer = optimize.linprog(
        np.append(np.zeros_like(centre), 1.0),
        np.vstack([_widen(slopes, -1.0), _widen(below.matrix, 0.0)]),
        np.concatenate([limits, below.limit]),
        _widen(equal.matrix, 0.0),
        equal.limit,
        [*sides, (-math.inf, math.inf)],
        options={"primal_feasibility_tolerance": 1e-9},
    )
    return answer.x[:-1] if answer.success and answer.fun < -1e-3 else None


def _widen(matrix: Array, entry: float) -> Array:
    """Add the column of the variable that stands for the height of the planes."""
    return np.column_stack([matrix, np.full(len(matrix), entry)])
