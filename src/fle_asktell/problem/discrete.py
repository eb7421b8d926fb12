"""Which variables are discrete, validated once: steps, lists of numbers, and choices."""

from collections.abc import Callable, Mapping, Set
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve

from fle_asktell.arrays import Matrix
from fle_asktell.errors import InfeasibleError, InputError
from fle_asktell.problem.axes import Axis, Listed, Multiples, Rounded
from fle_asktell.problem.inputs import as_finite, as_list, show
from fle_asktell.problem.region import Problem
from fle_asktell.wording.messages import Message, Term
from fle_asktell.wording.terms import Digits, Level, Terms

MAX_DISCRETE = 100  # A step takes a branch and bound, whose every node costs their cube.
MAX_RELAXED = 250  # All variables, with one more for each text of a choice.
MAX_LISTED = 100_000

_IN_AN_EQUALITY = (
    "{x} is in an equality, which numbers of so few digits seldom meet. Give it a format with a "
    "fixed point, such as .6f, or make it a derived input"
)


def is_list(given: Any) -> bool:
    return np.iterable(given) and not isinstance(given, str | bytes | Mapping)


def read_levels(given: Any, names: tuple[str, ...], n: int) -> tuple[Level, ...]:
    """An entry for each variable; or none at all, if all are continuous."""
    entries = as_list(given, "discrete") if is_list(given) else [given] * n
    if len(entries) != n:
        raise InputError(
            f"discrete must be one step, or have an entry for each of the {n} variables, not "
            f"{len(entries)}. A list of values is one entry, as in discrete=[[1, 2, 5], None]"
        )
    count = sum(entry is not None and entry is not False for entry in entries)
    if count > MAX_DISCRETE:
        raise InputError(f"there are {count:,} discrete variables; the limit is {MAX_DISCRETE}")
    labels = names or [f"x[{index}]" for index in range(n)]
    levels = tuple(map(_read_level, entries, (f"discrete for {label}" for label in labels)))
    texts = sum(
        len(each) for each in levels if isinstance(each, tuple) and isinstance(each[0], str)
    )
    if any(levels) and n + texts > MAX_RELAXED:
        raise InputError(
            f"with discrete variables, the limit is {MAX_RELAXED} variables and texts of choices "
            f"together, not {n + texts:,}"
        )
    return levels if any(levels) else ()


def _read_level(given: Any, name: str) -> Level:
    if given is None or isinstance(given, bool | np.bool_):
        return 1.0 if given else None
    if isinstance(given, Digits):
        return given
    if isinstance(given, str | bytes | Mapping | type):
        raise InputError(
            f"{name} must be a step, such as 1 for whole numbers, or a list of numbers or texts, "
            f"not {show(given)}"
        )
    if is_list(given):
        return _read_list(given, name)
    if not (step := as_finite(given, name)) > 0:
        raise InputError(f"{name} must be a positive step, or None if it is continuous, not {step}")
    return step


def _read_list(given: Any, name: str) -> Level:
    if not (entries := as_list(given, name, MAX_LISTED)):
        raise InputError(f"{name} must list 1 to {MAX_LISTED:,} values, not 0")
    values = [each.item() if isinstance(each, np.generic) else each for each in entries]
    if all(isinstance(each, str) for each in values):
        if len(set(values)) < len(values):
            raise InputError(f"{name} must list different texts, not {show(given)}")
        return tuple(sorted(values) if isinstance(given, Set) else values)
    if not all(isinstance(each, int | float) and np.isfinite(float(each)) for each in values):
        raise InputError(f"{name} must list finite numbers or texts, and not both: {show(given)}")
    return tuple(sorted(set(values)))


def with_axes(problem: Problem, terms: Terms) -> tuple[Problem, dict[int, Axis]]:
    """The problem with each bound moved in to a value of its variable; and those values."""
    axes = {i: _axis(problem, terms, i) for i, level in enumerate(terms.discrete) if level}
    low, high = problem.low.copy(), problem.high.copy()
    for index, axis in axes.items():
        if axis.first > axis.last:
            template = "none of the values of {x} lies within its bounds, {low} and {high}"
            facts = {"x": Term.variable(index), "low": low[index], "high": high[index]}
            raise InfeasibleError(Message.of(template, **facts))
        low[index], high[index] = axis.range
    return evolve(problem, x0=on_grid(problem.x0, axes), low=low, high=high), axes


def on_grid(points: Matrix, axes: Mapping[int, Axis]) -> Matrix:
    """One point or rows of them, with each entry that only rounding keeps off its grid put on it.

    So 3 * 0.1 is the 0.3 of a step of 0.1.
    """
    meant = points.copy()
    for x in np.atleast_2d(meant) if axes else ():
        for index, axis in axes.items():
            x[index] = axis.value_meant(float(x[index]))
    return meant


def _axis(problem: Problem, terms: Terms, index: int) -> Axis:
    """A choice has no order, so its bounds count only if they fix it."""
    level, lower, upper = terms.discrete[index], problem.lower[index], problem.upper[index]
    if isinstance(level, float):
        return _bounded(partial(Multiples.within, level), lower, upper)
    if isinstance(level, Digits):
        if problem.matrix[problem.pinned[problem.n :], index].any():
            raise InputError(Message.of(_IN_AN_EQUALITY, x=Term.variable(index)))
        return _bounded(partial(Rounded.within, level), lower, upper)
    if not (texts := terms.choices(index)):
        return _bounded(partial(Listed.within, list(map(float, level or ()))), lower, upper)
    if problem.matrix[:, index].any():
        template = "{x} is a choice among texts, so it cannot be in a constraint"
        raise InputError(Message.of(template, x=Term.variable(index)))
    return Listed.within(
        list(range(len(texts))), *((lower, upper) if lower == upper else (0, np.inf))
    )


def _bounded(within: Callable[[float, float], Axis], lower: float, upper: float) -> Axis:
    meant = within(-np.inf, np.inf).bound_meant
    return within(meant(float(lower)), meant(float(upper)))
