"""Whether a value or a retry fits what a run has on record. Nothing here changes it."""

from typing import Any

import numpy as np

from fle_asktell.errors import ConflictingValueError, InputError, UnknownRequestError
from fle_asktell.problem.inputs import as_list, show
from fle_asktell.problem.values import Form, Value
from fle_asktell.record.events import Replaced, Told
from fle_asktell.record.table import Table
from fle_asktell.result import Request


def effect_of(told: Told, table: Table, replace: bool) -> Told | Replaced | None:
    """What a tell does to the record. None if it has that already."""
    if told.id not in table.told:
        return told
    known, reason, form = table.value(told.id), table.reason(told.id), table.form
    if known.equals(told.value) and told.reason and reason is None:
        return told
    if known.equals(told.value) and not (replace and told.reason and told.reason != reason):
        return None
    if not replace:
        raise ConflictingValueError(
            f"request {told.id} already has the value {form.shown(known)}, not "
            f"{form.shown(told.value)}. To correct it, tell it with replace=True"
        )
    return Replaced((told,))


def id_of(request_or_id: Any, handed_out: int) -> int:
    id = request_or_id.id if isinstance(request_or_id, Request) else request_or_id
    if isinstance(id, bool) or not isinstance(id, int | np.integer):
        raise UnknownRequestError(f"expected a Request or its integer id, not {show(id)}")
    if not 0 <= id < handed_out:
        raise UnknownRequestError(f"request {id} has not been handed out by this optimizer")
    return int(id)


def check_reason(reason: Any, value: Value, form: Form) -> None:
    if reason is not None and not isinstance(reason, str):
        raise InputError(f"reason must be text, not {show(reason)}")
    if reason and not value.failed:
        raise InputError(
            f"reason explains a failure, but the value is {form.shown(value)}. Tell None instead"
        )


def to_retry(given: Any, table: Table) -> tuple[int, ...]:
    """By default all that failed. One that is pending already is passed over."""
    if given is None:
        return tuple(
            sorted(id for id in table.told.keys() - table.outside if table.value(id).failed)
        )
    listed = as_list(given, "ids") if np.iterable(given) else [given]
    ids = sorted({id_of(each, table.requested) for each in listed})
    for id in ids:
        if id in table.outside:
            raise InputError(f"request {id} lies outside the region as it is now")
        if id in table.told and not table.value(id).failed:
            raise InputError(f"request {id} has not failed. A wrong value can be replaced")
    return tuple(id for id in ids if id in table.told)
