"""Digests of a few hundred short runs, which show that a change has left every request as it was.

The last digit of a request depends on the processor and the BLAS, so no digests are kept in git.
"""

import collections
import hashlib
import json
import multiprocessing
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import Bounds

import fle_asktell as fle

from ..discrete import families as discrete
from ..families import mixes
from ..families import study as families
from ..families.case import Case, workers
from ..families.routes import ROUTES
from ..families.terms import restated

_BUDGET = 400
_WITHOUT_A_CLOCK = ("hand", "journal", "pickle")  # A driver reacts to the load of the machine.


def _with_many_minima(rng: np.random.Generator, **settings) -> Case:
    n = int(rng.integers(1, 4))
    shift, rate = rng.uniform(-2, 2, n), rng.uniform(1, 5)
    return Case(
        simulate=lambda x: float(np.sum((x - shift) ** 2 / 9 - np.cos(rate * (x - shift)))),
        x0=rng.uniform(-5, 5, n),
        settings={"bounds": Bounds(np.full(n, -5), np.full(n, 5)), **workers(rng), **settings},
        excess=None,
        route=str(rng.choice(["hand", "journal", "pickle"])),
    )


def _with_choices(rng: np.random.Generator) -> Case:
    problem = discrete.choices(rng)
    levels = [list(range(len(e))) if isinstance(e, list) else e for e in problem.discrete]
    settings = {"bounds": problem.bounds, "discrete": levels, **workers(rng)}
    x0 = problem.start(rng)
    return Case(simulate=lambda x: problem.fun(*x), x0=x0, settings=settings, excess=None)


_GROUPS = {
    "mixes": (mixes.draw, 100),
    "on a grid": (partial(mixes.draw, always=["grid"]), 60),
    "with choices": (_with_choices, 10),
    "explored": (partial(mixes.draw, always=["explore"]), 40),
    "many minima, explored": (partial(_with_many_minima, explore=True), 30),
    "many minima, restarted": (partial(_with_many_minima, restarts=4), 20),
    "fits from ones": (families.FAMILIES["fits from ones"], 30),
    "dead terms": (families.FAMILIES["dead terms"], 10),
}


def digests(processes: int) -> dict[str, dict[str, str]]:
    """For each run, a digest of its requests and one of each part of its result."""
    jobs = [(group, seed) for group, (_, count) in _GROUPS.items() for seed in range(count)]
    with multiprocessing.get_context("fork").Pool(processes) as pool:
        found = pool.starmap(of_run, jobs, chunksize=1)
    return {f"{group} {seed}": each for (group, seed), each in zip(jobs, found, strict=True)}


def run(group: str, seed: int) -> fle.Result:
    case = _GROUPS[group][0](np.random.default_rng([zlib.crc32(group.encode()), seed]))
    most = _BUDGET * (5 if group == "fits from ones" else 1)
    budget = min(case.settings.get("max_evaluations") or most, most)
    fun, x0, settings = restated(case, case.simulate)
    route = case.route if case.route in _WITHOUT_A_CLOCK else "hand"
    return ROUTES[route](fun, x0, rng=seed, **settings | {"max_evaluations": budget})


def of_run(group: str, seed: int) -> dict[str, str]:
    result = run(group, seed)
    history, estimate = result.history, result.estimate
    parts = {
        "requests": [history.id, history.x, history.purpose],
        "answer": [result.x, result.fun, estimate and [*estimate.x, estimate.fun]],
        "message": [result.status, result.message, result.notes],
        "minima": [[each.fun, each.confirmed] for each in result.minima],
        "slopes": [result.gradient, result.jacobian, result.covariance, result.criticality],
        "active": [repr(result.active)],
        "iterations": [result.nit],
    }
    return {name: _digest(facts) for name, facts in parts.items()}


def changes(path: Path, now: dict[str, dict[str, str]]) -> Iterator[str]:
    """A line for each part that differs from the stored digests, with the runs in which it does."""
    before, runs = json.loads(path.read_text()), collections.defaultdict(list)
    for name, parts in now.items():
        differing = [part for part, digest in parts.items() if digest != before[name][part]]
        for part in differing[: 1 if "requests" in differing else None]:
            runs[part].append(name)
    for part, names in runs.items():
        yield f"{part}: {len(names)} of {len(now)} runs differ: {', '.join(names)}"


def _digest(facts: list) -> str:
    text = repr([np.asarray(fact).tolist() for fact in facts])
    return hashlib.sha256(text.encode()).hexdigest()[:16]
