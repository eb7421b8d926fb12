"""Kinked problems, made by moving constraints of the smooth ones into the objective.

data/l1.csv lists the paper's problems that S2MPJ has. What is penalised is LE (the equalities),
LI (the inequalities), B (the bounds) or halfB (the bounds of the first half of the variables).
A problem with no `f_best_found` is left out, because its objective has no lower bound.
"""

import functools

import attrs
import numpy as np

from ..polyhedra import find_pinned, make_region, project, with_bounds
from ..problem import Array, Objective, Problem, Region, Rows
from . import cutest

# The paper states no weight. Its authors' code has 1e-4, at which the kinks hardly matter.
L1_WEIGHT = 1.0
EXACT_WEIGHT = 100.0


@functools.cache
def l1_references() -> dict[str, float]:
    rows = [row for row in cutest.read_table("l1.csv") if row["f_best_found"]]
    return {f"{row['name']}-{row['penalised']}": float(row["f_best_found"]) for row in rows}


@functools.cache
def load_l1(name: str) -> Problem:
    """The paper's penalty |a·x - b|, which charges for an inequality on both of its sides."""
    origin, penalised = name.split("-")
    smooth = cutest.load(origin)
    region, moved = split(smooth.region, penalised.split("+"))

    def objective(x: Array) -> float:
        return smooth.objective(x) + L1_WEIGHT * float(np.abs(moved.excess(x)).sum())

    return _problem(name, origin, region, objective, l1_references()[name])


def exact_names() -> tuple[str, ...]:
    entries = cutest.entries().values()
    return tuple(entry.name for entry in entries if entry.penalty_reference is not None)


@functools.cache
def load_exact(name: str) -> Problem:
    """Every row is charged by the distance from its feasible side, and only the bounds stay."""
    smooth = cutest.load(name)
    equal, below = _unit_rows(smooth.region.equalities), _unit_rows(smooth.region.inequalities)
    region, _ = split(smooth.region, ["LE", "LI"])

    def objective(x: Array) -> float:
        violation = np.abs(equal.excess(x)).sum() + np.maximum(below.excess(x), 0).sum()
        return smooth.objective(x) + EXACT_WEIGHT * float(violation)

    return _problem(name, name, region, objective, cutest.entries()[name].penalty_reference)


def split(region: Region, penalised: list[str]) -> tuple[Region, Rows]:
    """The region that remains, and the rows that leave it."""
    n = len(region.lower)
    none = Rows(np.empty((0, n)), np.empty(0))
    equal, moved_equal = _move(region.equalities, none, "LE" in penalised)
    below, moved_below = _move(region.inequalities, none, "LI" in penalised)
    freed = np.arange(n) < (n if "B" in penalised else n / 2 if "halfB" in penalised else 0)
    lower, moved_lower = _move_bounds(region.lower, -np.inf, freed)
    upper, moved_upper = _move_bounds(region.upper, np.inf, freed)
    moved = Rows(
        np.vstack([moved_equal.matrix, moved_below.matrix]),
        np.concatenate([moved_equal.limit, moved_below.limit]),
    )
    return make_region(lower, upper, equal, below), with_bounds(moved, moved_lower, moved_upper)


def _move(rows: Rows, none: Rows, leaves: bool) -> tuple[Rows, Rows]:
    return (none, rows) if leaves else (rows, none)


def _move_bounds(limits: Array, none: float, leaves: Array) -> tuple[Array, Array]:
    return np.where(leaves, none, limits), np.where(leaves, limits, none)


def _unit_rows(rows: Rows) -> Rows:
    lengths = np.linalg.norm(rows.matrix, axis=1)
    return Rows(rows.matrix / lengths[:, None], rows.limit / lengths)


def _problem(
    name: str, origin: str, region: Region, objective: Objective, reference: float
) -> Problem:
    start = project(region, cutest.published_start(origin))
    region = attrs.evolve(region, pinned=find_pinned(region, start))
    return Problem(name, region.kind, start, region, objective, reference)
