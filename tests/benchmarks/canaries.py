"""A digest of how a solver behaves, so that only an edit that changes this makes its runs stale.

A change that shows on none of these problems goes unnoticed; `run --fresh` is for that case.
"""

import hashlib

import attrs

from .problem import Array, Problem
from .recorder import Solve, record
from .samples import bowl, box, valley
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
    return [
        valley(),
        minimax.load("MAD1"),
        distortions.with_noise(bowl()),
        distortions.with_failures(box()),
        distortions.with_rounding(distortions.in_other_units(bowl())),
    ]
