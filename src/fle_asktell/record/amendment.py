"""The evaluations of a run under another plan. They keep their ids, and lose nothing."""

from collections.abc import Mapping, Sequence

import numpy as np
from attrs import define, evolve, field

from fle_asktell.arrays import Matrix, Vector
from fle_asktell.errors import InputError
from fle_asktell.problem.discrete import on_grid
from fle_asktell.problem.inputs import as_value
from fle_asktell.problem.limits import Limits
from fle_asktell.problem.settings import Plan
from fle_asktell.problem.values import Form, Value, combined
from fle_asktell.record.table import Table
from fle_asktell.wording.messages import Term
from fle_asktell.wording.terms import Terms


@define(eq=False)
class Shelf:
    """What amendments have taken from one value, so that another can give it back."""

    parts: Vector | None = None
    outputs: Mapping[str, float] = field(factory=dict)


def amended(
    old: Table, plan: Plan, shelves: Mapping[int, Shelf]
) -> tuple[Plan, Table, dict[int, Shelf]]:
    """A new table, or an `InputError`. The `shelves` are by id, and from -1 down for `add`."""
    added, count, terms = old.added(), old.requested, old.form.terms
    _check_variables(terms, added.points.shape[1], plan)
    plan, points = _moved(np.vstack([*map(old.x, range(count)), added.points[::-1]]), terms, plan)
    table, after = Table(plan.known, plan.form), {}

    def converted(id: int, value: Value) -> Value:
        after[id] = evolve(shelves.get(id, Shelf()))
        return table.form.read(_in_form(value, old.form, plan.form, after[id]))

    for id in range(count):
        table.ask(points[id], old.purpose(id))
    for id in old.told:
        table.tell(id, converted(id, old.value(id)), old.reason(id))
    for place, (value, reason) in enumerate(zip(added.values, added.reasons, strict=True)):
        table.add(points[~place], converted(~place, value), reason)
    table.doubt_requests()
    return evolve(plan, max_evaluations=max(plan.max_evaluations, count)), table, after


def _check_variables(old: Terms, n: int, new: Plan) -> None:
    """A name may change, but one that moves would get another variable's numbers."""
    if n != new.problem.n:
        raise InputError(f"the evaluations are of {n} variables, not {new.problem.n}")
    names = old.variables or old.labels
    for index, name in enumerate(new.terms.variables or new.terms.labels):
        if name in names and names[index] != name:
            raise InputError(f"the variables are in another order: {name} has moved")
    for index in range(new.problem.n):
        if bool(old.choices(index)) != bool(new.terms.choices(index)):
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
        shelf.outputs = {**shelf.outputs, **dict(zip(before, value.outputs.tolist(), strict=True))}
    if not (after and shelf.outputs):
        return evolve(value, outputs=None, sizes=())
    outputs = np.array([shelf.outputs.get(name, np.nan) for name in after])
    return evolve(value, outputs=outputs, sizes=(len(after),))
