"""The problems. Their `objective` is the true score, and their `distortion` gives what is told."""

import functools
import math
import zlib
from collections.abc import Callable

import attrs
import numpy as np
from scipy import optimize

from fle_asktell.problem.values import combined

from .. import store
from ..problem import Array, Problem
from ..scoring import Goal
from ..suites import minimax
from ..suites.cutest import read_table
from ..suites.distortions import NOISE, in_units
from ..suites.tracing import compile_objective

Function = Callable[[Array], Array]

LIMITS_HOLD = 1e-6


@attrs.frozen(eq=False)
class Case:
    """`vector` gives the true parts. Or, with `lower`, the objective and then outputs up to 0."""

    problem: Problem
    vector: Function
    combine: str | None = None
    lower: Array | None = None
    allowed: Array | float = LIMITS_HOLD  # How far the true outputs may be beyond their limits.
    stated_tolerance: Array | None = None  # For equalities, where the outputs are noisy.
    is_noisy: bool = False

    def excess(self, outputs: Array) -> Array:
        return np.maximum(outputs, self.lower - outputs)

    def goal(self, tolerance: float) -> Goal:
        """A start that breaks the limits may lie below the minimum, so the gap is a distance."""
        start, lowest = self.problem.start, self.problem.reference
        if self.lower is None:
            return Goal(self.problem.objective(start), lowest, tolerance)
        gap = max(abs(self.vector(start)[0] - lowest), abs(lowest))
        return Goal(lowest + gap, lowest, tolerance)


@functools.cache
def entries(suite: str) -> dict[str, dict[str, str]]:
    return {row["name"]: row for row in read_table("vectors.csv") if row["suite"] == suite}


@functools.cache
def fit(name: str, combine: str = "squares") -> Case:
    column = "f_best_found_abs" if combine == "abs" else "f_best_found"
    problem, vector, _ = _read(name, is_fit=True)
    problem = attrs.evolve(problem, reference=float(entries("fit")[name][column] or 0))
    return _of_parts(problem, vector, combine)


def noisy_fit(name: str) -> Case:
    case = fit(name)

    def perturb(x: Array, _value: float, rng: np.random.Generator) -> Array:
        parts = case.vector(x)
        return parts * (1 + rng.uniform(-NOISE, NOISE, len(parts)))

    return attrs.evolve(case, problem=attrs.evolve(case.problem, distortion=perturb), is_noisy=True)


def worst_case(name: str) -> Case:
    return _of_parts(minimax.load(name), minimax.DEFINITIONS[name].parts, "max")


@functools.cache
def limited(name: str) -> Case:
    problem, vector, inequalities = _read(name, is_fit=False)
    lower = np.where(np.arange(len(vector(problem.start)) - 1) < inequalities, -np.inf, 0.0)
    problem = attrs.evolve(problem, reference=float(entries("limits")[name]["f_best_found"]))
    return _scored(Case(problem, vector, lower=lower), lambda told, _rng: told)


def limited_in_other_units(name: str) -> Case:
    """Each variable is scaled by up to 1e3 either way, and the value and each output by 1e6."""
    case, rng = limited(name), np.random.default_rng(zlib.crc32(name.encode()))
    unit = 10 ** rng.uniform(-3, 3, len(case.problem.start))
    factors = 10 ** rng.uniform(-6, 6, len(case.lower) + 1)
    scaled = attrs.evolve(
        case, problem=in_units(case.problem, unit), vector=lambda x: case.vector(unit * x)
    )
    return _scored(scaled, lambda told, _rng: factors * told)


def limited_with_noise(name: str) -> Case:
    """An output's noise is a share of what a tenth of each variable changes it by, at the start."""
    case = limited(name)
    start = case.problem.start
    slopes = optimize.approx_fprime(start, case.vector).reshape(-1, len(start))[1:]
    sizes = np.linalg.norm(slopes * case.problem.lengths(start), axis=1) / 10
    bounds = NOISE * np.where(sizes > 1e-6, sizes, 1.0)

    def perturb(told: Array, rng: np.random.Generator) -> Array:
        return told + rng.uniform(-1, 1, len(told)) * np.append(NOISE * told[0], bounds)

    noisy = attrs.evolve(case, allowed=2 * bounds, stated_tolerance=bounds, is_noisy=True)
    return _scored(noisy, perturb)


def _of_parts(problem: Problem, vector: Function, combine: str) -> Case:
    def parts(x: Array) -> Array:
        with np.errstate(all="ignore"):
            return vector(x)

    def objective(x: Array) -> float:
        with np.errstate(all="ignore"):
            return combined(combine, vector(x))

    told = attrs.evolve(problem, objective=objective, distortion=lambda x, _value, _rng: parts(x))
    return Case(told, parts, combine)


def _scored(case: Case, distort: Callable[[Array, np.random.Generator], Array]) -> Case:
    def objective(x: Array) -> float:
        vector = case.vector(x)
        return vector[0] if (case.excess(vector[1:]) <= case.allowed).all() else math.inf

    problem = attrs.evolve(
        case.problem,
        objective=objective,
        distortion=lambda x, _value, rng: distort(case.vector(x), rng),
    )
    return attrs.evolve(case, problem=problem)


def _read(name: str, is_fit: bool) -> tuple[Problem, Function, int]:
    def s2mpj():
        from ..suites import s2mpj  # That takes seconds, and a full cache has no need of it.

        return s2mpj

    region, start, source, inequalities = store.cached(
        f"vectors/problems/{name}", lambda: s2mpj().read_vectors(name, is_fit)
    )
    vector = compile_objective(source, np.array) if source else s2mpj().slow_vector(name, is_fit)
    return Problem(name, region.kind, start, region, vector, math.nan), vector, inequalities
