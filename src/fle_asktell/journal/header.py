"""The first line of a journal: the problem and the settings, as strict JSON.

Every release must read what any earlier one wrote, so the keys here are spelt out, and do not
follow the names in the code.
"""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from attrs import asdict, evolve, frozen
from scipy.optimize import Bounds, LinearConstraint

from fle_asktell.arrays import Vector
from fle_asktell.journal.values import Record, nullable, read_columns, stored_columns
from fle_asktell.messages import Message, Place, Term
from fle_asktell.problem.inputs import as_count, as_floats, check_choice, show
from fle_asktell.problem.limits import Block, Limits, read_block
from fle_asktell.problem.options import Options
from fle_asktell.problem.region import Problem
from fle_asktell.problem.settings import PLAIN_SETTINGS, Plan, read_plan

FORMAT = "fle-asktell journal"
VERSION = 3

# Every format has these. A header that lacks a later setting means its default.
_IN_FORMAT_1 = ("max_evaluations", "preset", "batch_size", "noise", "restarts", "target", "scale")


def header_of(plan: Plan, metadata: Mapping[str, Any]) -> Record:
    known, limits = plan.known, plan.form.limits
    tolerance = None if limits is None else limits.tolerance
    return {
        "format": FORMAT,
        "version": VERSION,
        "x0": plan.problem.x0.tolist(),
        "bounds": {"lower": nullable(plan.problem.lower), "upper": nullable(plan.problem.upper)},
        "constraints": _constraints(plan.problem),
        **{name: getattr(plan, name) for name in PLAIN_SETTINGS},
        "scale": None if plan.scale is None else plan.scale.tolist(),
        "log": plan.log.tolist(),
        "combine": plan.form.combine,
        "limits": limits and [_block(block) for block in limits.blocks],
        "limit_tolerance": None if tolerance is None else tolerance.tolist(),
        "options": _changed(plan.options),
        "seed": str(plan.seed),  # Many JSON readers would round a number of 63 bits.
        "history": {
            "x": known.points.tolist(),
            **stored_columns(known.values),
            "reason": list(known.reasons),
        },
        "metadata": dict(metadata),
    }


def read_header(header: Record) -> tuple[Plan, Record]:
    """The plan and the metadata. The plan passes the same checks as a caller's arguments."""
    x0, bounds, history = header["x0"], header["bounds"], header["history"]
    names = (*PLAIN_SETTINGS, "scale", "log", "combine", "limit_tolerance")
    settings = {
        **{name: header[name] if name in _IN_FORMAT_1 else header.get(name) for name in names},
        "bounds": Bounds(_limits(bounds["lower"], -np.inf), _limits(bounds["upper"], np.inf)),
        "limits": _read_limits(header.get("limits")),
        "constraints": [_read_constraint(block, len(x0)) for block in header["constraints"]],
        "options": _read_options(header["options"]),
    }
    settings["history"] = history["x"], read_columns(history, read_plan(x0, settings).form)
    plan, seed = read_plan(x0, settings), int(header["seed"])
    as_count(seed, "seed", least=0)
    reasons = tuple(str(text) for text, _ in zip(history["reason"], history["x"], strict=True))
    plan = evolve(plan, seed=seed, known=evolve(plan.known, reasons=reasons))
    return plan, dict(header["metadata"])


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
