"""The answer under noise: a point well inside the limits, its true value, and the error of that."""

import math

import numpy as np

from fle_asktell.arrays import Matrix, Vector, row_norms
from fle_asktell.local.auto.penalty.restoration import step_inside
from fle_asktell.local.auto.trust_region.fit import KernelFit
from fle_asktell.result import Estimate

_MARGIN = 2.5  # In standard errors of an output. The estimate stays so far inside its limits.
_LEAST_MARGIN = 1e-4  # In radii. An output with no noise still has a smoothed model.
_BESIDE = 1e-2  # In radii.


def expected_merit(fit: KernelFit, points: Matrix, table: Matrix) -> float:
    """At the centre. Noise in the parts raises a square or a maximum on average."""
    model, merit = fit.model, fit.model.merit
    if not fit.state.has_parts:
        return model.centre
    told, fitted = (np.mean(list(map(merit, rows))) for rows in (table, model.functions(points)))
    return model.centre + float(told - fitted)


def estimate_of(fit: KernelFit, points: Matrix, table: Matrix, leverage: float) -> Estimate:
    """By the samples near the centre, whose level has `leverage` times the variance of one value.

    Rounding does not average out, so where values repeat, the error is that of one value. On
    one stair the noise seems to vanish, but the least difference between two values shows it.
    """
    model, count = fit.model, fit.model.part_count
    is_rounded = len(np.unique(table, axis=0)) < 0.9 * len(table)
    share = 1.0 if is_rounded else math.sqrt(leverage)
    noise, scatters = _deviations(fit, points, table - model.functions(points))
    if is_rounded and not fit.state.has_parts:
        stairs = np.diff(np.unique(fit.state.archive.values[fit.state.archive.samples]))
        noise = max(noise, float(stairs.min()) / math.sqrt(12)) if len(stairs) else noise
    # After a far start the radius may be vast, so that margin may cost no more than the noise.
    rates, affordable = row_norms(model.functions.slopes.T), noise / np.abs(model.multipliers)
    least = np.fmin(_LEAST_MARGIN * rates, affordable)
    step = _step_to_safety(fit, np.maximum(_MARGIN * share * scatters, least)[count:])
    values = model.functions(fit.ellipsoid.inverse @ step)
    objective = model.merit(values) - model.merit.penalty(values[count:])
    # At a kink, the errors of the parts that meet there add up, whatever their signs.
    is_kinked = model.merit.combine not in (None, "squares")
    spread = max(noise, is_kinked * float(np.abs(model.smooth_side[:count]) @ scatters[:count]))
    outputs = values[count:] if model.merit.has_limits else None
    return Estimate(fit.center.z + step, objective, noise, share * spread, outputs)


def _deviations(fit: KernelFit, points: Matrix, errors: Matrix) -> tuple[float, Vector]:
    """Those of the objective, and of each part and output, from the samples' `errors`.

    Each has the share of the merit's noise by which it lies from its model. But that noise is
    learnt slowly, so the values right at the centre may raise it.
    """
    mix, count = fit.model.smooth_side, fit.model.part_count
    mixed = np.column_stack([errors @ mix, errors[:, :count] @ mix[:count], errors])
    overall, central = np.sqrt(np.mean(mixed**2, axis=0)), mixed[row_norms(points) <= _BESIDE]
    learnt = overall * (fit.noise / overall[0] if overall[0] else 1.0)
    pooled = np.sqrt((2 * learnt**2 + (central**2).sum(axis=0)) / (2 + len(central)))
    deviations = np.maximum(learnt, pooled)
    return float(deviations[1]) if overall[0] else fit.noise, deviations[2:]


def _step_to_safety(fit: KernelFit, margins: Vector) -> Vector:
    """The step to where the models of the outputs keep these margins; or 0, if that is far."""
    model, z, step = fit.model, fit.center.z, 0 * fit.center.z
    inner = model.merit.ranges.narrowed(margins)
    for _ in range(3 * model.merit.has_limits):  # The models are curved.
        outputs = model.outputs(fit.ellipsoid.inverse @ step)
        slopes = fit.jacobian(z + step)[model.part_count :]
        if (move := step_inside(fit.state, z + step, outputs, slopes, inner)) is None:
            break
        step = step + move
    return step if fit.length(step) <= 1 else 0 * step
