"""The first line of a journal: the problem and the settings, as strict JSON.

Every release must read what any earlier one wrote, so the keys here are spelt out, and do not
follow the names in the code.
"""

from collections.abc import Iterator
from itertools import pairwise, zip_longest
from typing import Any

import numpy as np
from attrs import asdict, evolve, frozen
from scipy.optimize import Bounds, LinearConstraint

from fle_asktell.arrays import Vector
from fle_asktell.journal.values import Record, nullable, read_columns, stored_columns
from fle_asktell.problem.discrete import on_grid
from fle_asktell.problem.inputs import as_count, as_floats, as_switch, check_choice, show
from fle_asktell.problem.limits import Block, Limits, read_block
from fle_asktell.problem.options import Options
from fle_asktell.problem.region import Problem
from fle_asktell.problem.settings import MAX_BATCH_SIZE, PLAIN_SETTINGS, Plan, read_plan
from fle_asktell.wording.messages import Message, Place, Term
from fle_asktell.wording.terms import Digits, Level, Terms

FORMAT = "fle-asktell journal"
VERSION = 3

# Every format has these. A header that lacks a later setting means its default.
_IN_FORMAT_1 = ("max_evaluations", "preset", "batch_size", "noise", "restarts", "target", "scale")


def header_of(plan: Plan) -> Record:
    known, limits = plan.known, plan.form.limits
    tolerance = None if limits is None else limits.tolerance
    return {
        "format": FORMAT,
        "version": VERSION,
        "x0": nullable(plan.problem.x0),
        "bounds": {"lower": nullable(plan.problem.lower), "upper": nullable(plan.problem.upper)},
        "constraints": _constraints(plan.problem),
        **{name: getattr(plan, name) for name in PLAIN_SETTINGS},
        "scale": None if plan.scale is None else nullable(plan.scale),
        "log": plan.log.tolist(),
        "discrete": list(map(_stored_level, plan.terms.discrete)) or None,
        "combine": plan.form.combine,
        "limits": limits and [_block(block) for block in limits.blocks],
        "limit_tolerance": None if tolerance is None else nullable(tolerance),
        "earlier_budgets": list(map(list, plan.earlier_budgets)),
        "options": _changed(plan.options),
        "seed": str(plan.seed),  # Many JSON readers would round a number of 63 bits.
        "history": {
            "x": known.points.tolist(),
            **stored_columns(known.values),
            "reason": list(known.reasons),
        },
        "metadata": _metadata(plan.terms) | _for_matching(plan.terms),
    }


def read_header(header: Record) -> Plan:
    """The plan, which passes the same checks as a caller's arguments."""
    x0, bounds, history = header["x0"], header["bounds"], header["history"]
    if None in x0:  # Only a mapping can leave a start open.
        x0 = {f"x{index}": start for index, start in enumerate(x0)}
    names = (*PLAIN_SETTINGS, "scale", "log", "combine", "limit_tolerance")
    settings = {
        **{name: header[name] if name in _IN_FORMAT_1 else header.get(name) for name in names},
        "batch_size": min(header["batch_size"], MAX_BATCH_SIZE),  # Not every release had a limit.
        "bounds": Bounds(_limits(bounds["lower"], -np.inf), _limits(bounds["upper"], np.inf)),
        "discrete": header.get("discrete") and list(map(_read_level, header["discrete"])),
        "limits": _read_limits(header.get("limits")),
        "constraints": [_read_constraint(block, len(x0)) for block in header["constraints"]],
        "options": _read_options(header["options"]),
    }
    settings["history"] = history["x"], read_columns(history, read_plan(x0, settings).form)
    plan, seed = read_plan(x0, settings), int(header["seed"])
    as_count(seed, "seed", least=0)
    reasons = tuple(str(text) for text, _ in zip(history["reason"], history["x"], strict=True))
    earlier = tuple((int(made), int(limit)) for made, limit in header.get("earlier_budgets", ()))
    # As stored, and not put on the grid: the ids depend on which of them the run has set aside.
    points = as_floats(history["x"], "history").reshape(plan.known.points.shape)
    known = evolve(plan.known, points=points, reasons=reasons)
    plan = evolve(plan, seed=seed, known=known, earlier_budgets=earlier)
    return plan.in_terms(_read_terms(header["metadata"], plan))


def _metadata(terms: Terms) -> Record:
    if not terms.is_stated:
        return {}
    lists = {"variables": terms.variables, "outputs": terms.outputs, "rows": terms.rows}
    return {k: list(v) for k, v in lists.items() if v} | {"maximize": terms.maximize}


def _for_matching(terms: Terms) -> Record:
    lists = {"labels": list(terms.labels), "former_texts": list(map(list, terms.former))}
    return {key: each for key, each in lists.items() if each}


def _read_terms(metadata: Record, plan: Plan) -> Terms:
    metadata, problem, limits = dict(metadata), plan.problem, plan.form.limits
    counts = {"variables": problem.n, "outputs": limits and limits.blocks[0].size}
    lists = []
    for key, count in (counts | {"rows": len(problem.matrix), "labels": problem.n}).items():
        lists.append(texts := tuple(metadata.get(key, ())))
        if len(texts) not in (0, count) or not all(isinstance(text, str) for text in texts):
            raise ValueError(f"metadata.{key} must be {count or 0} texts")
    variables, outputs, rows, labels = lists
    maximize = as_switch(metadata.get("maximize", False), "maximize")
    terms = Terms(variables, outputs, rows, maximize, plan.terms.discrete)
    former = metadata.get("former_texts", ())
    return evolve(terms, labels=labels).knowing(zip_longest(*former))


def comparable(plan: Plan) -> Record:
    """The header as the caller sees it, less what may change without changing the run."""
    terms, target = plan.terms, plan.target and plan.terms.signed(plan.target)
    names = {"variables": list(terms.variables), "outputs": list(terms.outputs)}
    metadata = names | {"maximize": terms.maximize}
    header = header_of(plan)
    if terms.discrete:
        header["history"]["x"] = list(map(terms.with_texts, on_grid(plan.known.points, plan.axes)))
        header["x0"] = [None if k != k else k for k in terms.with_texts(plan.problem.x0)]  # NaN.
    return header | {"target": target, "metadata": metadata, "earlier_budgets": []}


@frozen
class Difference:
    path: Place
    stored: Any
    given: Any

    @property
    def term(self) -> Term:
        text = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in self.path)
        return Term("setting", self.path, text.lstrip("."))

    @property
    def message(self) -> Message:
        how = f"is {show(self.stored)} there and {show(self.given)} here"
        if isinstance(self.stored, list) and isinstance(self.given, list):
            how = f"has length {len(self.stored)} there and {len(self.given)} here"
        return Message((self.term, f" {how}"))


def differences(stored: Any, given: Any, path: Place = ()) -> Iterator[Difference]:
    """How two headers differ."""
    if stored == given:
        return
    if isinstance(stored, dict) and isinstance(given, dict):
        for key in stored | given:
            yield from differences(stored.get(key), given.get(key), (*path, key))
    elif isinstance(stored, list) and isinstance(given, list) and len(stored) == len(given):
        for index, pair in enumerate(zip(stored, given, strict=True)):
            yield from differences(*pair, (*path, index))
    else:
        yield Difference(path, stored, given)


def _stored_level(level: Level) -> Any:
    if isinstance(level, Digits):
        return {"digits": level.count, "decimals": level.decimals}
    return list(level) if isinstance(level, tuple) else level


def _read_level(stored: Any) -> Any:
    if not isinstance(stored, dict):
        return stored
    return Digits(
        as_count(stored["digits"], "digits"), as_count(stored["decimals"], "decimals", least=0)
    )


def _block(block: Block) -> Record:
    return {"lower": nullable(block.lower), "upper": nullable(block.upper)}


def _read_limits(stored: list[Record] | None) -> Limits | None:
    if stored is None:
        return None
    sides = [(_limits(each["lower"], -np.inf), _limits(each["upper"], np.inf)) for each in stored]
    return Limits(tuple(read_block(np.stack(pair, axis=-1)) for pair in sides))


def _constraints(problem: Problem) -> list[Record]:
    low, high = problem.low[problem.n :], problem.high[problem.n :]
    return [
        {
            "matrix": problem.matrix[first:end].tolist(),
            "lower": nullable(low[first:end]),
            "upper": nullable(high[first:end]),
        }
        for first, end in pairwise(np.cumsum([0, *problem.row_counts]))
    ]


def _read_constraint(block: Record, n: int) -> LinearConstraint:
    return LinearConstraint(
        as_floats(block["matrix"], "matrix").reshape(len(block["matrix"]), n),
        _limits(block["lower"], -np.inf),
        _limits(block["upper"], np.inf),
    )


def _limits(stored: Any, none: float) -> Vector:
    return as_floats(stored, "a limit", none=none)


def _changed(options: Options) -> Record:
    """Defaults are left out, or a release with other defaults would see another problem."""
    given, defaults = asdict(options), asdict(Options())
    return {
        name: type(default)(given[name])
        for name, default in defaults.items()
        if given[name] != default
    }


def _read_options(stored: Record) -> Options:
    for name in stored:
        check_choice(name, asdict(Options()), "option")
    return Options(**stored)
