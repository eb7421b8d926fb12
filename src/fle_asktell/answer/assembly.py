"""Who decides the answer.

`Order` alone picks the point. All else that a result says of that point comes from the one descent
that has ended there, so no figure can belong to another minimum.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
from attrs import evolve, frozen
from scipy.optimize import Bounds

from fle_asktell.answer.estimate import is_plausible
from fle_asktell.answer.remarks import remarks
from fle_asktell.answer.sensitivity import sensitivity_of
from fle_asktell.answer.slopes import criticality_at, jacobian_at
from fle_asktell.arrays import Matrix, Vector, read_only
from fle_asktell.local.result import LocalResult
from fle_asktell.problem.settings import Plan
from fle_asktell.record.events import Findings
from fle_asktell.record.order import Order
from fle_asktell.record.stops import CITE_THE_ESTIMATE
from fle_asktell.result import Minimum, Result, Sensitivity, Stop
from fle_asktell.runtime.ledger import Ledger
from fle_asktell.wording.terms import Named, Terms


@frozen(eq=False, kw_only=True)
class Answer:
    """All that a result is made from."""

    plan: Plan
    start: Vector
    order: Order
    stop: Stop
    descents: Sequence[LocalResult]  # By rank.
    findings: Findings
    iterations: int
    start_moved: bool
    set_aside: int

    def owner_of(self, x: Vector) -> LocalResult:
        """The descent that has ended at `x`. Minima that tie, as by symmetry, each have one."""
        others = self.descents if len(self.descents) > 1 else []
        return next((descent for descent in others if descent.is_at(x)), self.descents[0])

    def sensitivity(self, ledger: Ledger) -> Sensitivity:
        result = self._bare
        if np.isnan(result.fun) or result.violation:
            return Sensitivity()
        owner = self.owner_of((result.estimate or result).x)
        return sensitivity_of(result, owner, ledger, self.order.ranges)

    def result(self, found: Sensitivity, phrases: Mapping[str, str]) -> Result:
        terms, result = self.plan.terms, _presented(self._bare, found, self.plan.terms)
        is_noisy = bool(self.plan.noise) or self.descents[0].is_noisy
        message = self.stop.message.worded(lambda term: phrases.get(term.text, terms.word(term)))
        return evolve(
            result, message=message + "".join(remarks(result, self.stop, self.plan, is_noisy))
        )

    @cached_property
    def _bare(self) -> Result:
        """For the value that is minimised, with no message and no sensitivity."""
        order, history, estimate = self.order, self.order.history, self.findings.estimate
        stands = estimate and (self.stop in CITE_THE_ESTIMATE or is_plausible(estimate, order))
        result = Result(
            x=self.start.copy(),
            fun=np.nan,
            status=self.stop.status,
            message="",
            nit=self.iterations,
            history=history,
            criticality=None,
            estimate=estimate if stands else None,
            start_moved=self.start_moved,
            set_aside=self.set_aside,
            limits=order.ranges and Bounds(order.ranges.lower, order.ranges.upper),
        )
        if (row := order.best) is None:
            return result
        owner, x = self.owner_of(history.x[row]), history.x[row].copy()
        parts = None if history.failed[row] else _row_of(history.parts, row)
        return evolve(
            result,
            x=x,
            fun=float(history.fun[row]),
            criticality=criticality_at(owner, x),
            parts=parts,
            jacobian=None if parts is None else jacobian_at(owner, x),
            outputs=_row_of(history.outputs, row),
            violation=None if history.outputs is None else float(order.violations[row]),
            minima=tuple(sorted(self._minima(), key=lambda minimum: minimum.fun)),
        )

    def _minima(self) -> Iterator[Minimum]:
        """Those that meet the limits as they stand at the end."""
        history, meets = self.order.history, self.order.violations == 0
        for listing in self.findings.minima:
            for row in np.flatnonzero((history.id == listing.id) & meets).tolist():
                x, fun = history.x[row].copy(), float(history.fun[row])
                yield Minimum(x, fun, listing.is_confirmed, _row_of(history.outputs, row))


def _row_of(matrix: Matrix | None, row: int) -> Vector | None:
    return None if matrix is None else matrix[row].copy()


def _presented(result: Result, found: Sensitivity, terms: Terms) -> Result:
    """With the caller's names and sign. `result` and `found` are of the value that is minimised."""
    history, estimate, signed = result.history, result.estimate, terms.signed
    names = terms.variables
    errors = None if found.covariance is None else np.sqrt(found.covariance.diagonal())
    return evolve(
        result,
        fun=signed(result.fun),
        history=evolve(history, fun=read_only(signed(history.fun)), terms=terms),
        outputs=_named(result.outputs, terms.outputs),
        estimate=estimate
        and evolve(
            estimate,
            x=estimate.x.copy(),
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
