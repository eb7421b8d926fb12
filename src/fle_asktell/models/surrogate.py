"""A polynomial model of the objective, in the trust region's coordinates u.

It is a kernel fit. Its linear part is free, its quadratic part is cheap, and third and fourth
powers take up what is left. Those keep far points from spoiling the Hessian, and let a step
follow a curved valley.
"""

import numpy as np
from attrs import evolve, frozen

from fle_asktell.arrays import Matrix, Vector, norm
from fle_asktell.geometry.ball import Quadratic, minimize_in_ball
from fle_asktell.geometry.region import Region


@frozen(eq=False)
class Surrogate:
    """`level + quadratic(u) + sum(weights * (t**3 + quartic * t**4))`, where `t = points @ u`.

    `covariance` is that of the gradient, in the units of the fit that made it.
    """

    level: float
    quadratic: Quadratic
    points: Matrix
    weights: Vector
    quartic: float
    covariance: Matrix

    @property
    def stiffness(self) -> tuple[Vector, Matrix]:
        """The curvatures by which to shape the trust region, and their directions as columns."""
        return self.quadratic.curvatures, self.quadratic.directions

    def gain(self, u: Vector) -> float:
        """The decrease that it predicts from 0 to `u`."""
        t = self.points @ u
        return -self.quadratic(u) - float(self.weights @ (t * t * t * (1 + self.quartic * t)))

    def length(self, u: Vector) -> float:
        """It is 1 where the trust region ends."""
        return norm(u)

    def minimize(self, steps: Region) -> Vector:
        return minimize_surrogate(self, steps)

    def zoomed(self, factor: float) -> "Surrogate":
        """The same model for a unit of u that is `factor` times as long."""
        old = self.quadratic
        quadratic = Quadratic(
            factor * old.gradient,
            factor**2 * old.hessian,
            factor**2 * old.curvatures,
            old.directions,
        )
        return evolve(self, quadratic=quadratic, points=factor * self.points)

    def expanded_at(self, u: Vector) -> Quadratic:
        """The quadratic that has the model's gradient and Hessian at `u`."""
        t = self.points @ u
        gradient = (self.weights * t * t * (3 + 4 * self.quartic * t)) @ self.points
        hessian = (self.points.T * (self.weights * t * (6 + 12 * self.quartic * t))) @ self.points
        return Quadratic.of(
            self.quadratic.gradient + gradient - hessian @ u, self.quadratic.hessian + hessian
        )


def minimize_surrogate(model: Surrogate, steps: Region) -> Vector:
    """The step for the quadratic part, corrected by Newton's method if the rest matters there."""
    step = minimize_in_ball(model.quadratic, steps)
    plain_gain = -model.quadratic(step)
    if abs(model.gain(step) - plain_gain) <= 0.1 * plain_gain:
        return step
    candidates = [step]
    for _ in range(2):
        candidates.append(minimize_in_ball(model.expanded_at(candidates[-1]), steps))
    best = max(candidates, key=model.gain)
    return best if model.gain(best) > 0 else max(best / 2, best / 8, key=model.gain)


def kernel_system(kernel: Matrix, points: Matrix, ridge: float) -> tuple[Matrix, Vector]:
    """The equations for the weights and the free linear part, with each point's row balanced.

    Returns the matrix and the balancing factors. The `ridge` on the gradient keeps the matrix
    regular when the points do not span the space.
    """
    count, m = points.shape
    factors = 1 / np.sqrt(kernel.diagonal() + 1e-2)
    system = np.zeros((count + m + 1, count + m + 1))
    system[:count, :count] = kernel * factors * factors[:, None]
    system[count, :count] = factors
    system[count + 1 :, :count] = points.T * factors
    system[:count, count:] = system[count:, :count].T
    np.fill_diagonal(system[count + 1 :, count + 1 :], -ridge)
    return system, factors


def outlier_ratios(distances: Vector, values: Vector) -> Vector:
    """How many times each value exceeds the most that is plausible at its distance."""
    squares = distances * distances
    rates = np.sort(np.abs(values) / np.maximum(np.maximum(distances, squares), 1e-9))
    plausible = 30 * rates[len(rates) // 2] * np.maximum(squares, 1)
    return np.abs(values) / (plausible + 1e-300) if plausible[0] > 0 else np.zeros(len(values))
