"""A value as strict JSON, which has `null` for NaN and the infinities."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from attrs import evolve

from fle_asktell.arrays import Vector
from fle_asktell.problem.inputs import as_count, as_finite, as_floats, show
from fle_asktell.problem.values import Form, Value

Record: TypeAlias = dict[str, Any]

_KEYS = ("value", "parts", "outputs", "sizes")


def read_id(given: Any) -> int:
    if type(given) is not int or given < 0:
        raise ValueError(f"id must be a whole number, not {show(given)}")
    return given


def nullable(numbers: Vector | float) -> Any:
    return np.where(
        np.isfinite(numbers), np.asarray(numbers, dtype=object), np.array(None)
    ).tolist()


def stored(value: Value) -> Record:
    record: Record = {"value": None if value.failed else value.fun}
    vectors = {"parts": value.parts, "outputs": value.outputs}
    sizes = {"sizes": list(value.sizes)} if len(value.sizes) > 1 else {}
    return record | {key: nullable(v) for key, v in vectors.items() if v is not None} | sizes


def read_value(record: Record, form: Form) -> Value:
    """The stored objective is kept, since another machine may round the parts' sum otherwise."""
    value = Value() if record["value"] is None else Value(as_finite(record["value"], "value"))
    if form.combine and not value.failed:
        parts = Form(form.combine).read(record["parts"]).parts
        if parts is None:
            raise ValueError("parts must be finite")
        value = evolve(value, parts=parts)
    if form.limits and record.get("outputs") is not None:  # Limits may be newer than the value.
        outputs = as_floats(record["outputs"], "outputs").ravel()
        sizes = tuple(as_count(size, "sizes", least=0) for size in record.get("sizes") or ())
        value = evolve(value, outputs=outputs, sizes=sizes or (len(outputs),))
    return form.read(value)


def stored_columns(values: Sequence[Value]) -> Record:
    """A list for each key that any of the values has."""
    records = list(map(stored, values))
    keys = [key for key in _KEYS if key == "value" or any(key in record for record in records)]
    return {key: [record.get(key) for record in records] for key in keys}


def read_columns(columns: Record, form: Form) -> list[Value]:
    keys = [key for key in _KEYS if key == "value" or key in columns]
    rows = zip(*(columns[key] for key in keys), strict=True)
    return [read_value(dict(zip(keys, row, strict=True)), form) for row in rows]
