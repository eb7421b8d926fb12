"""Changes to a run in mid-course: an added or corrected value, another try, other settings.

Each keeps all requests and their ids, and the method goes on from their values.
"""

from collections.abc import Collection, Sequence
from functools import reduce
from itertools import chain

import numpy as np
from attrs import define, evolve, field

from fle_asktell.arrays import Matrix, Vector
from fle_asktell.engine.replay import Transcript
from fle_asktell.errors import InputError
from fle_asktell.problem.discrete import on_grid
from fle_asktell.problem.inputs import as_value
from fle_asktell.problem.known import Known
from fle_asktell.problem.limits import Limits
from fle_asktell.problem.settings import Plan
from fle_asktell.problem.values import Form, Value, combined
from fle_asktell.wording.messages import Term
from fle_asktell.wording.terms import Terms


def form_without(transcript: Transcript, ids: Collection[int] = ()) -> Form:
    """The form that the other values fix. A value that is replaced may have had a wrong length."""
    others = (value for id, value in transcript.values.items() if id not in ids)
    return reduce(Form.after, chain(others, transcript.added.values), transcript.plan.form)


def with_added(transcript: Transcript, x: Vector, value: Value, reason: str | None) -> Transcript:
    """The method does not see it until it begins anew."""
    added = Known(x[None], (value,), (reason or "",)).before(transcript.added)
    return evolve(transcript, added=added, unseen=transcript.unseen + 1)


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


def amended(transcript: Transcript, plan: Plan, shelves: dict[int, Shelf]) -> Transcript:
    """Under a new plan. The `shelves` are by id, and count down from -1 for added values."""
    _check_variables(transcript.plan, plan)
    old, added = form_without(transcript), transcript.added
    told = {**transcript.values, **dict(enumerate(added.values, start=-len(added.values)))}
    values = {
        id: _in_form(value, old, plan.form, shelves.setdefault(id, Shelf()))
        for id, value in told.items()
    }
    reduce(lambda form, value: form.after(form.read(value)), values.values(), plan.form)
    plan, points = _moved(np.vstack([transcript.points, added.points]), old.terms, plan)
    return transcript.revised(
        plan=evolve(plan, max_evaluations=max(plan.max_evaluations, len(transcript.points))),
        values={id: values[id] for id in transcript.values},
        points=points[: len(transcript.points)],
        added=Known(
            points[len(transcript.points) :],
            tuple(value for id, value in values.items() if id < 0),
            added.reasons,
        ),
        is_amended=True,
    )


def _check_variables(old: Plan, new: Plan) -> None:
    """A name may change, but one that moves would get another variable's numbers."""
    if old.problem.n != new.problem.n:
        raise InputError(f"the evaluations are of {old.problem.n} variables, not {new.problem.n}")
    names = old.terms.variables or old.terms.labels
    for index, name in enumerate(new.terms.variables or new.terms.labels):
        if name in names and names[index] != name:
            raise InputError(f"the variables are in another order: {name} has moved")
    for index in range(new.problem.n):
        if bool(old.terms.choices(index)) != bool(new.terms.choices(index)):
            name = new.terms.word(Term.variable(index))
            raise InputError(f"{name} cannot change between numbers and texts")


def _moved(points: Matrix, old: Terms, plan: Plan) -> tuple[Plan, Matrix]:
    """The points on the plan's grid, and the plan with their texts that it does not list.

    A choice is known by its text. A number that stood for none becomes -1, lest it gain one.
    """
    terms = plan.terms.knowing(map(old.with_texts, points)) if old.discrete else plan.terms
    moved = points.copy()
    for index in filter(old.choices, plan.axes):
        texts = (old.as_given(index, number) for number in points[:, index].tolist())
        moved[:, index] = [terms.number_of(index, t) if isinstance(t, str) else -1 for t in texts]
    return plan.in_terms(terms), on_grid(moved, plan.axes)


def _in_form(value: Value, old: Form, new: Form, shelf: Shelf) -> Value:
    value = _converted(
        value, old, new, 1 if old.terms.maximize == new.terms.maximize else -1, shelf
    )
    if _names_all_outputs(old) and _names_all_outputs(new):
        return _by_name(value, old.terms.outputs, new.terms.outputs, shelf)
    return _by_position(value, new.limits)


def _names_all_outputs(form: Form) -> bool:
    return form.limits is None or (bool(form.terms.outputs) and len(form.limits.blocks) == 1)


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


def _by_name(value: Value, before: Sequence[str], after: Sequence[str], shelf: Shelf) -> Value:
    if value.outputs is not None:
        shelf.outputs |= zip(before, value.outputs.tolist(), strict=True)
    if not (after and shelf.outputs):
        return evolve(value, outputs=None, sizes=())
    outputs = np.array([shelf.outputs.get(name, np.nan) for name in after])
    return evolve(value, outputs=outputs, sizes=(len(after),))
