"""The gradient step for values with vectors: one stencil gives the slopes of every part and output.

The kinks of the merit are then known, and need not be found by cutting planes.
"""

import numpy as np
from attrs import define, evolve

from fle_asktell.arrays import Matrix, Vector, norm
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.geometry.stencil import gradient_from
from fle_asktell.methods.auto.gradient.bundle import Outcome
from fle_asktell.methods.auto.gradient.differences import tuned_steps
from fle_asktell.methods.auto.penalty.weights import shed
from fle_asktell.methods.auto.trust_region.parts import PartsRegion, smooth_mix
from fle_asktell.models.composite import Composite
from fle_asktell.result import Purpose
from fle_asktell.steps.differences import probe
from fle_asktell.steps.protocol import Point, Step, evaluate, evaluate_all
from fle_asktell.steps.state import Slope
from fle_asktell.steps.tolerances import Tolerances

_TRIES = 8
_LEAST_RADIUS = 1e-2  # A small radius would make any slope look negligible.


@define(eq=False)
class JacobianStep:
    """Call it for one iteration. NO_GAIN means that the parts have kinks of their own."""

    region: PartsRegion
    tolerances: Tolerances
    ellipsoid: Ellipsoid
    model: Composite | None = None
    jacobian: Matrix | None = None

    @classmethod
    def of(cls, region: PartsRegion, tolerances: Tolerances) -> "JacobianStep":
        radius = max(region.ellipsoid.radius, _LEAST_RADIUS)
        return cls(region, tolerances, region.ellipsoid.resized(radius))

    def __call__(self) -> Step[Outcome]:
        state = self.region.state
        if (jacobian := (yield from self._measure())) is None:
            return Outcome.NO_GAIN
        self.jacobian = jacobian
        if state.archive.merit.has_limits:
            yield from self._shed_weight(jacobian)
        start = state.iterate
        for _ in range(_TRIES):
            if (model := self.region.fit_in(self.ellipsoid, jacobian)) is None:
                return Outcome.NO_GAIN
            self._note(model, jacobian)
            u = model.minimize(self.ellipsoid.feasible_steps(state.region, start.z))
            if (predicted := model.gain(u)) <= self.tolerances.least_gain:
                return (yield from self._creep(model))
            trial = yield from evaluate(start.z + self.ellipsoid.axes @ u, Purpose.MODEL)
            if trial.improves(start, 0.1 * predicted):
                state.iterate = trial
                return self._after_gain(start, u)
            self.ellipsoid = self.ellipsoid.resized(self.ellipsoid.radius * max(norm(u), 0.01) / 2)
            if predicted < self.tolerances.modest_gain:
                return Outcome.STATIONARY  # It was no more than differences err by at a minimum.
        return Outcome.NO_GAIN

    @property
    def is_at_zero(self) -> bool:
        """Whether a merit that cannot be negative is 0, as nearly as matters or floats allow."""
        state, merit = self.region.state, self.region.state.archive.merit
        if self.jacobian is None or merit.combine in (None, "max") or merit.has_limits:
            return False
        rounding = merit(np.abs(self.jacobian) @ state.shortest_steps(state.iterate.z) / 100)
        return state.iterate.value <= max(self.tolerances.negligible_gain, rounding)

    def length_for(self, direction: Vector, change: float) -> float:
        """How far along a unit `direction` it expects the value to change by this much."""
        model, length = self.model, 1e-5
        if model is None:
            return length
        for _ in range(8):
            rise = abs(model.gain(self.ellipsoid.inverse @ (length * direction)))
            length = min(length * min(change / (rise or change / 1e4), 1e4) ** 0.6, 1.0)
        return length

    def _measure(self) -> Step[Matrix | None]:
        """Where a probe gives no objective either way, the model's slope stands in for it."""
        state, center, known = self.region.state, self.region.state.iterate, self.region.fit()
        if known is None:
            return None
        # As long as the tolerance allows, so that a simulator's last digits matter least.
        noise = max(self.tolerances.noise, self.tolerances.negligible_gain / 4)
        steps = tuned_steps(state, self.region.convex_hessian(), center.z, noise)
        probes = yield from probe(state.region, center, steps, Purpose.DIFFERENCE)
        if any(each.failed for each in probes):
            return None
        lacking = [row for row, each in enumerate(probes) if np.isnan(_row(each, known)).any()]
        lacking = [row for row in lacking if state.region.reach(center.z, -steps[[row]])[0] >= 1]
        if lacking:
            others = yield from evaluate_all(center.z - steps[lacking], Purpose.DIFFERENCE)
            for row, other in zip(lacking, others, strict=True):
                probes[row] = probes[row] if other.failed else other
        steps = np.array([each.z for each in probes]) - center.z
        changes = np.array([_row(each, known) for each in probes]) - _row(center, known)
        expected = steps @ self.region.ellipsoid.inverse.T @ known.functions.slopes
        return gradient_from(steps, np.where(np.isnan(changes), expected, changes)).T

    def _shed_weight(self, jacobian: Matrix) -> Step[None]:
        """Weights that an earlier place needed may be so high that they would hide any gain."""
        state = self.region.state
        if model := self.region.fit_in(self.ellipsoid, jacobian):
            steps = self.ellipsoid.feasible_steps(state.region, state.iterate.z)
            if shed(state, model, steps):
                self.tolerances = yield from self.tolerances.measured()

    def _note(self, model: Composite, jacobian: Matrix) -> None:
        state, self.model = self.region.state, model
        gradient = model.multipliers @ jacobian
        state.report.note(Slope(state.iterate, gradient, jacobian))
        steepest = np.abs(smooth_mix(model)) @ np.abs(jacobian)
        self.tolerances = self.tolerances.with_slope(
            gradient if model.merit.is_smooth else steepest
        )

    def _after_gain(self, start: Point, u: Vector) -> Outcome:
        """A short step that gains little has only placed the last digits."""
        region, gain = self.region, start.value - self.region.state.iterate.value
        if gain < self.tolerances.modest_gain and norm(u) < 0.1:
            return Outcome.STATIONARY
        radius = max(region.ellipsoid.radius, norm(u) * self.ellipsoid.radius)
        region.ellipsoid = region.ellipsoid.resized(radius)
        return Outcome.GAINED

    def _creep(self, model: Composite) -> Step[Outcome]:
        """The fitted curvature may be far too large. So try without, just far enough for a gain."""
        state, least = self.region.state, self.tolerances.least_gain
        flat = evolve(model, functions=evolve(model.functions, weights=0 * model.functions.weights))
        factor = 1e-3 / self.ellipsoid.radius
        steps = self.ellipsoid.resized(1e-3).feasible_steps(state.region, state.iterate.z)
        u = factor * flat.zoomed(factor).minimize(steps)
        if not flat.gain(u) > 30 * least:
            return Outcome.STATIONARY
        step = self.ellipsoid.axes @ u * (30 * least / flat.gain(u))
        trial = yield from evaluate(state.iterate.z + step, Purpose.LINE_SEARCH)
        if not trial.improves(state.iterate, 10 * least):
            return Outcome.STATIONARY
        state.iterate = trial
        return Outcome.GAINED


def _row(point: Point, model: Composite) -> Vector:
    assert point.reading is not None
    return point.reading.row(model.part_count)
