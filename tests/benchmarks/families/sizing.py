"""The least mass of many sizes under several limits, judged by what is held at the budget's end."""

import multiprocessing
from collections.abc import Callable, Iterator

import attrs
import numpy as np
from scipy.optimize import Bounds, minimize

from ..problem import Array
from ..reporting.tables import Row
from .case import Case, decades
from .promises import checked_run

RUNS = 40
BUDGETS = (5, 10, 20)  # In n + 1 evaluations.


def draw(rng: np.random.Generator, sizes: tuple[int, int] = (10, 40)) -> Case:
    """The start is a heavy design that meets the limits. Its `excess` is 1, and the minimum's 0."""
    n, count = int(rng.integers(sizes[0], sizes[1] + 1)), int(rng.integers(3, 9))
    kind = str(rng.choice(list(_STRUCTURES)))
    responses, masses = _STRUCTURES[kind](rng, n, count), rng.uniform(0.5, 2, n)
    start, bounds = np.full(n, rng.uniform(4, 9)), Bounds(1, 10)
    most = responses(start) * rng.uniform(1.2, 2.5, count)
    least = _least_mass(masses, lambda y: 1 - responses(y) / most, start, bounds)
    size, mass, load = decades(rng, -3, 3), decades(rng, -3, 3), decades(rng, -3, 6, count)

    def simulate(x: Array) -> tuple[float, Array]:
        return mass * masses @ (x / size), load * responses(x / size)

    def excess(x: Array) -> float:
        is_met = (simulate(x)[1] <= load * most).all()
        return (masses @ x / size - least) / (masses @ start - least) if is_met else np.inf

    settings = {
        "bounds": Bounds(np.full(n, size * bounds.lb), np.full(n, size * bounds.ub)),
        "limits": Bounds(np.full(count, -np.inf), load * most),
    }
    return Case(simulate=simulate, x0=size * start, settings=settings, excess=excess, tags=(kind,))


def _groups(rng: np.random.Generator, n: int, count: int) -> Callable[[Array], Array]:
    """Each limit is on the deflection of its own members, which stretch or bend."""
    shares = (rng.permutation(n) % count == np.arange(count)[:, None]) * rng.uniform(0.5, 2, n)
    power = rng.choice([1, 2, 3])
    return lambda y: shares @ y ** -float(power)


def _load_cases(rng: np.random.Generator, n: int, count: int) -> Callable[[Array], Array]:
    """Each limit is on a deflection to which about half of the members add."""
    shares = decades(rng, -1, 0.5, (count, n)) * (rng.random((count, n)) < 0.5) + 0.01
    return lambda y: shares @ (1 / y)


def _network(rng: np.random.Generator, n: int, count: int) -> Callable[[Array], Array]:
    """The compliance of a redundant structure under each load, which is convex in the sizes."""
    members = rng.standard_normal((n, max(n // 3, 2)))
    loads = rng.standard_normal((members.shape[1], count))
    return lambda y: (loads * np.linalg.solve((members.T * y) @ members, loads)).sum(axis=0)


_STRUCTURES = {"groups": _groups, "load cases": _load_cases, "network": _network}


def _least_mass(
    masses: Array, margins: Callable[[Array], Array], start: Array, bounds: Bounds
) -> float:
    """The problem is convex, so SLSQP with no budget finds its minimum."""
    return minimize(
        masses.dot,
        start,
        jac=lambda _: masses,
        method="SLSQP",
        bounds=bounds,
        constraints={"type": "ineq", "fun": margins},
        options={"ftol": 1e-11, "maxiter": 1000},
    ).fun


def excess_left(seed: int, budget: int, sizes: tuple[int, int] = (10, 40), **settings) -> float:
    """After `budget` times n + 1 evaluations."""
    case = draw(np.random.default_rng([38, seed]), sizes)
    settings = {**case.settings, "max_evaluations": budget * (len(case.x0) + 1), **settings}
    return case.excess(checked_run(attrs.evolve(case, settings=settings), seed).x)


def rows(first_seed: int, runs: int | None, processes: int) -> Iterator[Row]:
    seeds = range(first_seed, first_seed + (runs or RUNS))
    with multiprocessing.get_context("fork").Pool(processes) as pool:
        for budget in BUDGETS:
            left = pool.starmap(excess_left, [(seed, budget) for seed in seeds], chunksize=1)
            shares = {"median": np.median(left), "worst": max(left)}
            cells = {name: f"{100 * max(share, 0):.2g}%" for name, share in shares.items()}
            yield {"budget": f"{budget} (n + 1)", "runs": len(left), **cells}
