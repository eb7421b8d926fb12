"""The bounds, constraints and limits that hold a point back, and what relaxing each is worth."""

import re
from collections.abc import Iterator

import numpy as np
from attrs import frozen

from fle_asktell.answer.slopes import ON, Slopes
from fle_asktell.arrays import Mask, Matrix, Vector, norm
from fle_asktell.local.result import LocalResult
from fle_asktell.models.multipliers import multipliers
from fle_asktell.problem.limits import Ranges
from fle_asktell.problem.notation import UNSIGNED
from fle_asktell.problem.settings import Plan
from fle_asktell.result import Active, Result, Status
from fle_asktell.wording.messages import listed

_NUMBER_FIRST = re.compile(rf"(?:(?>{UNSIGNED})|[-+*/()\s])+[<>]=")
_OTHER_SIDE = {"lower": "upper", "upper": "lower"}
_UNBALANCED = "The slopes at x show that it is not at rest, so the multipliers are not known."
_DEGENERATE = "These hold x back together, so they have no multipliers of their own: {}."
_EQUAL = (
    "No evaluation leaves an equality or moves a fixed variable, so slopes across them are unknown."
)


@frozen(eq=False)
class Side:
    """One side of a bound, a row or a limit, as the face `normal @ step <= distance` in z."""

    name: str
    side: str
    normal: Vector
    distance: float
    rate: float  # Of its level along the normal, in the caller's unit.
    is_equality: bool = False


def active_at(
    plan: Plan,
    descent: LocalResult,
    x: Vector,
    outputs: Vector | None,
    ranges: Ranges | None,
    slopes: Slopes | None,
) -> tuple[list[Active], list[str]]:
    """What holds `x` back, and why a multiplier is missing. With no `slopes`, all that it is on."""
    sides = list(_faces_near(plan, descent, x, ON if slopes is None else slopes.reach))
    if outputs is not None and ranges is not None:
        sides += _limits_near(plan, outputs, ranges, slopes)
    if slopes is None or not sides:
        active, notes = [Active(each.name, each.side, None) for each in sides], list[str]()
    else:
        active, notes = _priced(sides, slopes, descent.stop.status is Status.CONVERGED)
    held = list(_pinned_levels(plan, descent, x))
    return active + held, notes + [_EQUAL] * any(each.side == "equal" for each in held)


def limits_on_the_grid(plan: Plan, result: Result, ranges: Ranges) -> Iterator[Active]:
    """The limits that a better neighbour breaks. A grid point seldom lies right on its limits."""
    history = result.history
    if history.outputs is None:
        return
    outputs = history.outputs[_is_beside(plan, result.x, history.x) & (history.fun < result.fun)]
    is_broken = ranges.unmet(outputs) > 0
    for side, is_beyond in {
        "lower": outputs < ranges.lower,
        "upper": outputs > ranges.upper,
    }.items():
        for index in np.flatnonzero((is_broken & is_beyond).any(axis=0)).tolist():
            yield Active(plan.terms.output(index), side, None)


def _is_beside(plan: Plan, x: Vector, points: Matrix) -> Mask:
    """Whether each differs from `x` only by next values of discrete variables, or in choices."""
    low, high = x.copy(), x.copy()
    for index, axis in plan.axes.items():
        values = [x[index], *map(axis.at, axis.beside(axis.nearest(float(x[index]))))]
        is_choice = bool(plan.terms.choices(index))
        low[index], high[index] = axis.range if is_choice else (min(values), max(values))
    return np.asarray(((low <= points) & (points <= high)).all(axis=1))


def _pinned_levels(plan: Plan, descent: LocalResult, x: Vector) -> Iterator[Active]:
    """Those that no step moves: equalities, and the sides that a discrete variable is on."""
    problem = plan.problem
    levels, slack = problem.levels(x), 1e-11 * problem.term_sizes(x)
    for level in np.flatnonzero(descent.space.hull.problem.pinned).tolist():
        gaps = {
            "lower": levels[level] - problem.low[level],
            "upper": problem.high[level] - levels[level],
        }
        sides = [side for side, gap in gaps.items() if gap <= slack[level]]
        if sides and not (level < problem.n and plan.terms.choices(level)):
            name = _name(plan, level)
            yield Active(name, _as_written(name, sides[0]) if len(sides) == 1 else "equal", None)


def _as_written(name: str, side: str) -> str:
    """In 1 <= a + b, the variables are on the right, so the row's upper side is their lower one."""
    return _OTHER_SIDE[side] if _NUMBER_FIRST.match(name) else side


def _priced(sides: list[Side], slopes: Slopes, is_minimum: bool) -> tuple[list[Active], list[str]]:
    """On a kink the gradient is that of one side, which says nothing of what holds x back."""
    if slopes.doubt:
        return [Active(each.name, each.side, None) for each in sides if _may_hold(each, slopes)], []
    while True:
        normals = np.reshape([each.normal for each in sides], (-1, len(slopes.gradient)))
        pulls, is_unique = multipliers(normals, slopes.gradient)
        holds = [
            not u or _holds(s, p, slopes) for s, p, u in zip(sides, pulls, is_unique, strict=True)
        ]
        if all(holds):
            break
        sides = [each for each, is_kept in zip(sides, holds, strict=True) if is_kept]
    is_at_rest = is_minimum or norm(slopes.gradient + pulls @ normals) < 0.05 * norm(
        slopes.gradient
    )
    active = [
        Active(
            each.name,
            each.side if pull > 0 or not each.is_equality else _OTHER_SIDE[each.side],
            -abs(float(pull)) / each.rate if is_known and is_at_rest else None,
        )
        for each, pull, is_known in zip(sides, pulls, is_unique, strict=True)
    ]
    shared = [each.name for each, is_known in zip(sides, is_unique, strict=True) if not is_known]
    if sides and not is_at_rest:
        return active, [_UNBALANCED]
    return active, [_DEGENERATE.format(listed(shared))] * bool(shared)


def _holds(side: Side, pull: float, slopes: Slopes) -> bool:
    """Whether relaxing it by a unit is a real gain, while going right up to it is none."""
    is_on_it = side.distance <= ON or pull * side.distance <= 3 * slopes.real_gain
    return side.is_equality or (pull > slopes.real_gain / 5 and is_on_it)


def _may_hold(side: Side, slopes: Slopes) -> bool:
    return side.is_equality or side.distance <= min(slopes.reach, 100 * ON)


def _faces_near(plan: Plan, descent: LocalResult, x: Vector, reach: float) -> Iterator[Side]:
    space = descent.space
    faces, problem, y = space.faces, space.hull.problem, space.warp.to_y(x)
    limits = np.where(faces.sides > 0, problem.high[faces.levels], problem.low[faces.levels])
    distances = faces.sides * (limits - problem.levels(y)[faces.levels]) / faces.rates
    distances -= 100 * space.frame.float_spacings(space.to_z(x)).max(initial=0.0)  # A row's margin.
    for index in np.flatnonzero(distances <= reach).tolist():
        level, side = int(faces.levels[index]), "upper" if faces.sides[index] > 0 else "lower"
        name, is_log = _name(plan, level), level < problem.n and plan.log[level]
        yield Side(
            name,
            _as_written(name, side),
            faces.normals[index],
            distances[index],
            float(faces.rates[index] * (x[level] if is_log else 1)),
        )


def _limits_near(
    plan: Plan, outputs: Vector, ranges: Ranges, slopes: Slopes | None
) -> Iterator[Side]:
    for row, index in enumerate(np.flatnonzero(ranges.is_limited).tolist()):
        above, below = outputs[index] - ranges.upper[index], ranges.lower[index] - outputs[index]
        is_equality = bool(ranges.lower[index] == ranges.upper[index])
        name, room = plan.terms.output(index), -max(above, below)
        side, sign = ("upper", 1) if above >= below else ("lower", -1)
        if slopes is None:
            if is_equality or room <= ranges.tolerance[index]:
                yield Side(name, "equal" if is_equality else side, np.empty(0), 0.0, 1.0)
        elif (rate := norm(slopes.outputs[row])) and (is_equality or room <= rate * slopes.reach):
            yield Side(
                name, side, sign * slopes.outputs[row] / rate, room / rate, rate, is_equality
            )


def _name(plan: Plan, level: int) -> str:
    if level < plan.problem.n:
        return plan.terms.variable(level)
    row = level - plan.problem.n
    return (plan.terms.rows and plan.terms.rows[row]) or plan.problem.term(level).text
