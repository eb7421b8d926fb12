"""A digest of how a solver behaves, so that only an edit that changes this makes its runs stale.

A change that shows on none of these problems goes unnoticed; `run --fresh` is for that case.
"""

import hashlib

import attrs
import numpy as np

from .problem import Array, Problem
from .recorder import Solve, record
from .samples import bowl, region
from .suites import distortions, minimax


def digest(solve: Solve) -> str:
    """It covers each point that is requested or returned, and how each run ends."""
    seen = hashlib.sha256()
    for problem in _canaries():
        seen.update(_behaviour(solve, problem))
    return seen.hexdigest()[:16]


def _behaviour(solve: Solve, problem: Problem) -> bytes:
    points = []

    def watched(x: Array) -> float:
        points.append(x.tobytes())
        return problem.objective(x)

    run = record(solve, attrs.evolve(problem, objective=watched), seed=0)
    return b"".join(points) + f"{run.ending} {run.claimed_success}".encode()


def _canaries() -> list[Problem]:
    # This one starts at a vertex where three faces meet in two free dimensions.
    wedge = region((0, 0, -2), (2, 2, 2), equal=[[1, 1, 1, 2]], below=[[-2, 1, 0, 0]])
    valley = Problem("valley", wedge.kind, np.array([0.0, 0.0, 2.0]), wedge, _rosenbrock, 0.0)
    box = region((-2, -2), (0.8, np.inf))
    boxed = Problem("boxed", box.kind, np.array([-1.2, 1.0]), box, _rosenbrock, 0.04)
    return [
        valley,
        minimax.load("MAD1"),
        distortions.with_noise(bowl()),
        distortions.with_failures(boxed),
        distortions.with_rounding(distortions.in_other_units(bowl())),
    ]


def _rosenbrock(x: Array) -> float:
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))
