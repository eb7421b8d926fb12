"""Changes to a run in mid-course: a corrected value, another try, other settings.

Each keeps all requests and their ids, and the method goes on from their values.
"""

from collections.abc import Collection
from functools import reduce

import numpy as np
from attrs import define, evolve, field

from fle_asktell.arrays import Vector
from fle_asktell.engine.replay import Transcript
from fle_asktell.errors import InputError
from fle_asktell.journal.values import Record
from fle_asktell.problem.inputs import as_value
from fle_asktell.problem.limits import Limits
from fle_asktell.problem.settings import Plan
from fle_asktell.problem.values import Form, Value, combined


def form_without(transcript: Transcript, ids: Collection[int] = ()) -> Form:
    """The form that the other values fix. A value that is replaced may have had a wrong length."""
    others = (value for id, value in transcript.values.items() if id not in ids)
    return reduce(Form.after, others, transcript.plan.form)


def replaced(transcript: Transcript, id: int, value: Value, reason: str | None) -> Transcript:
    without = retried(transcript, [id])
    reasons = {**without.reasons, **({id: reason} if reason else {})}
    return without.revised(values={**without.values, id: value}, reasons=reasons)


def retried(transcript: Transcript, ids: Collection[int]) -> Transcript:
    values, reasons, gone = transcript.values, transcript.reasons, set(ids)
    return transcript.revised(
        values={id: value for id, value in values.items() if id not in gone},
        reasons={id: reason for id, reason in reasons.items() if id not in gone},
    )


@define(eq=False)
class Shelf:
    """What amendments have taken from one value, so that another can give it back."""

    parts: Vector | None = None
    outputs: dict[str, float] = field(factory=dict)


def amended(
    transcript: Transcript, plan: Plan, before: Record, after: Record, shelves: dict[int, Shelf]
) -> Transcript:
    """Under a new plan. The metadata `before` and `after` may name the variables and the sign."""
    _check_variables(transcript.plan.problem.n, plan.problem.n, before, after)
    sign = 1 if before.get("maximize") == after.get("maximize") else -1
    old, values = form_without(transcript), {}
    for id, value in transcript.values.items():
        shelf = shelves.setdefault(id, Shelf())
        value = _converted(value, old, plan.form, sign, shelf)
        if "outputs" in before or "outputs" in after:
            values[id] = _by_name(value, before.get("outputs", []), after.get("outputs", []), shelf)
        else:
            values[id] = _by_position(value, plan.form.limits)
    reduce(lambda form, value: form.after(form.read(value)), values.values(), plan.form)
    plan = evolve(plan, max_evaluations=max(plan.max_evaluations, len(transcript.points)))
    return transcript.revised(plan=plan, values=values, is_amended=True)


def _check_variables(old: int, new: int, before: Record, after: Record) -> None:
    """A name may change, but one that moves would get another variable's numbers."""
    if old != new:
        raise InputError(f"the evaluations are of {old} variables, not {new}")
    names = before.get("variables", [])
    for index, name in enumerate(after.get("variables", [])):
        if name in names and names[index] != name:
            raise InputError(f"the variables are in another order: {name} has moved")


def _converted(value: Value, old: Form, new: Form, sign: int, shelf: Shelf) -> Value:
    if value.failed or (old.combine, sign) == (new.combine, 1):
        return value
    parts = shelf.parts = shelf.parts if value.parts is None else value.parts
    if new.combine is None:
        return evolve(value, fun=sign * value.fun, parts=None)
    if parts is None:
        raise InputError("combine needs parts, but the evaluations are single numbers")
    with np.errstate(over="ignore"):
        fun = as_value(combined(new.combine, parts))
    return evolve(value, fun=fun, parts=None if np.isnan(fun) else parts)


def _by_position(value: Value, limits: Limits | None) -> Value:
    if limits is None or value.outputs is None:
        return evolve(value, outputs=None, sizes=())
    is_alike = len(value.sizes) == len(limits.blocks)
    return value if is_alike else evolve(value, sizes=limits.split(len(value.outputs)))


def _by_name(value: Value, before: list[str], after: list[str], shelf: Shelf) -> Value:
    if value.outputs is not None:
        shelf.outputs |= zip(before, value.outputs.tolist(), strict=True)
    if not (after and shelf.outputs):
        return evolve(value, outputs=None, sizes=())
    outputs = np.array([shelf.outputs.get(name, np.nan) for name in after])
    return evolve(value, outputs=outputs, sizes=(len(after),))
