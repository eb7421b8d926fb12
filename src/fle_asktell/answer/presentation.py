"""Complete a result, and give it the caller's names and sign."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from attrs import evolve

from fle_asktell.answer.slopes import criticality_at, jacobian_at
from fle_asktell.arrays import Matrix, Vector, read_only
from fle_asktell.problem.known import Known
from fle_asktell.record.ranking import Ranking
from fle_asktell.result import History, Minimum, Purpose, Result, Sensitivity
from fle_asktell.runtime.descent import Descent
from fle_asktell.strategies.minima import Listing
from fle_asktell.wording.terms import Named, Terms


def at_best(result: Result, ranking: Ranking, descent: Descent) -> Result:
    history, row = ranking.history, ranking.ranked[0]
    x, fun = history.x[row].copy(), float(history.fun[row])
    parts = None if history.parts is None or history.failed[row] else history.parts[row].copy()
    return evolve(
        result,
        x=x,
        fun=fun,
        criticality=criticality_at(descent, x),
        parts=parts,
        jacobian=None if parts is None else jacobian_at(descent, x),
        outputs=None if history.outputs is None else history.outputs[row].copy(),
        violation=None if history.outputs is None else float(ranking.violations[row]),
    )


def minima_of(listings: Iterable[Listing], ranking: Ranking) -> tuple[Minimum, ...]:
    """Those that meet the limits as they stand at the end, the best first."""
    history, violations, found = ranking.history, ranking.violations, []
    for listing in listings:
        for row in np.flatnonzero((history.id == listing.id) & (violations == 0)).tolist():
            outputs = None if history.outputs is None else history.outputs[row].copy()
            x, fun = history.x[row].copy(), float(history.fun[row])
            found.append(Minimum(x, fun, listing.is_confirmed, outputs))
    return tuple(sorted(found, key=lambda minimum: minimum.fun))


def with_added(ranking: Ranking, added: Known) -> History:
    """The history, led by evaluations that were added and that the search has not seen."""
    history, count = ranking.history, len(added.values)
    if not count:
        return history
    first: dict[str, Any] = {
        "id": history.id.min(initial=0) - count + np.arange(count),
        "x": added.points,
        "fun": [value.fun for value in added.values],
        "purpose": [Purpose.KNOWN.value] * count,
        "reason": np.array(added.reasons, dtype=object),
    }
    if history.parts is not None:
        first["parts"] = _rows([value.parts for value in added.values], history.parts)
    if history.outputs is not None:
        first["outputs"] = outputs = _rows([each.outputs for each in added.values], history.outputs)
        first["violation"] = ranking.violations_of(outputs)
    joined: dict[str, Any] = {
        k: read_only(np.concatenate([v, getattr(history, k)])) for k, v in first.items()
    }
    return evolve(history, **joined)


def _rows(vectors: list[Vector | None], table: Matrix) -> Matrix:
    blank = np.full(table.shape[1], np.nan)
    return np.array([blank if each is None or not len(blank) else each for each in vectors])


def presented(result: Result, found: Sensitivity, terms: Terms) -> Result:
    """`result` and `found` are of the value that is minimised."""
    history, estimate, signed = result.history, result.estimate, terms.signed
    names = terms.variables * terms.is_by_name
    errors = None if found.covariance is None else np.sqrt(found.covariance.diagonal())
    return evolve(
        result,
        fun=signed(result.fun),
        history=evolve(history, fun=read_only(signed(history.fun)), terms=terms),
        outputs=_named(result.outputs, terms.outputs),
        estimate=estimate
        and evolve(
            estimate,
            fun=signed(estimate.fun),
            outputs=_named(estimate.outputs, terms.outputs),
            terms=terms,
        ),
        minima=tuple(
            evolve(m, fun=signed(m.fun), outputs=_named(m.outputs, terms.outputs), terms=terms)
            for m in result.minima
        ),
        active=tuple(
            evolve(a, multiplier=a.multiplier and signed(a.multiplier)) for a in found.active
        ),
        gradient=None if found.gradient is None else _named(signed(found.gradient), names),
        covariance=None if found.covariance is None else found.covariance.copy(),
        standard_errors=_named(errors, names),
        notes=found.notes,
    )


def _named(vector: Vector | None, names: tuple[str, ...]) -> Vector | None:
    return None if vector is None else Named.of(vector.copy(), names)
