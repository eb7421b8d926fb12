"""The slopes that a descent has at its answer, and whether they can be relied on."""

from typing import Self

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Matrix, Vector, norm, row_norms
from fle_asktell.geometry.projection import criticality
from fle_asktell.local.result import BESIDE, LocalResult
from fle_asktell.problem.values import Combine
from fle_asktell.record.table import Table
from fle_asktell.result import Status
from fle_asktell.steps.state import Slope

ON = 1e-5  # In units: so near to a face or a kink is on it.

UNMEASURED = "The run ended before it had measured the slopes at x, so {} not known."
_ROUGH = (
    "The residuals are so rough or so rounded that no two lengths of difference agree, so {} not "
    "known. Tighten the solver's tolerance, or return more digits."
)
_KINK = "x is on a kink, so {} not known."


@frozen(eq=False)
class Slopes:
    """In z, and in the caller's unit of value. A `doubt` is a template for why they are rough."""

    gradient: Vector  # Of the objective.
    parts: Matrix | None
    outputs: Matrix  # Of those that have a limit.
    reach: float  # The run cannot tell a point from those within this distance.
    real_gain: float
    doubt: str | None
    is_checked: bool = False  # Whether the parts' slopes are sure enough for standard errors.

    @classmethod
    def of(cls, descent: LocalResult, x: Vector, parts: Vector | None, table: Table) -> Self | None:
        """At the point `x`, whose value has these `parts`. None if the descent has no slopes."""
        spec, combine = descent.spec, descent.spec.objective.combine
        rows, has_parts, doubt = _rows(descent, x)
        count = len(rows) - len(spec.merit.weights)
        if count < 1 or not np.isfinite(rows).all():
            return None
        own = rows[:count] * (spec.part_unit if has_parts else spec.value_unit)
        real_gain = descent.real_gain
        gradient = own[0] if parts is None or not has_parts else _factors(combine, parts) @ own
        doubt = doubt or (UNMEASURED if _is_refuted(descent, x, gradient, table) else None)
        if parts is None or not has_parts:
            return cls(gradient, None, rows[count:], _reach(gradient, real_gain), real_gain, doubt)
        reach = _reach(gradient if combine == "squares" else row_norms(own), real_gain)
        doubt = _KINK if _is_on_a_kink(combine, parts, own, reach) else doubt
        is_checked = descent.is_confirmed or descent.report.linearised is not None
        return cls(gradient, own, rows[count:], reach, real_gain, doubt, is_checked)


def criticality_at(descent: LocalResult, x: Vector) -> float | None:
    """By the latest gradient, if that holds at `x`."""
    if (slope := descent.report.slope) is None or not _holds_at(descent, slope, x):
        return None
    return criticality(
        descent.space.region, slope.point.z, slope.gradient * descent.spec.value_unit
    )


def jacobian_at(descent: LocalResult, x: Vector) -> Matrix | None:
    """Of the parts, by the caller's variables. It is from a model if no differences hold at `x`."""
    spec, (rows, has_parts, _) = descent.spec, _rows(descent, x)
    count = len(rows) - len(spec.merit.weights)
    if not (has_parts and count > 0 and descent.is_at(x)):
        return None
    return spec.space.slopes_in_x(rows[:count] * spec.part_unit, x)


def _holds_at(descent: LocalResult, slope: Slope, x: Vector) -> bool:
    """A confirmed minimum may have slid along a level floor since its last slope.

    Until then, the units may be those of a far start, in which the differences are too long.
    """
    space = descent.space
    if descent.stop.status is Status.CONVERGED and descent.is_at(x):
        return slope in descent.level_slopes or slope.predicts(descent.end)
    is_fine = (BESIDE * space.frame.scale < np.maximum(np.abs(space.to_y(x)), 1.0)).all()
    return bool(is_fine and descent.is_beside(slope.point.z, x) and slope.predicts(descent.end))


def _rows(descent: LocalResult, x: Vector) -> tuple[Matrix, bool, str | None]:
    """The best slopes at hand, whether they are of the parts and outputs, and any doubt."""
    rows, has_parts, doubt = _latest_rows(descent, x)
    if (fit := descent.report.linearised) is None or not descent.is_at(x):
        return rows, has_parts, doubt
    outputs = rows[len(fit.jacobian) :]
    return np.vstack([fit.jacobian, outputs]), True, None if fit.is_sure else _ROUGH


def _latest_rows(descent: LocalResult, x: Vector) -> tuple[Matrix, bool, str | None]:
    """Those of the latest stencil, if it was taken at `x`, or else of the latest model.

    Under noise they are the model's, which averages more values than any stencil has. So they are
    after a stop at `tol`, for which the model was tested.
    """
    merit, report, z = descent.spec.merit, descent.report, descent.space.to_z(x)
    is_by_model = (report.estimate is not None or report.is_validated) and descent.is_at(x)
    if (slope := report.stencil) is not None and not (is_by_model and report.jacobian):
        is_whole = slope.jacobian is not None or not merit.has_limits
        if is_whole and (is_by_model or _holds_at(descent, slope, x)):
            rows = slope.gradient[None] if slope.jacobian is None else slope.jacobian
            return rows, slope.jacobian is not None, _KINK if report.is_kinked else None
    if report.jacobian is None:
        return np.empty((0, len(z))), False, UNMEASURED
    return (
        report.jacobian(z),
        merit.has_limits or merit.combine is not None,
        None if is_by_model else UNMEASURED,
    )


def _is_refuted(descent: LocalResult, x: Vector, gradient: Vector, table: Table) -> bool:
    """Whether it predicts far more change than the nearest samples show, with no minimum confirmed.

    So it is with a difference across a step of rounded values, before the run has noticed those.
    """
    if descent.stop.status is Status.CONVERGED or not len(descent.samples):
        return False
    steps = descent.points[descent.samples] - descent.space.to_z(x)
    nearest = np.argsort(row_norms(steps))[: 4 * len(gradient) + 2]
    told = map(table.value, descent.ids[descent.samples[nearest]].tolist())
    values = np.array([descent.spec.objective(value).fun for value in told])
    shown = np.nanmax(values, initial=-np.inf) - np.nanmin(values, initial=np.inf)
    return bool(np.ptp(steps[nearest] @ gradient) > 3 * shown)


def _reach(slopes: Vector, real_gain: float) -> float:
    """A limit that pulls a thirtieth as hard as the objective may be left this far behind."""
    return float(np.clip(30 * real_gain / (norm(slopes) or np.inf), ON, 0.1))


def _factors(combine: Combine | None, parts: Vector) -> Vector:
    """The derivative of the objective by each part."""
    if combine in ("squares", "abs"):
        return 2 * parts if combine == "squares" else np.sign(parts)
    signs = np.sign(parts) if combine == "max-abs" else np.ones(len(parts))
    return np.where(np.arange(len(parts)) == (signs * parts).argmax(), signs, 0.0)


def _is_on_a_kink(combine: Combine | None, parts: Vector, slopes: Matrix, reach: float) -> bool:
    """Whether a step within `reach` changes a part's sign, or which part is the worst."""
    if combine == "squares":
        return False
    if combine == "max-abs":
        parts, slopes = np.append(parts, -parts), np.vstack([slopes, -slopes])
    if combine != "abs":
        parts, slopes = parts - parts.max(), slopes - slopes[parts.argmax()]
    return bool((np.abs(parts) < reach * row_norms(slopes)).any())
