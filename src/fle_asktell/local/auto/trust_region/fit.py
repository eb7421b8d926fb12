"""What the trust-region loop asks of a model, and the kernel model's answers."""

from collections.abc import Iterator
from typing import Protocol, Self, TypeVar

import numpy as np
from attrs import evolve, frozen

from fle_asktell.arrays import Matrix, Vector, largest, norm
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.geometry.region import Region
from fle_asktell.geometry.stencil import widest_step
from fle_asktell.local.auto.penalty.weights import Steering
from fle_asktell.models.composite import Composite
from fle_asktell.models.polynomials import Polynomials
from fle_asktell.steps.protocol import Point
from fle_asktell.steps.state import State

_SAMPLE_LENGTH = 0.25  # Short, so that the sample still serves after the radius has shrunk.
_VISIBLE_CURVATURE = 30.0  # In deviations of the noise. Less is too uncertain to shape the region.


@frozen(eq=False, kw_only=True)
class Fit(Protocol):
    """A model about `center`, made for the trust region `ellipsoid`. Its steps are in z."""

    center: Point
    ellipsoid: Ellipsoid
    noise: float = 0.0
    offset: float = 0.0  # The value that it expects at the centre, less the one that was told.
    takes_cuts: bool = True  # Whether its steps can keep to a part of the whole region.

    def gain(self, step: Vector) -> float:
        """The decrease that it predicts."""

    def step(self, region: Region, factor: float = 1.0) -> Vector:
        """The feasible step to its minimum within `factor` radii."""

    def needed_sample(self, region: Region) -> Vector | None:
        """The step to a sample without which a miss cannot be blamed on the radius, if any."""

    def samples(self, region: Region, z: Vector, length: float) -> Iterator[Vector]:
        """Points `length` radii from `z`, for idle workers and to average noise."""
        return iter(())

    def steer(self, steering: Steering, region: Region) -> Point:
        """Weigh any limits that it models as its step needs, and return the iterate by those."""
        return self.center

    def report_slopes(self) -> None:
        """Make its slopes those of the descent, if they are good enough for that."""
        return

    def length(self, step: Vector) -> float:
        """The length of a step in radii."""
        return norm(self.ellipsoid.inverse @ step)

    def next_region(self, radius: float, predicted: float) -> Ellipsoid:
        """The trust region after a step that `predicted` this gain and earned this `radius`."""
        return self.ellipsoid.resized(radius)


AnyFit = TypeVar("AnyFit", bound=Fit)


@frozen(eq=False, kw_only=True)
class KernelFit(Fit):
    state: State
    model: Composite  # In the coordinates u of the ellipsoid.
    most_variance: float  # Of a slope that counts as known.
    wanted_radius: float | None = None  # Under noise, the widest that the higher powers allow.

    @classmethod
    def of(
        cls,
        state: State,
        center: Point,
        ellipsoid: Ellipsoid,
        functions: Polynomials,
        earlier: Self | None,
    ) -> Self:
        """The model of the merit. The multipliers of an `earlier` one are a guess for its own."""
        merit, guess = state.archive.merit, 0 * functions.constants
        if earlier is not None and len(earlier.model.multipliers) == len(guess):
            guess = earlier.model.multipliers
        if len(guess) == len(merit.weights):  # No objective yet. It may come only well inside.
            excess = merit.ranges.excess(functions.constants)
            merit = evolve(merit, ranges=merit.ranges.narrowed(excess / 4))
        steps = ellipsoid.feasible_steps(state.region, center.z)
        model = Composite(merit, functions, guess).with_own_multipliers(steps)
        return cls(state=state, center=center, ellipsoid=ellipsoid, model=model, most_variance=25.0)

    def steer(self, steering: Steering, region: Region) -> Point:
        steps = self.feasible(region)
        return steering(self.state.archive, self.center, self.model, steps, is_exact=not self.noise)

    def report_slopes(self) -> None:
        self.state.report.jacobian = self.jacobian

    def gain(self, step: Vector) -> float:
        return self.model.gain(self.ellipsoid.inverse @ step)

    def length(self, step: Vector) -> float:
        return self.model.length(self.ellipsoid.inverse @ step)

    def step(self, region: Region, factor: float = 1.0) -> Vector:
        within = self.ellipsoid.resized(factor * self.ellipsoid.radius)
        model = self.model if factor == 1 else self.model.zoomed(factor)
        return within.axes @ model.minimize(within.feasible_steps(region, self.center.z))

    def needed_sample(self, region: Region) -> Vector | None:
        """The step along the least known slope, unless the region leaves no room there."""
        covariance = self.model.functions.covariance
        variances, directions = np.linalg.eigh(covariance)
        if not variances[-1] > self.most_variance:
            return None
        u = widest_step(self.feasible(region), self._downhill(directions[:, -1]), _SAMPLE_LENGTH)
        is_needed = u @ covariance @ u > 0.3 * self.most_variance * _SAMPLE_LENGTH**2
        return self.ellipsoid.axes @ u if is_needed else None

    def samples(self, region: Region, z: Vector, length: float) -> Iterator[Vector]:
        """Those along the least known slopes come first."""
        directions, steps = self.least_known(), self.ellipsoid.feasible_steps(region, z)
        return (
            z + self.ellipsoid.axes @ widest_step(steps, direction, length)
            for direction in directions
        )

    def least_known(self) -> Iterator[Vector]:
        """Unit vectors. The very first is drawn from the covariance, so that two calls give two."""
        variances, directions = np.linalg.eigh(self.model.functions.covariance)
        draws = self.state.rng.standard_normal((2 * self.state.workers, len(variances)))
        first = self._downhill(directions @ (np.sqrt(np.abs(variances)) * draws[0]))
        for direction in (first, *directions.T[-2::-1] * np.sign(draws[1, 1:, None]), *draws[1:]):
            yield direction / norm(direction)

    def next_region(self, radius: float, predicted: float) -> Ellipsoid:
        """Curvature within a few times a step's gain does not hold it back, so shapes nothing.

        Under noise few steps can be judged, so the radius also follows the fit. Where all is noise
        it would widen without end, so it stays within a unit and the way come.
        """
        gain = predicted if predicted > 0 else norm(self.model.quadratic.gradient)
        floor = max(3 * gain, _VISIBLE_CURVATURE * self.noise)
        if self.wanted_radius is not None:
            radius = min(max(self.wanted_radius, 0.85 * radius), 1.3 * radius)
            radius = min(radius, 2 * max(1.0, largest(self.center.z)))
        return self.ellipsoid.reshaped(*self.model.stiffness, floor).resized(radius)

    def feasible(self, region: Region) -> Region:
        """The steps that keep to `region`, in the ellipsoid's coordinates."""
        return self.ellipsoid.feasible_steps(region, self.center.z)

    def jacobian(self, z: Vector) -> Matrix:
        inverse = self.ellipsoid.inverse
        return self.model.functions.jacobian(inverse @ (z - self.center.z)) @ inverse

    @property
    def hessian(self) -> Matrix:
        return self.ellipsoid.inverse.T @ self.model.quadratic.hessian @ self.ellipsoid.inverse

    @property
    def convex_hessian(self) -> Matrix | None:
        """The Hessian made positive definite, or None if the model is flat.

        In the ellipsoid its condition is under 1,000, and a Newton step within 100 radii.
        """
        quadratic = self.model.quadratic
        least = max(1e-3 * largest(quadratic.curvatures), 0.01 * norm(quadratic.gradient))
        inverse = quadratic.directions.T @ self.ellipsoid.inverse
        hessian: Matrix = (inverse.T * np.maximum(np.abs(quadratic.curvatures), least)) @ inverse
        return hessian if least > 0 else None

    def length_for(self, direction: Vector, change: float) -> float:
        """How far along a unit `direction` it expects the value to change by this much."""
        length = 1e-5
        for _ in range(8):
            rise = abs(self.gain(length * direction))
            length = min(length * min(change / (rise or change / 1e4), 1e4) ** 0.6, 1.0)
        return length

    def _downhill(self, u: Vector) -> Vector:
        return -u if self.model.quadratic.gradient @ u > 0 else u
