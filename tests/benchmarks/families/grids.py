"""Make some variables of a mix discrete, on a grid through its minimum, and judge a local end."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import attrs
import numpy as np
from scipy.optimize import Bounds

import fle_asktell as fle

from ..problem import Array
from .case import Case, decades


def draw_levels(
    rng: np.random.Generator, variables: Any, start: Array, most: int
) -> tuple[Any, list[Any]]:
    """The variables, shifted onto the grid; and the setting `discrete`, for at `most` so many."""
    n, shift = len(start), variables.shift.copy()
    levels: list[Any] = [None] * n
    for index in rng.permutation(n)[: rng.integers(1, max(most, 1) + 1)].tolist():
        spacing = decades(rng, -4, 0) if rng.random() < 0.3 else decades(rng, -1, 0)
        if variables.is_log[index] or rng.random() < 0.3:
            ys = np.append(0, rng.uniform(-1, 1, rng.integers(2, 30)) * (3 + abs(start[index])))
            levels[index] = [variables.to_x(y * np.eye(n)[index])[index] for y in ys]
        else:
            levels[index] = step = float(f"{spacing * variables.unit[index]:.1g}")
            shift[index] = Decimal(repr(step)) * round(shift[index] / step)
    return attrs.evolve(variables, shift=shift), levels


def nearest(level: Any, value: float, steps: int = 0) -> float:
    """The nearest value of a variable, or the one so many `steps` from that."""
    if isinstance(level, float):
        return float(Decimal(repr(level)) * (round(value / level) + steps))
    if level is None:
        return value
    index = np.abs((values := np.sort(level)) - value).argmin() + steps
    return float(values[np.clip(index, 0, len(values) - 1)])


def rounded(levels: list[Any], x: Array) -> Array:
    return np.array(list(map(nearest, levels, x.tolist())))


def is_local_minimum(case: Case, x: Array) -> bool:
    """Whether no move of one discrete variable gains, and nor does a search in the others."""
    simulator, rivals = case.simulate, [*_neighbours(case, x), _polished(case, x)]
    usable = (y for y in rivals if simulator(y) is not None and simulator.true_values(y)[1])
    return all(case.excess(x) <= case.excess(y) + 1 for y in usable) and case.excess(x) < np.inf


def _neighbours(case: Case, x: Array) -> Iterator[Array]:
    bounds, rows = case.settings["bounds"], case.settings["constraints"]
    for index, level in enumerate(case.settings["discrete"]):
        for steps in (-1, 1):
            y = x.copy()
            y[index] = nearest(level, float(x[index]), steps)
            if all(np.min(each.residual(y)) >= 0 for each in (bounds, *rows)):
                yield y


def _polished(case: Case, x: Array) -> Array:
    """By a run with the discrete variables fixed, and with no noise and no failures."""
    settings, bounds = case.settings, case.settings["bounds"]
    is_free = [level is None for level in settings["discrete"]]
    return fle.minimize(
        attrs.evolve(case.simulate, noise=0.0, output_noise=0.0, failure_rate=0.0),
        x,
        bounds=Bounds(np.where(is_free, bounds.lb, x), np.where(is_free, bounds.ub, x)),
        rng=0,
        **{key: settings.get(key) for key in ("constraints", "log", "combine", "limits")},
    ).x
