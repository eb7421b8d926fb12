"""What only the method knows, as strict JSON, so that a report needs no replay."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from attrs import asdict

from fle_asktell.arrays import Vector
from fle_asktell.journal.values import Record, nullable
from fle_asktell.problem.inputs import as_finite, as_floats, as_vector
from fle_asktell.record.events import Listing
from fle_asktell.result import Active, Estimate, Sensitivity


def stored_estimate(estimate: Estimate | None) -> Record:
    if estimate is None or not np.isfinite([*estimate.x, estimate.fun, estimate.noise]).all():
        return {}
    facts = {"x": estimate.x.tolist(), "value": estimate.fun, "noise": estimate.noise}
    return {"estimate": facts | _present(error=estimate.error, outputs=estimate.outputs)}


def read_estimate(record: Record, n: int) -> Estimate | None:
    if (facts := record.get("estimate")) is None:
        return None
    value, noise = (as_finite(facts[key], key) for key in ("value", "noise"))
    error = None if facts.get("error") is None else as_finite(facts["error"], "error")
    outputs = _read_array(facts, "outputs", (-1,))
    return Estimate(as_vector(facts["x"], "x", n), value, noise, error, outputs)


def stored_sensitivity(found: Sensitivity | None) -> Record:
    if found is None:
        return {}
    active = [
        asdict(each) | {"multiplier": None} | _present(multiplier=each.multiplier)
        for each in found.active
    ]
    arrays = _present(gradient=found.gradient, covariance=found.covariance)
    return {"sensitivity": {"active": active, **arrays, "notes": list(found.notes)}}


def read_sensitivity(record: Record, n: int) -> Sensitivity | None:
    if (facts := record.get("sensitivity")) is None:
        return None
    return Sensitivity(
        tuple(map(_read_active, facts["active"])),
        _read_array(facts, "gradient", (n,)),
        _read_array(facts, "covariance", (n, n), none=np.inf),
        tuple(map(str, facts["notes"])),
    )


def stored_minima(listings: Iterable[Listing]) -> Record:
    return {"minima": [{"id": each.id, "confirmed": each.is_confirmed} for each in listings]}


def read_minima(record: Record, ids: range) -> tuple[Listing, ...]:
    listings = tuple(Listing(each["id"], bool(each["confirmed"])) for each in record["minima"])
    if not all(type(each.id) is int and each.id in ids for each in listings):
        raise ValueError("minima must have the ids of evaluations")
    return listings


def _present(**numbers: Vector | float | None) -> Record:
    return {key: nullable(each) for key, each in numbers.items() if each is not None}


def _read_active(facts: Any) -> Active:
    multiplier = facts["multiplier"] and as_finite(facts["multiplier"], "multiplier")
    return Active(str(facts["name"]), str(facts["side"]), multiplier)


def _read_array(
    facts: Record, key: str, shape: tuple[int, ...], none: float = np.nan
) -> Vector | None:
    return as_floats(facts[key], key, none=none).reshape(shape) if key in facts else None
