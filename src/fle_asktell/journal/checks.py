"""Whether a value or a retry fits what a run has on record. Nothing here changes it."""

from collections.abc import Collection, Mapping
from enum import Enum, auto
from typing import Any

import numpy as np

from fle_asktell.errors import InputError, UnknownRequestError
from fle_asktell.problem.inputs import as_list, show
from fle_asktell.problem.values import Form, Value
from fle_asktell.result import Request


class Effect(Enum):
    """What a tell does to the record."""

    NONE = auto()
    VALUE = auto()
    REASON = auto()  # For a failure that had none.
    CORRECTION = auto()
    CONFLICT = auto()


def effect_of(
    told: Value, reason: str | None, known: Value | None, known_reason: str | None, replace: bool
) -> Effect:
    if known is None:
        return Effect.VALUE
    if not known.equals(told):
        return Effect.CORRECTION if replace else Effect.CONFLICT
    if reason and known_reason is None:
        return Effect.REASON
    return Effect.CORRECTION if replace and reason and reason != known_reason else Effect.NONE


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


def to_retry(
    given: Any, handed_out: int, values: Mapping[int, Value], outside: Collection[int]
) -> list[int]:
    """By default all that failed. One that is pending already is passed over."""
    if given is None:
        return sorted(id for id, value in values.items() if value.failed and id not in outside)
    listed = as_list(given, "ids") if np.iterable(given) else [given]
    ids = sorted({id_of(each, handed_out) for each in listed})
    for id in ids:
        if id in outside:
            raise InputError(f"request {id} lies outside the region as it is now")
        if id in values and not values[id].failed:
            raise InputError(f"request {id} has not failed. A wrong value can be replaced")
    return [id for id in ids if id in values]
