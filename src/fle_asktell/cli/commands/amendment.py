"""What an amendment has changed, in the problem file's own names."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fle_asktell.cli.commands.study import Study
from fle_asktell.cli.output.terms import Terms
from fle_asktell.cli.output.wording import word_in_file
from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.cli.text import listed
from fle_asktell.engine.replay import at_rest
from fle_asktell.journal.header import differences, header_of
from fle_asktell.journal.reading import Contents
from fle_asktell.journal.values import Record
from fle_asktell.problem.region import Problem
from fle_asktell.problem.settings import Plan

Row = tuple[float, ...]  # The coefficients, and then the lower and the upper side.


def changes(problem: ProblemFile, before: Contents, study: Study) -> Iterator[str]:
    old, old_terms = before.transcript.plan, Terms.of(before.metadata)
    headers = _header(old, old_terms), _header(study.plan, study.terms)
    for key in ("history", "seed"):
        if headers[0].pop(key) != headers[1].pop(key):
            yield f"{key} has changed"
    for each in differences(*headers):
        name = word_in_file(problem, each.term)
        yield f"{name}: {_shown(each.stored)} -> {_shown(each.given)}"
    yield from _row_changes(problem, old.problem, study.plan.problem)
    yield from _output_changes(_limits(old, old_terms), _limits(study.plan, study.terms))


def consequences(before: Contents, study: Study) -> Iterator[str]:
    run = study.opened.transcript
    engine = at_rest(run)
    outside, result = engine.ledger.outside, engine.result({}, {})
    yield f"Kept {len(run.values)} evaluations and {len(run.points) - len(run.values)} open ids."
    if count := len(outside & run.values.keys()):
        yield f"{count} evaluations lie outside the region, and cannot be the best."
    if (violation := result.history.violation) is not None and (
        count := int((np.isnan(violation) & ~result.history.failed).sum())
    ):
        yield f"{count} evaluations lack an output that has a limit, and cannot be the best."
    if ids := sorted(outside - run.values.keys()):
        yield f"Outside the region, so not run or waited for, though tell takes them: {listed(ids)}"
    has_moved = not np.array_equal(before.transcript.plan.problem.x0, run.plan.problem.x0)
    if has_moved and math.isfinite(result.fun):
        yield "The search goes on from its best point, not the start. For others, set restarts."


def _header(plan: Plan, terms: Terms) -> Record:
    header = header_of(plan, {"variables": terms.names, "maximize": terms.maximize})
    target = None if plan.target is None else terms.signed(plan.target)
    tolerance = header["limit_tolerance"] and header["limit_tolerance"][0]
    scale = header["scale"] or [None] * len(terms.names)
    apart = {"constraints": None, "limits": None}
    return header | apart | {"target": target, "limit_tolerance": tolerance, "scale": scale}


def _shown(setting: Any) -> str:
    return str(setting).lower() if setting is None or isinstance(setting, bool) else str(setting)


def _rows(region: Problem) -> list[Row]:
    table = np.column_stack([region.matrix, region.low[region.n :], region.high[region.n :]])
    return list(map(tuple, table.tolist()))


def _row_changes(problem: ProblemFile, before: Problem, after: Problem) -> Iterator[str]:
    old, new = dict.fromkeys(_rows(before)), dict(zip(_rows(after), problem.rows, strict=True))
    for *coefficients, lower, upper in (row for row in old if row not in new):
        terms = [
            f"{c:.10g}*{name}" for c, name in zip(coefficients, problem.names, strict=True) if c
        ]
        expression = " + ".join(term.removeprefix("1*") for term in terms).replace("+ -", "- ")
        yield f"constraint removed: {_between(lower, expression, upper)}"
    yield from (f"constraint added: {row.text}" for key, row in new.items() if key not in old)


def _limits(plan: Plan, terms: Terms) -> dict[str, str]:
    if plan.form.limits is None:
        return {}
    (block,) = plan.form.limits.blocks
    sides = zip(block.lower.tolist(), terms.outputs, block.upper.tolist(), strict=True)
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
