"""Minimise a convex quadratic, plus the highest of some planes, plus distances from ranges.

The height of the planes and each distance become variables of a QP. Those count from their present
values, so the slight curvature that the solver needs in them does not move a solution.
"""

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Indices, Matrix, Vector, row_norms
from fle_asktell.geometry.qp import solve_with_multipliers
from fle_asktell.geometry.region import Region

_SLIGHT = 1e-3


@frozen(eq=False)
class Affine:
    """The linear functions `constants + slopes @ step`."""

    constants: Vector
    slopes: Matrix


@frozen(eq=False)
class Distances:
    """The sum of the `weights` times the distance of each line from its range."""

    affine: Affine
    lower: Vector
    upper: Vector
    weights: Vector


@frozen(eq=False)
class Solution:
    """At the `step`, each term has the slope of its line times its multiplier."""

    step: Vector
    of_planes: Vector
    of_distances: Vector


def minimize_terms(
    hessian: Matrix, gradient: Vector, planes: Affine, distances: Distances, steps: Region
) -> Solution | None:
    """The `steps` must be bounded. None means that the QP solver failed."""
    widths = np.maximum(steps.upper, -steps.lower)
    tops, (exact, signs, stiffness) = _contenders(planes, widths), _sort_out(distances, widths)
    slopes = distances.affine.slopes
    hessian = hessian + (slopes.T * stiffness) @ slopes if stiffness.any() else hessian
    gradient = gradient + (signs * distances.weights) @ slopes
    lifting = _Lifting(steps)
    if len(tops) == 1:
        gradient = gradient + planes.slopes[tops[0]]
    elif len(tops):
        lifting.add_height(planes.constants[tops], planes.slopes[tops])
    sides, owners = lifting.add_distances(distances, exact)
    if (solved := lifting.solve(hessian, gradient)) is None:
        return None
    step, multipliers = solved
    of_planes = np.zeros(len(planes.constants))
    of_planes[tops] = multipliers[: len(tops)] if len(tops) > 1 else 1.0
    of_distances = signs * distances.weights + stiffness * (slopes @ step)
    np.add.at(of_distances, owners, sides * multipliers[len(multipliers) - len(owners) :])
    return Solution(step, of_planes, of_distances)


def _contenders(planes: Affine, widths: Vector) -> Indices:
    """The planes that can be the highest somewhere."""
    if len(planes.constants) < 2:
        return np.arange(len(planes.constants))
    top = planes.constants.argmax()
    reach = np.abs(planes.slopes - planes.slopes[top]) @ widths
    is_contender = planes.constants + reach > planes.constants[top]
    is_contender[top] = True
    return np.flatnonzero(is_contender)


def _sort_out(distances: Distances, widths: Vector) -> tuple[Indices, Vector, Vector]:
    """The terms that get a variable; and for the others, the sign of their slope and a curvature.

    Thousands of variables would take the solver minutes. So only those nearest their kinks get one,
    and any other that can reach its kink is replaced by the parabola that touches it from above.
    """
    values, slopes = distances.affine.constants, distances.affine.slopes
    gaps = np.minimum(np.abs(values - distances.lower), np.abs(values - distances.upper))
    reach = np.abs(slopes) @ widths * (distances.weights > 0)
    near = np.flatnonzero(gaps < reach)
    near = near[np.argsort(gaps[near] / reach[near], kind="stable")]
    exact, others = np.split(near, [4 * len(widths) + 40])
    signs = 1.0 * (values > distances.upper) - (values < distances.lower)
    signs[exact] = 0
    stiffness = np.zeros(len(values))
    stiffness[others] = distances.weights[others] / (gaps[others] + 1e-6 * reach[others])
    return exact, signs, stiffness


class _Lifting:
    """The QP as it is built. Each row reads `slopes @ step <= offset + unit * variable`."""

    def __init__(self, steps: Region) -> None:
        self._steps = steps
        self._costs: list[Vector] = []
        self._floors: list[Vector] = []
        self._rows: list[tuple[Matrix, Vector, Vector, Indices]] = []
        self._count = 0

    def add_height(self, values: Vector, slopes: Matrix) -> None:
        unit = np.full(len(values), row_norms(slopes).max())
        self._rows.append((slopes, values.max() - values, unit, np.zeros(len(values), np.intp)))
        self._add_variables(unit[:1], np.array([-np.inf]))

    def add_distances(self, distances: Distances, chosen: Indices) -> tuple[Vector, Indices]:
        """Returns, for each new row, the side of the range that it is for, and its term."""
        values, slopes = distances.affine.constants[chosen], distances.affine.slopes[chosen]
        beyond = np.array([values - distances.upper[chosen], distances.lower[chosen] - values])
        present, units = np.maximum(beyond.max(axis=0), 0), row_norms(slopes)
        is_lower, terms = np.nonzero(np.isfinite(beyond))
        sides, offsets = np.where(is_lower, -1.0, 1.0), present[terms] - beyond[is_lower, terms]
        self._rows.append(
            (sides[:, None] * slopes[terms], offsets, units[terms], self._count + terms)
        )
        self._add_variables(distances.weights[chosen] * units, -present / units)
        return sides, chosen[terms]

    def solve(self, hessian: Matrix, gradient: Vector) -> tuple[Vector, Vector] | None:
        """The step, and the multipliers of the rows that were added."""
        steps, m, costs = self._steps, self._steps.dimension, np.concatenate(self._costs)
        slopes, offsets, units, variables = map(np.concatenate, zip(*self._rows, strict=True))
        rows = np.zeros((len(slopes) + len(steps.offsets), m + self._count))
        rows[:, :m] = np.concatenate([slopes, steps.normals])
        rows[np.arange(len(slopes)), m + variables] = -units
        lengths = row_norms(rows)
        region = Region(
            lower=np.concatenate([steps.lower, *self._floors]),
            upper=np.append(steps.upper, np.full(self._count, np.inf)),
            normals=rows / lengths[:, None],
            offsets=np.append(offsets, steps.offsets) / lengths,
            inside=np.zeros(m + self._count),
        )
        lifted = np.diag(np.append(np.zeros(m), _SLIGHT * costs))
        lifted[:m, :m] = hessian
        solved = solve_with_multipliers(lifted, np.append(gradient, costs), region, 1.0)
        return solved and (solved[0][:m], (solved[1] / lengths)[: len(slopes)])

    def _add_variables(self, costs: Vector, floors: Vector) -> None:
        self._costs.append(costs)
        self._floors.append(floors)
        self._count += len(costs)
