"""The step under noise for many variables: BFGS on wide differences.

A parabola along each direction gives a slope whose error falls with the width, whatever couples the
variables. So the widths follow the noise and the curvature, as Moré and Wild (2012) advise. Once
the steps no longer gain, the gradients are pooled, which averages their errors.
"""

import numpy as np
from attrs import define, evolve, field, frozen

from fle_asktell.arrays import Matrix, Vector, largest, row_norms
from fle_asktell.geometry.projection import project
from fle_asktell.geometry.qp import solve_qp
from fle_asktell.local.auto.gradient.differences import tuned_steps
from fle_asktell.local.auto.gradient.line_search import LineSearch
from fle_asktell.local.confirm.verdict import Finding
from fle_asktell.local.differences import probe
from fle_asktell.local.rays import length_for
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.models.bfgs import update_damped
from fle_asktell.models.parabolas import Parabolas
from fle_asktell.result import Estimate, Purpose
from fle_asktell.steps.protocol import Point, Step, evaluate_all
from fle_asktell.steps.state import Slope, State

_CALM_STEPS = 10  # In a row with no gain to be seen. The last are mostly for the pool.
_PAIRS = 10
_BACK_RETRIES = (0.85, -0.5, 0.3)  # A plain reversal would repeat the point on the other side.
_STANDS_OUT = 6  # In losses. Errors alone change a gradient by 4 on average.
_WIDEST = 0.5  # In units. Beyond it, third powers bias the slopes more than the width helps.


@frozen(eq=False)
class Gradient:
    z: Vector
    mean: Vector
    precision: Matrix

    def pooled(self, earlier: "Gradient", hessian: Matrix) -> "Gradient":
        moved = earlier.mean + hessian @ (self.z - earlier.z)
        precision = self.precision + earlier.precision
        mean = self.mean + np.linalg.solve(precision, earlier.precision @ (moved - self.mean))
        return evolve(self, mean=mean, precision=precision)

    def loss(self, hessian: Matrix) -> float:
        """How far above the minimum its errors would leave a Newton step, if no face held that."""
        return float(np.linalg.inv(self.precision @ hessian).trace()) / 2


@define(eq=False)
class NoisyGradients:
    state: State
    tolerances: Tolerances
    center: Point
    bends: Matrix  # A Hessian with the curvature along each direction of the last stencil alone.
    sure_bends: Matrix  # The same, less what an error of the mean may have added to them all.
    mean: float = 0.0  # The estimated value at the centre.
    pairs: list[tuple[Vector, Vector]] = field(factory=list)  # Steps, and changes of the gradient.

    @classmethod
    def of(cls, tolerances: Tolerances) -> "NoisyGradients":
        state, noise = tolerances.state, tolerances.noise.level
        bends = max(state.archive.variation(), noise) * np.eye(state.region.dimension)
        return cls(state, tolerances, state.iterate, bends, bends)

    @property
    def noise(self) -> float:
        return self.tolerances.noise.level

    def descend(self) -> Step[Finding]:
        last, pool, calm, least_gain = None, None, 0, self.tolerances.negligible_gain
        yield from self._measure_mean()
        while (gradient := (yield from self._gradient())) is not None:
            hessian, before = self._hessian(gradient, last), self.mean
            last, pool = gradient, gradient.pooled(pool, hessian) if pool and calm else gradient
            yield from self._advance(pool.mean, hessian, share=1 / (1 + calm / _CALM_STEPS))
            yield from self._measure_mean(earlier=calm)
            self.state.report.iterations += 1
            calm = 0 if before - self.mean > max(1.5 * self.noise, least_gain) else calm + 1
            if calm == _CALM_STEPS:
                is_clear = pool.loss(self.sure_bends) < self.noise
                return Finding.WITHIN_NOISE if is_clear else Finding.FOGGY
        return Finding.FAILING

    def length_for(self, direction: Vector, change: float) -> float:
        """How far along a unit `direction` it expects the value to change by this much."""
        return length_for(change, 0.0, float(direction @ self.bends @ direction))

    def _measure_mean(self, earlier: int = 0) -> Step[None]:
        """By values a hair apart. They renew the noise too, which may fall with the value.

        While the value stays, their scatter is averaged with that of the `earlier` times.
        """
        state, center = self.state, self.center
        shares = np.linspace(1, 0, _repeats(len(center.z)), endpoint=False)
        steps = np.outer(shares, state.stencil(center.z, 1e-5)[0])
        near = yield from evaluate_all(center.z + steps, Purpose.NOISE)
        values = np.array([point.value for point in near if not point.failed] or [center.value])
        self.mean = float(values.mean())
        if len(values) > 2 and (scatter := float(values.std(ddof=1))) > 0:
            scatter = np.sqrt((earlier * self.noise**2 + scatter**2) / (earlier + 1))
            blended = np.clip(np.sqrt(scatter * self.noise), scatter / 2, 2 * scatter)
            self.tolerances.noise.level = float(blended)
        state.report.estimate = Estimate(
            center.z, self.mean, self.noise, self.noise / len(values) ** 0.5
        )

    def _gradient(self) -> Step[Gradient | None]:
        """A rise of m / 4 deviations each way keeps the loss from all m errors below one."""
        state, center, region = self.state, self.center, self.state.region
        rise = region.dimension / 4 * self.noise
        steps = tuned_steps(state, self.bends, center.z, rise / 2, longest=_WIDEST)
        forth = yield from probe(region, center, steps, Purpose.GEOMETRY)
        steps = np.array([each.z for each in forth]) - center.z
        room = np.minimum(region.reach(center.z, -steps), 1.0)
        others = np.where(room > 0.3, -room, 0.5)[:, None] * steps
        back = yield from probe(region, center, others, Purpose.GEOMETRY, _BACK_RETRIES)
        if any(each.failed for each in (*forth, *back)):
            return None
        others = np.array([each.z for each in back]) - center.z
        t = (others * steps).sum(axis=1) / row_norms(steps) ** 2
        found = Parabolas.through(self._changes(forth), t, self._changes(back), self.noise)
        inverse, doubt = np.linalg.inv(steps), 2 * self.noise / np.sqrt(_repeats(len(steps)))
        self.bends, self.sure_bends = (
            (inverse * 2 * np.maximum(np.abs(found.bends) - less, found.bend_errors)) @ inverse.T
            for less in (0.0, doubt)
        )
        state.report.note(Slope(center, mean := inverse @ found.slopes))
        return Gradient(center.z, mean, (steps.T / found.slope_errors**2) @ steps)

    def _changes(self, points: list[Point]) -> Vector:
        return np.array([point.value - self.mean for point in points])

    def _hessian(self, gradient: Gradient, last: Gradient | None) -> Matrix:
        """A change of the gradient counts only if it stands out from the errors of both."""
        hessian = self.bends
        if last is not None:
            step, change = gradient.z - last.z, gradient.mean - last.mean
            size = change @ np.linalg.solve(hessian, change)
            if step @ change > 0 and size > _STANDS_OUT * gradient.loss(hessian):
                self.pairs = [*self.pairs, (step, change)][-_PAIRS:]
        for step, change in self.pairs:
            hessian = update_damped(hessian, step, change, least_factor=1.0)
        return hessian

    def _advance(self, gradient: Vector, hessian: Matrix, share: float) -> Step[None]:
        """Search along this `share` of the Newton step."""
        state, start = self.state, evolve(self.center, value=self.mean)
        steps = state.region.steps_from(start.z, 4 * max(1.0, largest(start.z)))
        if (step := solve_qp(hessian, gradient, steps, 1.0)) is None:
            self.pairs = []
        elif (gain := -share * float(gradient @ (step := project(steps, step)))) > 0:
            line = yield from LineSearch(state, start, share * step, gain, noise=self.noise)(
                trials=6
            )
            self.center = line.best if line.length else self.center


def _repeats(dimension: int) -> int:
    """How many values measure the mean, which every parabola of a stencil shares."""
    return 3 + dimension // 10
