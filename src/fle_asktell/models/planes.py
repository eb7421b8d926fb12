"""Cutting planes: model a kinked function by the highest of its recent tangent planes."""

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Matrix, Vector, row_norms
from fle_asktell.geometry.qp import solve_qp
from fle_asktell.geometry.region import Region


@frozen(eq=False)
class Planes:
    """Plane i predicts the change `gradients[i] @ step - errors[i]` from the centre."""

    gradients: Matrix
    errors: Vector
    distances: Vector  # From the centre to where each gradient was taken.
    concavity: float

    def heights(self, step: Vector) -> Vector:
        return self.gradients @ step - self.errors


def planes_at(offsets: Matrix, rises: Vector, gradients: Matrix, concavity: float) -> Planes:
    """Tangent planes at points that lie `offsets` from the centre and `rises` above it.

    Only for a convex function do they all pass below the centre. Each is lowered by the
    largest concavity seen times its distance squared, so that an old plane cannot block the way
    (Hare and Sagastizábal, 2010).
    """
    errors = np.einsum("ij,ij->i", gradients, offsets) - rises
    distances = row_norms(offsets)
    apart = distances > 1e-4  # Closer than this, the errors are those of the differences.
    concavity = float((-errors[apart] / distances[apart] ** 2).max(initial=concavity))
    errors = np.maximum(np.abs(errors), concavity * distances**2)
    return Planes(gradients, errors - errors.min(), distances, concavity)


def proximal_step(
    planes: Planes, hessian: Matrix, steps: Region, length: float, gain: float
) -> Vector | None:
    """Minimise the highest plane plus `step @ hessian @ step / 2` over the feasible steps.

    `length` and `gain` are rough sizes of the answer. None means that the QP solver failed.
    """
    nearest = int(planes.errors.argmin())
    step = solve_qp(hessian, planes.gradients[nearest], steps, length)
    if step is None:
        return None
    heights = planes.heights(step)
    if heights.max() <= heights[nearest] + 1e-3 * abs(heights[nearest]) or heights[nearest] >= 0:
        return step
    gain = min(-float(heights[nearest]), gain)
    for _ in range(6):
        lifted = _solve_lifted(planes, hessian, steps, length, gain)
        if lifted is None:
            return None
        step = lifted[:-1]
        if -lifted[-1] < 2 * length:
            break
        gain *= 10
    return step


def _solve_lifted(
    planes: Planes, hessian: Matrix, steps: Region, length: float, gain: float
) -> Vector | None:
    """The QP with the height as one more variable, in which `length` stands for `gain`.

    The solver needs curvature in the height too. It gets so little that the step is only
    slightly shortened, as long as the true gain is not far above `gain`.
    """
    m, unit = steps.dimension, gain / length
    lifted = np.zeros((m + 1, m + 1))
    lifted[:m, :m] = hessian
    lifted[m, m] = unit / (10 * length)
    rows = np.zeros((len(planes.errors) + len(steps.offsets), m + 1))
    rows[:, :m] = np.concatenate([planes.gradients, steps.normals])
    rows[: len(planes.errors), m] = -unit
    sizes = row_norms(rows)
    region = Region(
        lower=np.append(steps.lower, -np.inf),
        upper=np.append(steps.upper, np.inf),
        normals=rows / sizes[:, None],
        offsets=np.append(planes.errors, steps.offsets) / sizes,
        inside=np.zeros(m + 1),
    )
    return solve_qp(lifted, np.append(np.zeros(m), unit), region, length)
