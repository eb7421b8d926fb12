"""Problems whose minimum lies on the edge of an area where evaluations fail."""

import functools
import itertools
import math
import zlib

import numpy as np
from scipy import optimize
from scipy.stats import ortho_group

from ..problem import Array, Objective, Problem, Rows
from .wide import region_of

_EDGES = ("flat", "ball", "ellipsoid", "hollow", "wavy")
NAMES = tuple(f"{edge}-{n}" for edge, n in itertools.product(_EDGES, (2, 3, 4, 6, 8, 10)))


@functools.cache
def load(name: str) -> Problem:
    """The start is 0. A third have a bound that is active too, and a third an equality."""
    edge, n = name.split("-")[0], int(name.split("-")[1])
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    aim = rng.normal(size=n)
    aim *= 3 / np.linalg.norm(aim)
    smooth, excess = _bowl(aim, rng), _excess(edge, aim, rng)
    kind = NAMES.index(name) % 3 if n > 2 else 0
    equal = Rows(rng.normal(size=(1, n)), np.zeros(1)) if kind == 2 else None
    region = region_of(n, -0.55 * np.abs(aim).max() if kind == 1 else -10.0, 10.0, equal)
    best = optimize.minimize(
        smooth,
        np.zeros(n),
        method="SLSQP",
        bounds=region.bounds,
        constraints=[*region.constraints, optimize.NonlinearConstraint(excess, -np.inf, 0)],
        options={"ftol": 1e-13, "maxiter": 500},
    )
    if abs(excess(best.x)) > 1e-6:
        raise ValueError(f"the minimum of {name} is not on its edge")

    def objective(x: Array) -> float:
        return smooth(x) if excess(x) <= 0 else math.nan

    return Problem(name, region.kind, np.zeros(n), region, objective, best.fun, may_fail=True)


def _bowl(aim: Array, rng: np.random.Generator) -> Objective:
    """Turned, stretched, and steeper than a quadratic far from its own minimum."""
    axes = ortho_group.rvs(len(aim), random_state=rng) * 10 ** rng.uniform(-0.4, 0.4, len(aim))

    def smooth(x: Array) -> float:
        squares = ((x - aim) @ axes) ** 2
        return float(squares.sum() + 0.05 * squares @ squares)

    return smooth


def _excess(edge: str, aim: Array, rng: np.random.Generator) -> Objective:
    """It is positive where evaluations fail, which `aim` is well inside of."""
    n = len(aim)
    normal = aim / 3 + 0.4 * rng.normal(size=n) / n**0.5
    stretch = ortho_group.rvs(n, random_state=rng) * rng.uniform(0.7, 2, n)
    waves = 1.5 * rng.normal(size=(3, n)) / n**0.5
    return {
        "flat": lambda x: normal @ (x - aim / 5),
        "ball": lambda x: np.linalg.norm(x + normal / 2) - 1.5,
        "ellipsoid": lambda x: np.linalg.norm(x @ stretch) - 1.2,
        "hollow": lambda x: 5 - np.linalg.norm(x - 6 * normal / np.linalg.norm(normal)),
        "wavy": lambda x: normal @ (x - aim / 3) + 0.15 * np.sin(waves @ x).sum(),
    }[edge]
