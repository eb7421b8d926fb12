"""At the end of a least-squares fit, find a Jacobian that two lengths of difference agree on.

Its rank shows whether the model has degenerated, and it gives the standard errors. On a smooth
model the inspection has paid for it already. One that is rounded, or that an adaptive solver makes
rough, needs far longer differences.
"""

import numpy as np

from fle_asktell.arrays import Matrix, Vector, largest, norm, row_norms
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.geometry.projection import project
from fle_asktell.geometry.region import Region
from fle_asktell.geometry.stencil import gradient_from
from fle_asktell.models.covariance import (
    INVOLVED,
    bend_share,
    column_lengths,
    disagreement,
    error_ratio,
    unit_root,
)
from fle_asktell.result import Purpose
from fle_asktell.steps.inspection import Inspection, Line
from fle_asktell.steps.protocol import Point, Step, evaluate_all
from fle_asktell.steps.state import Linearised, State

_AT_ONCE, _ON_THE_LADDER = 0.02, 0.12  # The most by which two Jacobians may differ.
_RUNGS, _RUNG = 8, 2.0
_SIGNAL = 3.0  # The response of the first rung, over the roughness of the residuals.
_STRAIGHT, _BENT = 0.01, 0.3  # Shares of a line's change by which its two sides differ.
_LEFT_TO_GAIN = 1e-3  # Of the sum of squares.


def linearise(found: Inspection) -> Step[Linearised | None]:
    """About the inspection's centre. None if some of its probes gave no residuals."""
    state, center = found.tolerances.state, found.center
    probes = [center, *(ray.point for ray in found.rays)]
    if any(each.reading is None or each.reading.parts is None for each in probes):
        return None
    is_dead = _dead_lines(found)
    jacobian, is_sure = _central(found, is_dead), bool(is_dead.any())
    if not is_sure and (forward := state.report.stencil) and forward.jacobian is not None:
        is_sure = disagreement(jacobian, forward.jacobian[: len(jacobian)]) < _AT_ONCE
    if not is_sure and (longer := (yield from _by_ladder(found, jacobian))) is not None:
        jacobian, is_sure = longer, True
    return Linearised(center, jacobian, is_sure, *_open_directions(found, jacobian, is_sure))


def gauss_newton_gain(region: Region, center: Point, jacobian: Matrix) -> float:
    """Of linear residuals, over the whole region. Scaled by their slopes, it is a projection."""
    residuals = center.row(len(jacobian))[: len(jacobian)]
    basis, response = np.linalg.qr(jacobian / (norm(residuals) or 1.0))
    steps = Ellipsoid(1.0, np.linalg.inv(response), response).feasible_steps(region, center.z)
    wanted = -residuals @ basis / (norm(residuals) or 1.0)
    return center.value * (norm(wanted) ** 2 - norm(wanted - project(steps, wanted)) ** 2)


def _open_directions(
    found: Inspection, jacobian: Matrix, is_sure: bool
) -> tuple[int, tuple[int, ...]]:
    """The rank, and the variables of the directions that it lacks.

    On the way to a limit of the model, the weakest direction still shows. But its slope then
    promises a gain that no step finds, so it counts as lost too.
    """
    tolerances, state = found.tolerances, found.tolerances.state
    lengths = column_lengths(jacobian, state.frame.basis.shape[1])
    root, null = unit_root(jacobian, lengths)
    if is_sure and not (len(null) or state.has_limits or tolerances.is_noisy):
        least = max(_LEFT_TO_GAIN * found.center.value, 100 * tolerances.real_gain)
        if gauss_newton_gain(state.region, found.center, jacobian) > least:
            null = root[-1:] * lengths / norm(root[-1] * lengths)
    shares = row_norms(np.reshape([state.frame.moves(way) for way in null], (-1, len(state.frame.scale))).T)
    return len(lengths) - len(null), tuple(np.flatnonzero(shares > INVOLVED).tolist())


def _changes(center: Point, points: list[Point]) -> Matrix:
    assert center.reading is not None and center.reading.parts is not None
    count = len(center.reading.parts)
    return np.array([each.row(count)[:count] for each in points]) - center.reading.parts


def _dead_lines(found: Inspection) -> Vector:
    """Those that have no effect, or only far from the centre, as a term that has died out.

    A live one is straight over the short way in which it changes the value. Roughness bends all.
    """
    bends = np.array([_bend(found.center, line) for line in found.lines])
    is_smooth = not found.tolerances.is_noisy and bool((bends < _STRAIGHT).any())
    is_idle = [any(map(found.is_idle, line.rays)) for line in found.lines]
    return np.asarray(is_idle | ((bends > _BENT) & is_smooth))


def _bend(center: Point, line: Line) -> float:
    if line.back is None:
        return np.nan
    lengths = np.array([norm(line.forth.step), -norm(line.back.step)])
    return bend_share(_changes(center, [ray.point for ray in line.rays]), lengths)


def _central(found: Inspection, is_dead: Vector) -> Matrix:
    center, steps, changes = found.center, [], []
    for line, has_no_slope in zip(found.lines, is_dead, strict=True):
        weights, points = line.weights(center), [ray.point for ray in line.rays]
        step = weights @ (np.array([each.z for each in points]) - center.z)
        steps.append(step if step.any() else line.forth.step)
        changes.append(weights @ _changes(center, points) * (not has_no_slope))
    return gradient_from(np.array(steps), np.array(changes)).T


def _by_ladder(found: Inspection, jacobian: Matrix) -> Step[Matrix | None]:
    """Lengthen central differences until two in a row agree; None if curvature comes first.

    They follow the principal directions of the last Jacobian, each to the same response, so that
    roughness does not swamp what tells two similar variables apart.
    """
    state, center = found.tolerances.state, found.center
    widest = np.maximum(np.abs(center.z) + state.frame.offsets, 1.0)
    response, last = _SIGNAL * _roughness(found), None
    for _ in range(_RUNGS):
        steps = response * _principal_steps(jacobian)
        widths = np.abs(steps / widest).max(axis=1, keepdims=True)
        if (rung := (yield from _rung(state, center, steps / np.maximum(widths, 1.0)))) is None:
            return None
        if last is not None and rung.any(axis=0).all() and error_ratio(rung, last) < _ON_THE_LADDER:
            return (rung + last) / 2
        if last is not None and widths.max() > 1:  # No step is wider than x is.
            return None
        jacobian, last, response = rung, rung, _RUNG * response
    return None


def _principal_steps(jacobian: Matrix) -> Matrix:
    """Each has a response of 1. One in a direction that seems open is as long as the weakest other."""
    lengths = column_lengths(jacobian)
    root, null = unit_root(jacobian, lengths)
    return np.vstack([root, (largest(row_norms(root * lengths)) or 1.0) * null / lengths])


def _roughness(found: Inspection) -> float:
    """How far the residuals scatter about a straight line, by the inspection's probes."""
    center, scatters = found.center, [1e-7 * found.center.value**0.5]
    for line in (line for line in found.lines if line.back is not None):
        changes = _changes(center, [ray.point for ray in line.rays])
        lengths = np.array([norm(ray.step) for ray in line.rays])
        scatters.append(norm(lengths[::-1] @ changes) / (lengths.sum() or 1.0))
    by_noise = found.tolerances.noise / (2 * center.value**0.5 or 1.0)
    return float(max(np.nanmedian(scatters[1:] or scatters), scatters[0], by_noise))


def _rung(state: State, center: Point, steps: Matrix) -> Step[Matrix | None]:
    """The Jacobian by central differences over these `steps`."""
    ends = np.array([end for step in steps for end in _ends(state.region, center.z, step)])
    for share in (1.0, 0.9, 0.8):  # Failures are often scattered.
        probes = yield from evaluate_all(center.z + share * ends, Purpose.DIFFERENCE)
        if not any(each.failed for each in probes):
            ways = np.array([each.z for each in probes])
            changes = _changes(center, probes)
            rung = gradient_from(ways[::2] - ways[1::2], changes[::2] - changes[1::2]).T
            return rung if np.isfinite(rung).all() else None
    return None


def _ends(region: Region, z: Vector, step: Vector) -> list[Vector]:
    """The two ends of a difference, from `z`. It is one-sided where a face is in the way."""
    ways = np.array([step, -step])
    fits = region.reach(z, ways) >= 1
    if fits.any():
        return list(ways * fits[:, None])
    return [project(region.steps_from(z), way) for way in ways]
