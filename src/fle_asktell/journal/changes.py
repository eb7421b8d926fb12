"""Changes to a run in mid-course: a corrected value, another try, other settings.

Each keeps all requests and their ids, and the method goes on from their values.
"""

from collections.abc import Callable, Collection, Mapping
from functools import partial, reduce

import numpy as np
from attrs import evolve

from fle_asktell.engine.replay import Transcript
from fle_asktell.errors import InputError
from fle_asktell.journal.values import Record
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


def amended(transcript: Transcript, plan: Plan, before: Record, after: Record) -> Transcript:
    """Under a new plan. The metadata `before` and `after` may name the variables and the sign."""
    _check_variables(transcript.plan.problem.n, plan.problem.n, before, after)
    sign = 1 if before.get("maximize") == after.get("maximize") else -1
    move_outputs = _mover(form_without(transcript), plan.form, before, after)
    convert = partial(_converted, transcript.plan.form, plan.form, sign)
    values = {id: move_outputs(convert(value)) for id, value in transcript.values.items()}
    reduce(lambda form, value: form.after(form.read(value)), values.values(), plan.form)
    budget = max(plan.max_evaluations, len(transcript.points))
    plan = evolve(plan, max_evaluations=budget)
    return transcript.revised(plan=plan, values=values, is_amended=True)


def _check_variables(old: int, new: int, before: Record, after: Record) -> None:
    """A name may change, but one that moves would get another variable's numbers."""
    if old != new:
        raise InputError(f"the evaluations are of {old} variables, not {new}")
    names = before.get("variables", [])
    for index, name in enumerate(after.get("variables", [])):
        if name in names and names[index] != name:
            raise InputError(f"the variables are in another order: {name} has moved")


def _converted(old: Form, new: Form, sign: int, value: Value) -> Value:
    if value.failed or (old.combine, sign) == (new.combine, 1):
        return value
    if new.combine is None:
        return evolve(value, fun=sign * value.fun, parts=None)
    if value.parts is None:
        raise InputError("combine needs parts, but the evaluations are single numbers")
    with np.errstate(over="ignore"):
        fun = combined(new.combine, value.parts)
    return evolve(value, fun=fun) if np.isfinite(fun) else evolve(value, fun=np.nan, parts=None)


def _mover(old: Form, new: Form, before: Record, after: Record) -> Callable[[Value], Value]:
    """Outputs go by name if they have names, and else by position."""
    if new.limits is None:
        return partial(evolve, outputs=None, sizes=())
    if "outputs" in before and "outputs" in after:
        return partial(_renamed, before["outputs"], after["outputs"])
    sizes = old.sizes
    if len(sizes) != len(new.limits.blocks):
        sizes = new.limits.split(sum(sizes))
    return lambda value: value if value.outputs is None else evolve(value, sizes=sizes)


def _renamed(before: list[str], after: list[str], value: Value) -> Value:
    if value.outputs is None:
        return value
    levels: Mapping[str, float] = dict(zip(before, value.outputs.tolist(), strict=True))
    outputs = np.array([levels.get(name, np.nan) for name in after])
    return evolve(value, outputs=outputs, sizes=(len(after),))
