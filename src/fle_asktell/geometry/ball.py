"""Minimise a quadratic, convex or not, over the part of the unit ball that lies in a region."""

import math

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Matrix, Vector, norm
from fle_asktell.geometry.cones import split_space
from fle_asktell.geometry.qp import solve_qp
from fle_asktell.geometry.region import Region

_QP_TRIES = 4


@frozen(eq=False)
class Quadratic:
    """`gradient @ u + u @ hessian @ u / 2`, with the Hessian's eigenvalues in rising order."""

    gradient: Vector
    hessian: Matrix
    curvatures: Vector
    directions: Matrix  # The eigenvectors, as columns.

    @classmethod
    def of(cls, gradient: Vector, hessian: Matrix) -> "Quadratic":
        return cls(gradient, hessian, *np.linalg.eigh(hessian))

    def __call__(self, u: Vector) -> float:
        return float((self.gradient + self.hessian @ u / 2) @ u)

    @property
    def size(self) -> float:
        """About how much it varies over the unit ball."""
        return max(-float(self.curvatures[0]), float(self.curvatures[-1]), norm(self.gradient))


def minimize_in_ball(quadratic: Quadratic, steps: Region) -> Vector:
    """A feasible step of length at most about 1 that does not raise the quadratic.

    The ball enters as a multiple of the identity added to the Hessian. A convex QP finds the
    faces that hold the step, and the problem on those faces is then solved as it stands.
    """
    best = np.zeros(steps.dimension)
    if not quadratic.size > 0:
        return best
    free_step, shift = _minimize_freely(quadratic, 1.0)
    if (steps.normals @ free_step <= steps.offsets).all():
        return free_step
    # Negative curvature is linearised at the best step so far, which bounds it from above.
    directions, curvatures = quadratic.directions, quadratic.curvatures
    convex = np.maximum(curvatures, 0)
    concave_part = (directions * (curvatures - convex)) @ directions.T
    shift = max(shift + min(curvatures[0], 0), 1e-6 * quadratic.size)
    for attempt in range(_QP_TRIES):
        hessian = (directions * (convex + shift)) @ directions.T
        step = solve_qp(hessian, quadratic.gradient + concave_part @ best, steps, 1.0)
        if step is None:
            break
        length = norm(step)
        step /= max(1.0, length)
        on_faces, face_shift = _improve_on_faces(quadratic, steps, step, max(1.0, length))
        best = min(best, step, on_faces, key=quadratic)
        is_unshifted = shift <= 1e-5 * quadratic.size and (curvatures[0] >= 0 or attempt > 0)
        if 0.85 <= length <= 1.15 or (length < 1 and is_unshifted):
            break
        shift = max(_next_shift(shift, length, face_shift), 1e-7 * quadratic.size)
    return best


def _minimize_freely(quadratic: Quadratic, radius: float) -> tuple[Vector, float]:
    """The minimiser in a ball and its multiplier, by Newton's method (Moré and Sorensen, 1983)."""
    curvatures, size = quadratic.curvatures, quadratic.size + 1e-300
    slopes = quadratic.gradient @ quadratic.directions
    shift = max(-curvatures[0], 0.0) + 1e-12 * size
    shift = max(shift, float((np.abs(slopes) / radius - curvatures).max()))
    for _ in range(20):
        step = -slopes / (curvatures + shift)
        length = norm(step)
        if length <= 1.02 * radius:
            break
        shift += (length / radius - 1) * length**2 / (step @ (step / (curvatures + shift)))
    if curvatures[0] < -1e-9 * size and length < 0.9 * radius:
        # The hard case: the gradient has no part along the most negative curvature.
        step[0] = math.copysign(math.sqrt(radius**2 - length**2 + step[0] ** 2), step[0])
    return quadratic.directions @ step, float(shift)


def _improve_on_faces(
    quadratic: Quadratic, steps: Region, step: Vector, overshoot: float
) -> tuple[Vector, float | None]:
    """Move towards the minimiser on the faces that `overshoot * step` touches."""
    touching = steps.normals @ (overshoot * step) >= steps.offsets - 1e-9
    _, along = split_space(steps.normals[touching])
    foot = overshoot * (step - (along @ step) @ along)
    if not len(along) or norm(foot) >= 0.999:
        return step, None
    reduced = Quadratic.of(
        along @ (quadratic.gradient + quadratic.hessian @ foot), along @ quadratic.hessian @ along.T
    )
    slide, shift = _minimize_freely(reduced, math.sqrt(1 - foot @ foot))
    return steps.toward(step, foot + slide @ along), shift


def _next_shift(shift: float, length: float, face_shift: float | None) -> float:
    if length > 1:
        return shift * length**2 if face_shift is None else max(face_shift, shift * length)
    # At a vertex, only no shift at all shows whether the step should leave it.
    return 0.0 if face_shift is None else min(face_shift, shift * length)
