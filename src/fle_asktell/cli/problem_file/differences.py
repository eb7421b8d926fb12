"""How a problem file differs from its journal, in the file's own names."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fle_asktell.journal.header import comparable, differences
from fle_asktell.journal.values import Record
from fle_asktell.problem.region import Problem
from fle_asktell.problem.settings import Plan

ConstraintRow = tuple[float, ...]  # The coefficients, and then the lower and the upper side.


def plan_changes(old: Plan, new: Plan) -> Iterator[str]:
    headers = _header(old), _header(new)
    for key in ("history", "seed"):
        if headers[0].pop(key) != headers[1].pop(key):
            yield f"{key} has changed"
    for each in differences(*headers):
        yield f"{new.terms.word(each.term)}: {_shown(each.stored)} -> {_shown(each.given)}"
    yield from _row_changes(old.problem, new)
    yield from _output_changes(_limits(old), _limits(new))


def _header(plan: Plan) -> Record:
    """The rows and the outputs are left out, to be compared whatever their order."""
    header = comparable(plan)
    del header["metadata"]["outputs"]
    tolerance = header["limit_tolerance"] and header["limit_tolerance"][0]
    scale = header["scale"] or [None] * plan.problem.n
    discrete = header["discrete"] or [None] * plan.problem.n
    apart = {"constraints": None, "limits": None, "discrete": list(map(_shown, discrete))}
    return header | apart | {"limit_tolerance": tolerance, "scale": scale}


def _shown(setting: Any) -> str:
    return str(setting).lower() if setting is None or isinstance(setting, bool) else str(setting)


def _rows(region: Problem) -> list[ConstraintRow]:
    table = np.column_stack([region.matrix, region.low[region.n :], region.high[region.n :]])
    return list(map(tuple, table.tolist()))


def _row_changes(before: Problem, after: Plan) -> Iterator[str]:
    old, new = (
        dict.fromkeys(_rows(before)),
        dict(zip(_rows(after.problem), after.terms.rows, strict=True)),
    )
    for *coefficients, lower, upper in (row for row in old if row not in new):
        terms = [
            f"{c:.10g}*{name}"
            for c, name in zip(coefficients, after.terms.variables, strict=True)
            if c
        ]
        expression = " + ".join(term.removeprefix("1*") for term in terms).replace("+ -", "- ")
        yield f"constraint removed: {_between(lower, expression, upper)}"
    yield from (f"constraint added: {text}" for key, text in new.items() if key not in old)


def _limits(plan: Plan) -> dict[str, str]:
    if (limits := plan.form.limits) is None:
        return {}
    ranges = limits.exact(limits.split(0))
    names = map(plan.terms.output, range(len(ranges.lower)))
    sides = zip(ranges.lower.tolist(), names, ranges.upper.tolist(), strict=True)
    return {name: _between(lower, name, upper) for lower, name, upper in sides}


def _output_changes(old: dict[str, str], new: dict[str, str]) -> Iterator[str]:
    for name in old | new:
        if name not in new or name not in old:
            yield f"output added: {new[name]}" if name in new else f"output removed: {old[name]}"
        elif old[name] != new[name]:
            yield f"limit: {old[name]} -> {new[name]}"


def _between(lower: float, middle: str, upper: float) -> str:
    if lower == upper:
        return f"{middle} == {lower + 0:.10g}"
    left = f"{lower + 0:.10g} <= " * math.isfinite(lower)
    return left + middle + f" <= {upper + 0:.10g}" * math.isfinite(upper)
