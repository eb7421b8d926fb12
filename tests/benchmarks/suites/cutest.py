"""The smooth CUTEst problems of the paper that S2MPJ has, as listed in data/cutest.csv.

In that table `f_start` is the value at the projected start. `f_best_found` is the best value that
any solver has reached: it may be a hair below the true optimum, or a far minimum met by luck.
"""

import csv
import functools
import math
from pathlib import Path

import attrs

from .. import store
from ..problem import Array, Problem
from ..records import FEASIBILITY_TOLERANCE
from .tracing import compile_objective


@attrs.frozen
class Entry:
    name: str
    kind: str
    arguments: tuple[int, ...]
    shape: tuple[int, int, int]  # variables, equalities, inequalities
    start_value: float
    reference: float
    penalty_reference: float | None


@functools.cache
def entries() -> dict[str, Entry]:
    return {row["name"]: _parse(row) for row in read_table("cutest.csv")}


def read_table(name: str) -> list[dict[str, str]]:
    with (Path(__file__).parent / "data" / name).open(newline="") as table:
        return list(csv.DictReader(table))


def _parse(row: dict[str, str]) -> Entry:
    return Entry(
        name=row["name"],
        kind=row["class"],
        arguments=tuple(map(int, row["arguments"].split())),
        shape=(int(row["n"]), int(row["equalities"]), int(row["inequalities"])),
        start_value=float(row["f_start"]),
        reference=float(row["f_best_found"]),
        penalty_reference=float(text) if (text := row["f_best_found_penalty"]) else None,
    )


@functools.cache
def load(name: str) -> Problem:
    entry = entries()[name]
    region, start, source = store.cached(
        f"problems/{name}", lambda: _s2mpj().read(name, entry.arguments)
    )
    if source:
        objective = compile_objective(source)
    else:
        objective = _s2mpj().slow_objective(name, entry.arguments)
    problem = Problem(name, entry.kind, start, region, objective, entry.reference)
    _check(problem, entry)
    return problem


def published_start(name: str) -> Array:
    """The start before its projection."""
    arguments = entries()[name].arguments
    return store.cached(f"starts/{name}", lambda: _s2mpj().published_start(name, arguments))


def _s2mpj():
    """Import it late: that takes seconds, and a full cache has no need of it."""
    from . import s2mpj

    return s2mpj


def _check(problem: Problem, entry: Entry) -> None:
    """Refuse a problem other than the one that the reference value belongs to."""
    region = problem.region
    shape = (len(problem.start), len(region.equalities), len(region.inequalities))
    if shape != entry.shape:
        raise ValueError(f"{entry.name} has the shape {shape}, not {entry.shape}")
    if region.violation(problem.start) > FEASIBILITY_TOLERANCE:
        raise ValueError(f"{entry.name} starts outside its region")
    value = problem.objective(problem.start)
    if not math.isclose(value, entry.start_value, rel_tol=1e-8, abs_tol=1e-10):
        raise ValueError(f"{entry.name} starts at the value {value}, not {entry.start_value}")
