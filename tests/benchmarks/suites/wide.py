"""Problems of 40 to 200 variables: twelve from CUTEst, and six families of our own in two sizes.

data/wide.csv has the best value of each that SLSQP or any run has found.
"""

import functools
from collections.abc import Callable

import numpy as np

from .. import store
from ..polyhedra import make_region
from ..problem import Array, Objective, Problem, Region, Rows
from .cutest import read_table
from .tracing import compile_objective

SOLVER_SECONDS = 150.0

Family = Callable[[int, np.random.Generator], tuple[Objective, Array, Region]]


@functools.cache
def entries() -> dict[str, dict[str, str]]:
    return {row["name"]: row for row in read_table("wide.csv")}


@functools.cache
def load(name: str) -> Problem:
    row, (family, _, size) = entries()[name], name.partition("-")
    if family in _FAMILIES:
        objective, start, region = _FAMILIES[family](int(size), np.random.default_rng(int(size)))
    else:
        arguments = tuple(map(int, row["arguments"].split()))
        region, start, source = store.cached(f"wide/{name}", lambda: _read(name, arguments))
        objective = compile_objective(source)
    reference = float(row["f_best_found"])
    return Problem(name, region.kind, start, region, objective, reference, seconds=SOLVER_SECONDS)


def _read(name: str, arguments: tuple[int, ...]) -> tuple[Region, Array, str | None]:
    from . import s2mpj  # That takes seconds, and a full cache has no need of it.

    return s2mpj.read(name, arguments)


def region_of(
    n: int, lower: float, upper: float, equal: Rows | None = None, below: Rows | None = None
) -> Region:
    none = Rows(np.empty((0, n)), np.empty(0))
    return make_region(np.full(n, lower), np.full(n, upper), equal or none, below or none)


def _wells(n, rng):
    """Quartic wells joined by springs. Some lie outside the box."""
    wells, weights = rng.uniform(-1.5, 1.5, n), 10 ** rng.uniform(0, 1, n)

    def objective(x):
        squares, stretches = (x - wells) ** 2, np.diff(x)
        return weights @ (squares + squares**2) + 2 * stretches @ stretches

    return objective, np.zeros(n), region_of(n, -1.0, 1.0)


def _sharpe(n, rng):
    """The best ratio of return to risk, for five common factors, on the simplex."""
    loads, own = rng.normal(0, 0.1, (n, 5)), rng.uniform(0.1, 0.3, n) ** 2
    returns = rng.uniform(0.02, 0.12, n)

    def objective(x):
        return -returns @ x / np.sqrt(own @ x**2 + np.sum((x @ loads) ** 2))

    return objective, np.full(n, 1 / n), region_of(n, 0.0, 1.0, Rows(np.ones((1, n)), np.ones(1)))


def _ordered(n, rng):
    """A robust fit to noisy data, by values that must not fall."""
    data = np.linspace(0, 3, n) ** 2 / 3 + rng.normal(0, 0.3, n)
    rising = Rows(-np.diff(np.eye(n), axis=0), np.zeros(n - 1))
    region = region_of(n, -np.inf, np.inf, below=rising)
    return lambda x: np.sum(np.sqrt(1 + (x - data) ** 2)), np.linspace(0.5, 1, n), region


def _ridge(n, rng):
    """Eight linear combinations decide nearly all."""
    mixes, aims = rng.normal(0, n**-0.5, (8, n)), rng.normal(0, 1, 8)

    def objective(x):
        errors = mixes @ x - aims
        return np.sum(np.cosh(errors) - 1) + (errors[0] * errors[1]) ** 2 + 1e-2 * x @ x

    return objective, np.full(n, 0.1), region_of(n, -0.5, 0.5)


def _logistic(n, rng):
    """A regression on correlated features, with no weight negative and a cap on their sum."""
    features = rng.normal(size=(4 * n, n)) + 0.5 * rng.normal(size=(4 * n, 1))
    truth = rng.normal(0.5, 1, n) * n**-0.5
    signed = features * np.sign(features @ truth + rng.logistic(size=4 * n))[:, None]
    region = region_of(n, 0.0, np.inf, below=Rows(np.ones((1, n)), np.array([0.4 * n**0.5])))
    return lambda x: np.logaddexp(0, -signed @ x).mean(), np.full(n, 0.01), region


def _allocation(n, rng):
    """Diminishing returns from shared resources, under dense rows of both kinds."""
    worth, uses = rng.uniform(0.5, 2, n), rng.uniform(0, 1, (8, n))
    shares, start = rng.uniform(0, 1, (6, n)) ** 4 / n, np.ones(n)
    equal, below = Rows(uses[:3], uses[:3] @ start), Rows(uses[3:], 1.02 * uses[3:] @ start)

    def objective(x):
        return -worth @ np.log1p(np.maximum(x, -0.9)) + n * np.sum((shares @ x) ** 2)

    return objective, start, region_of(n, 0.0, 2.0, equal, below)


_FAMILIES: dict[str, Family] = {
    each.__name__[1:]: each for each in (_wells, _sharpe, _ordered, _ridge, _logistic, _allocation)
}
