"""The model step for values that come with vectors. It models each part and each output."""

from functools import partial
from typing import ClassVar, TypeVar

import numpy as np
from attrs import define, evolve, field

from fle_asktell.arrays import Matrix, Vector
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.methods.auto.penalty.restoration import pulled_in
from fle_asktell.methods.auto.penalty.weights import Steering
from fle_asktell.methods.auto.trust_region.exact import HOLD, TrustRegion
from fle_asktell.methods.auto.trust_region.samples import nearest_readings, sample_count
from fle_asktell.models.composite import Composite
from fle_asktell.models.polynomials import Kernel, fit_polynomials
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Spares, Step, evaluate, seen_as
from fle_asktell.steps.state import State

_Outcome = TypeVar("_Outcome")


@define(eq=False)
class PartsRegion(TrustRegion):
    """Its Hessian and gradient are those of the smooth function that the multipliers give."""

    SHORTEST: ClassVar[float] = 1e-7  # Its last steps are Newton's, and shrink quadratically.

    latest: Composite | None = None
    steering: Steering = field(factory=Steering)

    def prepare(self) -> None:
        state = self.state
        if state.archive.merit.has_limits:
            state.iterate = state.archive.best
            if model := self.fit():
                self.steering(
                    state, model, self.ellipsoid.feasible_steps(self.region(), state.iterate.z)
                )
            state.iterate = state.archive.best

    def fit(self) -> Composite | None:
        if model := self.fit_in(self.ellipsoid):
            inverse = self.ellipsoid.inverse
            self.hessian = inverse.T @ model.quadratic.hessian @ inverse
            self.gradient = model.functions.slopes @ smooth_mix(model) @ inverse
        return model

    def fit_in(self, ellipsoid: Ellipsoid, jacobian: Matrix | None = None) -> Composite | None:
        """With the `jacobian` at the iterate, the samples are needed for the curvature alone."""
        samples = nearest_readings(self.state, ellipsoid, _sample_count(len(ellipsoid.shape)))
        slopes = None if jacobian is None else (jacobian @ ellipsoid.axes).T
        kernel = Kernel.exact(samples.points, samples.sizes)
        model = composite_of(self.state, ellipsoid, kernel, samples.table, self.latest, slopes)
        self.latest = model or self.latest
        return model

    def smoothly(self, step: Step[_Outcome], state: State) -> Step[_Outcome]:
        center = state.iterate
        if state.archive.merit.is_smooth or self.latest is None:
            return (yield from step)
        outcome = yield from seen_as(step, partial(_smoothed, smooth_mix(self.latest), center))
        state.iterate = center
        state.move_to(state.archive.best)
        return outcome

    def _try(self, start: Point, step: Vector, spares: Spares) -> Step[Point]:
        """A step that broke a limit and got no objective for that is pulled back in."""
        trial = yield from super()._try(start, step, spares)
        if trial.reading is None or trial.reading.parts is not None:
            return trial
        if (
            z := pulled_in(self.state, trial, depth=1.0)
        ) is None or not self.state.archive.has_objective:
            return trial
        second = yield from evaluate(z, Purpose.MODEL)
        return trial if second.failed else second

    def _hold(self, length: float) -> float:
        """The radius must keep within sight of the steps, or their points would seem to be one."""
        return min(HOLD, 100 * length)

    def _after_miss(self, length: float) -> float | None:
        """A short step that misses shows that the samples are too far out to be worth mending."""
        return max(length, min(0.1, 100 * length)) if length < 0.5 else super()._after_miss(length)


def region_around(state: State, radius: float) -> TrustRegion:
    return (PartsRegion if state.has_parts else TrustRegion).around(state, radius)


def composite_of(
    state: State,
    ellipsoid: Ellipsoid,
    kernel: Kernel,
    table: Matrix,
    earlier: Composite | None,
    slopes: Matrix | None = None,
) -> Composite | None:
    """Fit a model about the iterate, and report its Jacobian."""
    if (fitted := fit_polynomials(kernel, table, slopes)) is None:
        return None
    (functions, covariance), z, inverse = fitted, state.iterate.z, ellipsoid.inverse
    guess = np.zeros(table.shape[1])
    if earlier is not None and len(earlier.multipliers) == len(guess):
        guess = earlier.multipliers
    merit = state.archive.merit
    if len(guess) == len(merit.weights):  # No objective yet. It may come only well inside.
        excess = merit.ranges.excess(functions.levels)
        merit = evolve(merit, ranges=merit.ranges.narrowed(excess / 4))
    model = Composite(merit, functions, guess, covariance)
    state.report.jacobian = lambda at: functions.jacobian(inverse @ (at - z)) @ inverse
    return model.with_own_multipliers(ellipsoid.feasible_steps(state.region, z))


def smooth_mix(model: Composite) -> Vector:
    """Factors on the functions that give one smooth side of the merit near the model's centre."""
    mix, count = model.multipliers.copy(), model.part_count
    if model.merit.combine == "abs":
        mix[:count] = np.where(mix[:count] < 0, -1.0, 1.0)
    ranges = model.merit.ranges
    is_active = (mix[count:] != 0) | (ranges.lower == ranges.upper)
    mix[count:] = np.where(mix[count:] < 0, -1.0, 1.0) * model.merit.weights * is_active
    return mix


def _smoothed(mix: Vector, center: Point, point: Point) -> Point:
    if center.reading is None or point.reading is None:
        return point
    width = len(mix) - len(center.reading.outputs)
    changes = point.reading.row(width) - center.reading.row(width)
    return evolve(point, value=center.value + float(mix @ changes))


def _sample_count(m: int) -> int:
    """Half as many as for a single value: the near ones tell more here."""
    return max(sample_count(m) // 2, 2 * m + 1)
