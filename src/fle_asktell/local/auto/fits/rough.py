"""End a fit whose residuals are rough, as those of an adaptive solver are.

They jump wherever the solver changes its steps. A search that looks closely follows the edges of
those jumps for thousands of evaluations, and gains nothing that the data can resolve. Gauss-Newton
steps on long differences reach the fit in dozens.
"""

import numpy as np

from fle_asktell.arrays import Matrix, Vector, largest, norm, row_norms
from fle_asktell.geometry.projection import project
from fle_asktell.local.auto.fits.gauss_newton import gauss_newton
from fle_asktell.local.auto.fits.ladder import changes_from, climb, widths
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.models.covariance import rank_of
from fle_asktell.result import Purpose
from fle_asktell.steps.archive import RECENT
from fle_asktell.steps.protocol import Step, evaluate, evaluate_all
from fle_asktell.steps.state import Linearised, Rank, State

_STEPS = 4
_HALVINGS = 7
_FAINT = 1e-7  # Of the value. To gain less, it is not worth telling jumps from anything else.
_MOST = 0.05  # Of the value. A larger jump is the model's own.
_MISFIT = 0.9  # The share of the value that no step can remove, once the fit is near.


def has_misfit(tolerances: Tolerances) -> bool:
    """Whether the residuals of a sum of squares are modelled, and are not all 0."""
    state = tolerances.state
    is_modelled = state.archive.merit.combine == "squares" and state.report.jacobian is not None
    return is_modelled and state.iterate.value > 10 * tolerances.negligible_gain


def settle(tolerances: Tolerances) -> Step[bool]:
    """Whether what is left to gain at the best point is within the roughness of the residuals."""
    state, value = tolerances.state, tolerances.state.iterate.value
    least = max(_FAINT * min(value, tolerances.shown), tolerances.negligible_gain)
    if tolerances.noise.level > 10 * least or (guess := _wide_jacobian(state)) is None:
        return False
    step, gain = gauss_newton(state.region, state.iterate, guess)
    deviation = (value / len(guess)) ** 0.5
    step *= deviation / (norm(guess @ step) or np.inf)  # It is now one standard error long.
    if gain > (1 - _MISFIT) * value or largest(step / widths(state, state.iterate)) > 0.5:
        return False
    jump = 0.0 if tolerances.noise.matters else (yield from _jump(state, step))
    if (scatter := 2 * deviation * jump) > _MOST * value:
        return False
    least = max(scatter, least)
    jacobian, is_sure = yield from _descend(state, guess, max(jump / 3, 1e-3 * deviation), least)
    if not (is_sure or jump) or gauss_newton(state.region, state.archive.best, jacobian)[1] > least:
        return False
    state.report.real_gain = least
    state.report.linearised = Linearised(jacobian, is_sure, Rank(state.region.dimension))
    return True


def _descend(
    state: State, jacobian: Matrix, roughness: float, least: float
) -> Step[tuple[Matrix, bool]]:
    """Take Gauss-Newton steps while they gain. Return the last Jacobian, and whether it is sure."""
    for _ in range(_STEPS):
        center = state.archive.best
        found = yield from climb(state, center, jacobian, roughness)
        if is_sure := found is not None and rank_of(found) == state.region.dimension:
            jacobian = found
        step = gauss_newton(state.region, center, jacobian)[0]
        yield from evaluate(center.z + step, Purpose.MODEL)
        if not state.archive.best.improves(center, least / 3):
            break
    return jacobian, is_sure


def _wide_jacobian(state: State) -> Matrix | None:
    """By regression on the nearest samples that are too far for a jump to matter much."""
    archive, center, m = state.archive, state.iterate, state.region.dimension
    indices = np.array(archive.samples[-RECENT:], dtype=int)
    changes = changes_from(center, [archive.point(index) for index in indices.tolist()])
    sizes = row_norms(changes)
    wide = np.flatnonzero(sizes > 0.02 * center.value**0.5)
    if len(wide := wide[np.argsort(sizes[wide])][: 4 * m]) < m:
        return None
    steps, weights = archive.points[indices[wide]] - center.z, 1 / sizes[wide, None]
    jacobian: Matrix = np.linalg.lstsq(weights * steps, weights * changes[wide])[0].T
    return jacobian if rank_of(jacobian) == m else None


def _jump(state: State, step: Vector) -> Step[float]:
    """The length of a jump of the residuals within this `step` of the iterate; or 0.

    Halve the line about its largest second difference. That of a curve then falls to a quarter,
    and that of a kink to about a half. That of a jump stays.
    """
    center, bends = state.iterate, []
    first, last = (project(state.region, center.z + signed) for signed in (-step, step))
    middle, width = 0.5, 0.25
    for _ in range(_HALVINGS):
        shares = middle + width * np.arange(-2, 3)
        points = yield from evaluate_all(first + np.outer(shares, last - first), Purpose.NOISE)
        seconds = row_norms(np.diff(changes_from(center, points), 2, axis=0))
        bends.append(float(seconds.max()))
        if not bends[-1] > 1e-9 * center.value**0.5:
            break
        if len(bends) > 3 and bends[-1] > bends[-4] / 2:
            return bends[-1]
        middle, width = shares[1 + seconds.argmax()], width / 2
    return 0.0
