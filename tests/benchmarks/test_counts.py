"""A guard on speed: each preset must still solve a few problems in about as many evaluations."""

import statistics

import pytest

from . import samples
from .recorder import Task
from .scoring import Goal
from .solvers import SOLVERS
from .suites import distortions, minimax

TOLERANCE = 1e-3
SEEDS = range(3)

PROBLEMS = {
    "valley": samples.valley,
    "box": samples.box,
    "MAD1": lambda: minimax.load("MAD1"),
    "MAD4": lambda: minimax.load("MAD4"),
    "noisy": lambda: distortions.with_noise(samples.bowl()),
}

# The evaluations allowed: the median count, and a quarter more for other platforms' rounding.
# "auto" has half more, since small changes to its steps move its counts further.
LIMITS = {
    "auto": {"valley": 33, "box": 60, "MAD1": 33, "MAD4": 120, "noisy": 9},
    "paper": {"valley": 23, "box": 123, "MAD1": 53, "MAD4": 60, "noisy": 38},
    "full-eval": {"valley": 23, "box": 123, "MAD1": 53, "MAD4": 107},
    "low-eval": {"valley": 38, "MAD1": 44, "MAD4": 33, "noisy": 15},
}


@pytest.mark.parametrize(
    ("preset", "name"), [(preset, name) for preset in LIMITS for name in LIMITS[preset]]
)
def test_a_problem_is_solved_within_its_limit(preset, name):
    problem, limit = PROBLEMS[name](), LIMITS[preset][name]
    goal = Goal(problem.objective(problem.start), problem.reference, TOLERANCE)
    tasks = [
        Task(problem.oracle(seed), problem.start, problem.region, limit, seed) for seed in SEEDS
    ]
    values = [problem.objective(SOLVERS[preset].solve(task).x) for task in tasks]
    assert goal.gap(statistics.median(values)) <= TOLERANCE
