"""A Full-Eval iteration for about one evaluation: minimise a model in a trust region."""

from functools import partial
from typing import ClassVar, Self, TypeVar

import numpy as np
from attrs import define

from fle_asktell.arrays import Matrix, Vector, norm
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.geometry.region import Region
from fle_asktell.methods.auto.trust_region.fence import fenced
from fle_asktell.methods.auto.trust_region.samples import Sampler, nearest_samples, sample_count
from fle_asktell.methods.auto.trust_region.spares import model_spares, sample_spares
from fle_asktell.models.composite import Model
from fle_asktell.models.interpolation import interpolate
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Spares, Step, evaluate
from fle_asktell.steps.state import State

_Outcome = TypeVar("_Outcome")

POOR, GOOD = 0.1, 0.7  # Ratios of the actual gain to the predicted one, as is usual.
SHRINK = 0.6  # Gentler than halving, since a smaller radius soon needs new samples.
HOLD = 0.7  # The least factor on the radius after a step that gained.
MAX_VARIANCE = 25.0  # The variance of a slope above which a poor step is blamed on the samples.
_SAMPLE_LENGTH = 0.25  # Short, so that the sample still serves after the radius has shrunk.
_SPARES_RENEW = 4  # With this many workers, the spares of a step do the work of such a sample.


@define(eq=False)
class TrustRegion:
    """Call it for one iteration. It returns the gain that the model predicted."""

    SHORTEST: ClassVar[float] = 1e-3  # Of a step, in radii.

    state: State
    ellipsoid: Ellipsoid
    hessian: Matrix  # In z. It carries what points that have left the fit had to say.
    gradient: Vector
    has_met_an_edge: bool = False

    @classmethod
    def around(cls, state: State, radius: float) -> Self:
        m = state.region.dimension
        return cls(state, Ellipsoid.ball(m, radius), np.zeros((m, m)), np.zeros(m))

    def __call__(self) -> Step[float]:
        self.prepare()
        state, ellipsoid, start = self.state, self.ellipsoid, self.state.iterate
        model = self.fit()
        if model is None:
            self.ellipsoid = ellipsoid.resized(SHRINK * ellipsoid.radius)
            return 0.0
        u = model.minimize(ellipsoid.feasible_steps(self.region(), start.z))
        predicted, length, ratio = model.gain(u), model.length(u), 0.0
        if self.is_worth_trying(length, predicted, start.value):
            spares = partial(model_spares, state, ellipsoid, model, u)
            trial = yield from self._try(start, ellipsoid.axes @ u, spares)
            if trial.failed:
                return predicted
            state.move_to(trial)
            ratio = (start.value - trial.value) / predicted
            if state.workers > 1 and state.archive.best.improves(state.iterate):
                length, ratio = self._follow_spare(start, model)
        if ratio >= POOR:
            factor = max(self._hold(length), length * growth(ratio))
        elif ratio != 0 and (shrinkage := self._after_miss(length)):
            factor = shrinkage
        elif (yield from self.improve_samples(model, refit=ratio != 0)):
            factor = 1.0
        else:
            factor = _shrinkage(length)
        self.ellipsoid = reshaped_by(model, ellipsoid, predicted).resized(factor * ellipsoid.radius)
        return predicted

    def prepare(self) -> None:
        """Whatever must be settled before a step. Here, nothing."""

    def smoothly(self, step: Step[_Outcome], state: State) -> Step[_Outcome]:
        """Run a diagnosis about `state.iterate` without the known kinks. Here, none are known."""
        return step

    def is_worth_trying(self, length: float, predicted: float, value: float) -> bool:
        """Not a step that hardly leaves the centre, nor a gain within roundings of the value."""
        return length > self.SHORTEST and predicted > 1e-14 * abs(value)

    def _hold(self, length: float) -> float:
        return HOLD

    def _after_miss(self, length: float) -> float | None:
        """The factor on the radius if no new sample is needed, as when spares have given some."""
        return SHRINK if self.state.workers >= _SPARES_RENEW else None

    def _try(self, start: Point, step: Vector, spares: Spares) -> Step[Point]:
        """Two failures along one step mark an edge. From then on, each one moves the fence."""
        if self.has_met_an_edge:
            trial = yield from evaluate(start.z + step, Purpose.MODEL, spares)
        else:
            trial = yield from try_step(start, step, spares)
        if trial.failed:
            self.has_met_an_edge = True
            self.ellipsoid = self.ellipsoid.resized(HOLD * self.ellipsoid.radius)
        return trial

    def region(self) -> Region:
        """Fenced while there is an edge. If no plane fits, the failures were scattered."""
        region = fenced(self.state, self.ellipsoid) if self.has_met_an_edge else None
        self.has_met_an_edge = region is not None
        return region or self.state.region

    def reopen(self) -> None:
        """After other steps have gained, leave the radius two decades before it collapses again."""
        self.ellipsoid = self.ellipsoid.resized(max(self.ellipsoid.radius, 1e-3))

    def fit(self) -> Model | None:
        axes, inverse = self.ellipsoid.axes, self.ellipsoid.inverse
        points, values = nearest_samples(self.state, self.ellipsoid, sample_count(len(axes)))
        model = interpolate(points, values, axes.T @ self.hessian @ axes)
        if model is None:
            self.hessian = np.zeros_like(self.hessian)
        else:
            self.hessian = inverse.T @ model.quadratic.hessian @ inverse
            self.gradient = model.quadratic.gradient @ inverse
        return model

    def convex_hessian(self) -> Matrix | None:
        """The model's Hessian made positive definite, or None if the model is flat."""
        axes = self.ellipsoid.axes
        curvatures, directions = np.linalg.eigh(axes.T @ self.hessian @ axes)
        least = _least_curvature(curvatures, norm(self.gradient @ axes))
        inverse = directions.T @ self.ellipsoid.inverse
        hessian: Matrix = (inverse.T * np.maximum(np.abs(curvatures), least)) @ inverse
        return hessian if least > 0 else None

    def _follow_spare(self, start: Point, model: Model) -> tuple[float, float]:
        """Move to a spare point that beat the step. Returns the length and the ratio of its own."""
        best = self.state.iterate = self.state.archive.best
        u = self.ellipsoid.inverse @ (best.z - start.z)
        predicted = model.gain(u)
        return model.length(u), (start.value - best.value) / predicted if predicted > 0 else POOR

    def improve_samples(self, model: Model, refit: bool) -> Step[bool]:
        """Evaluate along the direction whose slope is least known, if it is too little known."""
        state = self.state
        covariance = ((self.fit() if refit else None) or model).covariance
        if covariance.trace() <= MAX_VARIANCE:
            return False
        variances, directions = np.linalg.eigh(covariance)
        if variances[-1] <= MAX_VARIANCE:
            return False
        direction = directions[:, -1] * (
            -1 if model.quadratic.gradient @ directions[:, -1] > 0 else 1
        )
        sampler = Sampler.around(state.iterate.z, self.ellipsoid, self.region())
        u = sampler.step(direction, _SAMPLE_LENGTH)
        if _is_too_thin(u, covariance):
            return False
        known = len(state.archive.samples)
        spares = sample_spares(state, self.ellipsoid, model, _SAMPLE_LENGTH, sampler.z)
        trial = yield from evaluate(sampler.point(u), Purpose.GEOMETRY, lambda _: spares)
        state.move_to(trial)
        return len(state.archive.samples) > known


def try_step(start: Point, step: Vector, spares: Spares | None = None) -> Step[Point]:
    """A failed evaluation says nothing about the model, so a shorter step gets a second try.

    It is only a little shorter, since failures are often scattered.
    """
    trial = yield from evaluate(start.z + step, Purpose.MODEL, spares)
    if trial.failed:
        trial = yield from evaluate(start.z + 0.8 * step, Purpose.MODEL)
    return trial


def growth(ratio: float) -> float:
    """The next radius, as a multiple of the length of a step that gained this ratio.

    A prediction that was right to a tenth earns more trust than one that was merely good.
    """
    if ratio < GOOD:
        return 1.0
    return 3.0 if abs(ratio - 1) < 0.1 else 2.0


def reshaped_by(model: Model, ellipsoid: Ellipsoid, predicted: float) -> Ellipsoid:
    gain = stiffness_floor(predicted if predicted > 0 else norm(model.quadratic.gradient))
    return ellipsoid.reshaped(*model.stiffness, gain)


def stiffness_floor(gain: float) -> float:
    """Curvature within a few times a step's gain does not hold it back, so shapes nothing."""
    return 3 * gain


def _shrinkage(length: float) -> float:
    """After a failed step that was well inside the ellipsoid, the radius must catch up with it."""
    return SHRINK if length > 0.3 else 0.25


def _is_too_thin(u: Vector, covariance: Matrix) -> bool:
    """Whether the region has bent a sample away from most of the variance that it was to cut."""
    return bool(u @ covariance @ u <= 0.3 * MAX_VARIANCE * _SAMPLE_LENGTH**2)


def _least_curvature(curvatures: Vector, slope: float) -> float:
    """It keeps the condition under 1,000, and a Newton step within 100 radii."""
    return float(max(1e-3 * np.abs(curvatures).max(), 0.01 * slope))
