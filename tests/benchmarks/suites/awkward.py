"""The smooth problems and the fits, posed as people pose them. The minimum stays what it was.

A problem is named as `HS38-far`. What is drawn at random is fixed by that name.
"""

import functools
import math
import zlib

import attrs
import numpy as np

from .. import store
from ..polish import descends, local_minimum
from ..polyhedra import project
from ..problem import Array, Problem, Region, Rows
from . import cutest, distortions, fits

GRADIENTS = 200  # The budget, over n + 1. A far start is a longer way.
_TRIAL_STARTS = 20


def plain(name: str) -> Problem:
    return (fits if name in fits.FITS else cutest).load(name)


def gap(problem: Problem) -> float:
    return problem.objective(problem.start) - problem.reference


def minimum(name: str) -> Array:
    return _trial_minima(name)[0]


def has_one_minimum(name: str) -> bool:
    """Whether none of SLSQP's descents from many starts ends at a higher one, or on a plateau."""
    problem = plain(name)

    def is_another(x: Array) -> bool:
        is_higher = problem.objective(x) - problem.reference > 1e-4 * gap(problem)
        return is_higher and not descends(problem, x, 1e-7 * gap(problem))

    return not store.cached(f"several/{name}", lambda: any(map(is_another, _trial_minima(name))))


def _trial_minima(name: str) -> list[Array]:
    """Where SLSQP ends from the start, and from points up to 1,000 sizes away. Lowest first."""

    def search() -> list[Array]:
        problem, rng = plain(name), _rng(name)
        sizes = np.geomspace(0.1, 1e3, _TRIAL_STARTS)[:, None] * problem.lengths(problem.start)
        draws = problem.start + sizes * rng.standard_normal(sizes.shape)
        starts = [problem.start, *(_projected(problem, draw) for draw in draws)]
        ends = [local_minimum(problem, x) for x in starts if math.isfinite(problem.objective(x))]
        return sorted(ends, key=problem.objective)

    return store.cached(f"trials/{name}", search)


def _projected(problem: Problem, x: Array) -> Array:
    try:
        return project(problem.region, x)
    except ArithmeticError:
        return problem.start


def far(problem: Problem, rng: np.random.Generator) -> Problem:
    """10 to 1,000 times as far from the minimum, or as far as the value stays finite.

    A bound that is in the way may be a pole, so the start stays a little inside it.
    """
    best = minimum(problem.name)
    for factor in 10 ** rng.uniform(1, 3) / 2.0 ** np.arange(10):
        edge = _projected(problem, best + max(factor, 1) * (problem.start - best))
        start = edge + 1e-4 * (problem.start - edge)
        if math.isfinite(problem.objective(start)):
            return attrs.evolve(problem, start=start)
    return problem


def loose(problem: Problem, rng: np.random.Generator) -> Problem:
    """Missing bounds become 1e6 to 1e18, and half of the problems start at 0."""
    width = 10 ** rng.uniform(6, 18)
    problem = _shifted(problem, -problem.start * rng.integers(2))
    limits = problem.region.lower, problem.region.upper
    lower, upper = np.nan_to_num(limits, neginf=-width, posinf=width)
    return attrs.evolve(problem, region=attrs.evolve(problem.region, lower=lower, upper=upper))


def offset(problem: Problem, rng: np.random.Generator) -> Problem:
    """One variable, or all, shifted by 1e4 to 1e9; in its own size, if that is below 1."""
    n = len(problem.start)
    chosen = np.ones(n) if rng.integers(2) else np.arange(n) == rng.integers(n)
    return _shifted(problem, chosen * 10 ** rng.uniform(4, 9) * np.minimum(problem.size, 1))


def zero(problem: Problem, rng: np.random.Generator) -> Problem:
    """One variable starts at 0, and its unit is 1e-7 or 1e7."""
    chosen = np.arange(len(problem.start)) == rng.integers(len(problem.start))
    unit = np.where(chosen, rng.choice([1e-7, 1e7]) * problem.size, 1.0)
    return _shifted(distortions.in_units(problem, unit), -problem.start / unit * chosen)


def level(problem: Problem, _: np.random.Generator) -> Problem:
    height = 1e7 * gap(problem)
    return attrs.evolve(problem, distortion=lambda _x, value, _rng: value + height)


def wall(problem: Problem, rng: np.random.Generator) -> Problem:
    """A huge value beyond a plane, which clears the start and the minimum by a part of the way."""
    ends = np.array([problem.start, minimum(problem.name)])
    lengths = np.maximum(np.abs(ends[1] - ends[0]), 0.1 * problem.lengths(ends[1]))
    normal = rng.standard_normal(len(lengths)) / lengths / math.sqrt(len(lengths))
    limit = (ends @ normal).max() + rng.uniform(0.05, 0.5)
    top = problem.objective(problem.start)
    height = rng.choice([top + 1e6 * gap(problem), 1e10, 1e30])
    return attrs.evolve(
        problem,
        objective=lambda x: height if normal @ x > limit else problem.objective(x),
        fence=Rows(normal[None], np.array([limit])),
    )


def _shifted(problem: Problem, shift: Array) -> Problem:
    region = problem.region
    equal, below = (
        Rows(rows.matrix, rows.limit + rows.matrix @ shift)
        for rows in (region.equalities, region.inequalities)
    )
    return attrs.evolve(
        problem,
        start=problem.start + shift,
        region=Region(region.lower + shift, region.upper + shift, equal, below, region.pinned),
        objective=lambda x: problem.objective(_within(region, x - shift)),
        shift=shift,
    )


def _within(region: Region, x: Array) -> Array:
    """A shifted bound is rounded, and the objective may be undefined just beyond the true one."""
    slack = 1e-6 * np.maximum(np.abs(x), 1)
    clipped = np.clip(x, region.lower, region.upper)
    return np.where(np.abs(clipped - x) <= slack, clipped, x)


WAYS = {"plain": lambda problem, _: problem} | {
    way.__name__: way for way in (far, loose, offset, zero, level, wall)
}


def names() -> tuple[str, ...]:
    return tuple(f"{name}-{way}" for way in WAYS for name in (*cutest.entries(), *fits.FITS))


@functools.cache
def load(name: str) -> Problem:
    origin, way = name.split("-")
    posed = WAYS[way](plain(origin), _rng(name))
    return attrs.evolve(posed, name=name, gradients=GRADIENTS, plain=plain(origin))


def _rng(name: str) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(name.encode()))
