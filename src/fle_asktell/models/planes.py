"""Cutting planes: model a kinked function by the highest of some smooth pieces.

Plane i was measured at `offsets[i]` from the centre, where the value is `rises[i]` above it.
`hessians[i]` is the curvature of the piece that it lies on.
"""

from collections.abc import Sequence

import numpy as np
from attrs import evolve, frozen

from fle_asktell.arrays import Indices, Matrix, Vector, row_norms
from fle_asktell.geometry.projection import project
from fle_asktell.geometry.region import Region
from fle_asktell.models.epigraph import Affine, Distances, minimize_terms

APART = 1e-4  # Closer than this, two planes differ by the errors of their differences.


@frozen(eq=False)
class Move:
    """A step, the gain that the planes predict for it, and the `shares` of those that hold it."""

    step: Vector
    gain: float
    shares: Vector
    hessian: Matrix  # Of the subproblem.


def on_same_piece(
    offsets: Matrix, rises: Vector, changes: Matrix, gradient: Vector, hessians: Sequence[Matrix]
) -> Indices:
    """The planes on the centre's own piece, with the one that predicts its `gradient` best first.

    Their gradients differ from that by `changes`. Either a piece's Hessian explains most of the
    change; or the change lies somewhat along the offset, and the rise keeps to the trapezoid rule.
    Across a kink it does so only if that lies just half way.
    """
    jumps, bends = row_norms(changes), np.abs((offsets * changes).sum(axis=1))
    errors = np.abs(rises - (offsets * (gradient + changes / 2)).sum(axis=1))
    is_smooth = bends > np.maximum(1e3 * errors, row_norms(offsets) * jumps / 100)
    misfits = row_norms(changes - _times(hessians, offsets))
    order = np.argsort(misfits)
    alike: Indices = order[(is_smooth | (misfits < jumps / 5))[order]]
    return alike


def update_secant(hessian: Matrix, steps: Matrix, changes: Matrix) -> Matrix:
    """The least symmetric change after which the `hessian` about maps each step to its change."""
    lengths = row_norms(steps)[:, None]
    apart = lengths[:, 0] > APART
    directions = steps[apart] / lengths[apart]
    misfits = changes[apart] / lengths[apart] - directions @ hessian
    spreads, axes = np.linalg.eigh(directions.T @ directions)
    half = axes.T @ directions.T @ misfits @ axes / (spreads + spreads[:, None] + 1e-3)
    updated: Matrix = hessian + axes @ (half + half.T) @ axes.T
    return updated


def planes_at(
    offsets: Matrix, rises: Vector, gradients: Matrix, hessians: Sequence[Matrix]
) -> Affine:
    """The planes as they would be at the centre, if each piece were a quadratic. None is above it.

    One that passes above the centre shows concavity. Each is lowered by the largest of those times
    its distance squared, so that an old plane cannot block the way (Hare and Sagastizábal, 2010).
    """
    bends, distances = _times(hessians, offsets), row_norms(offsets)
    errors, apart = (offsets * (gradients - bends / 2)).sum(axis=1) - rises, distances > APART
    concavity = (-errors[apart] / distances[apart] ** 2).max(initial=0.0)
    return Affine(-np.maximum(np.abs(errors), concavity * distances**2), gradients - bends)


def curved_step(
    planes: Affine,
    hessians: Sequence[Matrix],
    shares: Vector,
    weight: float,
    steps: Region,
    length: float,
) -> Move | None:
    """The step that minimises the highest piece plus `weight` times half its squared length.

    It is three iterations of SQP on the model, from these `shares`. The last has a second-order
    correction, without which a step along a curved kink would run up its wall.
    """
    move, planes = None, evolve(planes, constants=planes.constants - planes.constants.max())
    for is_corrected in (False, False, True):
        affine, hessian = planes, _lagrangian(hessians, shares, weight, steps.dimension)
        if move and is_corrected:
            rises = np.array([move.step @ each @ move.step / 2 for each in hessians])
            affine = evolve(planes, constants=planes.constants + rises - shares @ rises)
        if (solved := proximal_step(affine, hessian, steps, length)) is None:
            break
        step, shares = project(steps, solved[0]), solved[1] / (solved[1].sum() or 1.0)
        gain = -float((affine.constants + affine.slopes @ step).max())
        if not (move and is_corrected) or gain > move.gain / 10:
            move = Move(step, gain, shares, hessian)
    return move


def proximal_step(
    planes: Affine, hessian: Matrix, steps: Region, length: float
) -> tuple[Vector, Vector] | None:
    """The feasible step that minimises the highest plane plus `step @ hessian @ step / 2`.

    It comes with each plane's multiplier, or is None if the QP solver fails. `length` is a rough
    size of the step.
    """
    zero, none = np.zeros(steps.dimension), np.empty(0)
    scaled = Region(
        steps.lower / length, steps.upper / length, steps.normals, steps.offsets / length, zero
    )
    affine = Affine(planes.constants, length * planes.slopes)
    no_distances = Distances(Affine(none, planes.slopes[:0]), none, none, none)
    solution = minimize_terms(length**2 * hessian, zero, affine, no_distances, scaled)
    return (length * solution.step, solution.of_planes) if solution else None


def _lagrangian(hessians: Sequence[Matrix], shares: Vector, weight: float, m: int) -> Matrix:
    """The mix of the `hessians`, made convex, plus the `weight`."""
    terms = (share * each for share, each in zip(shares, hessians, strict=True) if share)
    curvatures, axes = np.linalg.eigh(sum(terms, np.zeros((m, m))))
    hessian: Matrix = (axes * (np.maximum(curvatures, 0) + weight)) @ axes.T
    return hessian


def _times(hessians: Sequence[Matrix], offsets: Matrix) -> Matrix:
    return np.array([each @ offset for each, offset in zip(hessians, offsets, strict=True)])
