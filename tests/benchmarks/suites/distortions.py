"""Ways to make a problem harder without changing its true values."""

import hashlib
import math
import zlib

import attrs
import numpy as np

from ..problem import Array, Problem, Region, Rows

NOISE = 1e-3
FAILURE_RATE = 0.1
DIGITS = 6


def with_noise(problem: Problem) -> Problem:
    def perturb(_x: Array, value: float, rng: np.random.Generator) -> float:
        return value * (1 + rng.uniform(-NOISE, NOISE))

    return attrs.evolve(problem, distortion=perturb)


def with_rounding(problem: Problem) -> Problem:
    return attrs.evolve(problem, distortion=lambda _x, value, _rng: float(f"{value:.{DIGITS}g}"))


def with_failures(problem: Problem) -> Problem:
    """The start never fails, since most solvers could then not begin."""

    def fail(x: Array, value: float, _rng: np.random.Generator) -> float:
        unlucky = _lot(problem.name, x) < FAILURE_RATE
        return math.nan if unlucky and not np.array_equal(x, problem.start) else value

    return attrs.evolve(problem, distortion=fail, may_fail=True)


def _lot(name: str, x: Array) -> float:
    """A number in [0, 1) that looks random, but is the same whenever the point is."""
    content = (x + 0.0).tobytes()  # the sum turns -0.0 into 0.0
    return int.from_bytes(hashlib.blake2b(name.encode() + content, digest_size=6).digest()) / 2**48


def in_other_units(problem: Problem) -> Problem:
    """The factors are log-uniform, and fixed for each problem."""
    rng = np.random.default_rng(zlib.crc32(problem.name.encode()))
    unit, factor = 10 ** rng.uniform(-3, 3, len(problem.start)), 10 ** rng.uniform(-6, 6)
    return attrs.evolve(in_units(problem, unit), distortion=lambda _x, value, _rng: factor * value)


def in_units(problem: Problem, unit: Array) -> Problem:
    return attrs.evolve(
        problem,
        start=problem.start / unit,
        region=rescale(problem.region, unit),
        objective=lambda x: problem.objective(unit * x),
        unit=unit,
    )


def rescale(region: Region, unit: Array) -> Region:
    """The region of `x / unit`. Each row keeps its own units, and so its excess at a point."""
    equal, below = (
        Rows(rows.matrix * unit, rows.limit) for rows in (region.equalities, region.inequalities)
    )
    return Region(region.lower / unit, region.upper / unit, equal, below, region.pinned)
