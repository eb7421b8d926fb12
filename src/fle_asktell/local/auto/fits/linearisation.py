"""The Jacobian where a least-squares fit has ended, and the directions that it lacks.

Its rank shows whether the model has degenerated, and it gives the standard errors. On a smooth
model the inspection has paid for it already. A rough or rounded one needs longer differences.
"""

import numpy as np

from fle_asktell.arrays import Matrix, norm
from fle_asktell.local.auto.fits.gauss_newton import gauss_newton
from fle_asktell.local.auto.fits.ladder import changes_from, climb
from fle_asktell.local.confirm.inspection import Inspection
from fle_asktell.local.confirm.plateaus import is_idle
from fle_asktell.local.rays import Line
from fle_asktell.models.covariance import (
    bend_share,
    column_lengths,
    disagreement,
    unit_root,
)
from fle_asktell.steps.protocol import Point, Step
from fle_asktell.steps.state import Linearised, Rank

_AGREEMENT = 0.02  # Of the inspection's central differences with the last forward ones.
_STRAIGHT, _BENT = 0.01, 0.3  # Shares of a line's change by which its two sides differ.
_WEAK = 3e-3  # A singular value, where each column has the length 1.
_OVER_THE_NOISE = 10.0  # With less, the errors of few residuals can agree by chance.
_LEFT_TO_GAIN = 1e-3  # Of the sum of squares.


def linearise(found: Inspection) -> Step[Linearised | None]:
    """About the inspection's centre. None if some of its probes gave no residuals."""
    state, center = found.tolerances.state, found.center
    if not found.has_parts:
        return None
    assert center.reading is not None and center.reading.parts is not None
    dead = _dead_lines(found)
    jacobian, is_sure = found.jacobian(dead)[: len(center.reading.parts)], bool(dead)
    if not is_sure and (forward := state.report.stencil) and forward.jacobian is not None:
        is_sure = disagreement(jacobian, forward.jacobian[: len(jacobian)]) < _AGREEMENT
    longer = None if is_sure else (yield from climb(state, center, jacobian, _roughness(found)))
    return _judged(found, jacobian if longer is None else longer, is_sure or longer is not None)


def _judged(found: Inspection, jacobian: Matrix, is_sure: bool) -> Linearised:
    """On the way to a limit of the model, the weakest direction still shows.

    But its slope then promises a gain that no step finds, so it counts as lost too.
    """
    tolerances, state, gain = found.tolerances, found.tolerances.state, np.inf
    lengths = column_lengths(jacobian, state.frame.basis.shape[1])
    root, null = unit_root(jacobian, lengths)
    if is_sure and not (len(null) or state.has_limits or tolerances.noise.matters):
        gain, weakest = gauss_newton(state.region, found.center, jacobian)[1], root[-1] * lengths
        least = max(_LEFT_TO_GAIN * found.center.value, 100 * tolerances.real_gain)
        if gain > least and norm(weakest) > 1 / _WEAK:
            null = weakest[None] / norm(weakest)
    return Linearised(jacobian, is_sure, Rank.of(state.frame, null), gain <= tolerances.modest_gain)


def _dead_lines(found: Inspection) -> list[int]:
    """Those that have no effect, or only far from the centre, as a term that has died out.

    A live one is straight over the short way in which it changes the value. Roughness bends all.
    """
    bends = np.array([_bend(found.center, line) for line in found.lines])
    is_smooth = not found.tolerances.noise.matters and bool((bends < _STRAIGHT).any())
    has_no_effect = [any(is_idle(r, found.tolerances) for r in line.rays) for line in found.lines]
    return np.flatnonzero(has_no_effect | ((bends > _BENT) & is_smooth)).tolist()


def _bend(center: Point, line: Line) -> float:
    if line.back is None:
        return np.nan
    lengths = np.array([norm(line.forth.step), -norm(line.back.step)])
    return bend_share(changes_from(center, [ray.point for ray in line.rays]), lengths)


def _roughness(found: Inspection) -> float:
    """How far the residuals scatter about a straight line, by the inspection's probes."""
    center, scatters = found.center, [1e-7 * found.center.value**0.5]
    for line in (line for line in found.lines if line.back is not None):
        changes = changes_from(center, [ray.point for ray in line.rays])
        lengths = np.array([norm(ray.step) for ray in line.rays])
        scatters.append(norm(lengths[::-1] @ changes) / (lengths.sum() or 1.0))
    by_noise = _OVER_THE_NOISE * found.tolerances.noise.level / (2 * center.value**0.5 or 1.0)
    return float(max(np.nanmedian(scatters[1:] or scatters), scatters[0], by_noise))
