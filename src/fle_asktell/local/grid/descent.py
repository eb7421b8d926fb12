"""One descent on the grid: trust-region steps, and then the polls, until neither gains.

It places continuous variables only roughly. `local.mixed` gives those descents of their own.
"""

from collections.abc import Iterator

import numpy as np
from attrs import define

from fle_asktell.arrays import Vector, largest, row_norms
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.geometry.grid.lattice import Lattice
from fle_asktell.local.auto.penalty.weights import first_weights
from fle_asktell.local.auto.trust_region.fitters import Interpolation, Regression
from fle_asktell.local.auto.trust_region.loop import TrustRegion
from fle_asktell.local.auto.trust_region.steppers import Stepper
from fle_asktell.local.confirm.verdict import Evidence, Finding, verdict
from fle_asktell.local.grid.fit import OnGrid
from fle_asktell.local.grid.polls import GridPolls
from fle_asktell.local.grid.sampling import GridSampler, Visits
from fle_asktell.result import Purpose
from fle_asktell.steps.method import Brief, Ending, from_start
from fle_asktell.steps.neighbourhood import Neighbourhood
from fle_asktell.steps.noise import Noise
from fle_asktell.steps.protocol import Point, Proposal, Step, alongside, evaluate, noting
from fle_asktell.steps.state import State

# Radii, in units.
_FIRST_RADIUS = 0.3
_REOPENED = 0.03
_LEAST_RADIUS = 1e-3  # Of continuous variables.

_LEAST_SHARE = 1e-4  # Of the value. A pinned descent finds smaller gains.
_IDLE_STEPS = 3
_RAISES = 3  # Of the weights, tenfold each; or ten times as many, while a point does better.


def solve(state: State, lattice: Lattice, brief: Brief) -> Step[Ending]:
    descent = GridDescent.of(state, lattice, brief.noise or 0.0)
    steps = from_start(state, descent.survey_points, descent.run)
    if state.is_rolling and state.region.dimension:
        steps = alongside(steps, descent.sample)
    return noting(steps, descent.fitter.visits.note)


@define(eq=False)
class GridDescent:
    state: State
    lattice: Lattice
    noise: float  # As it was known before. No two points of a grid are close enough to measure it.
    fitter: OnGrid
    region: TrustRegion
    polls: GridPolls
    raises: int = 0

    @classmethod
    def of(cls, state: State, lattice: Lattice, noise: float) -> "GridDescent":
        """A wide fit has a Hessian of its own, which would spoil that of the narrow one."""
        fitter = OnGrid(Interpolation(state), Visits(state.archive, lattice))
        wide = fitter if lattice.is_pure or noise else OnGrid(Interpolation(state), fitter.visits)
        ball = Ellipsoid.ball(state.region.dimension, _FIRST_RADIUS * state.options.first_step)
        region = TrustRegion(state, ball, fitter, Stepper(state))
        return cls(state, lattice, noise, fitter, region, GridPolls(state, wide))

    def run(self, start: Point) -> Step[Ending]:
        state = self.state
        state.iterate = start
        yield from self._survey()
        while True:
            yield from self._descend()
            if self._raise_weights():
                continue
            z = state.iterate.z
            radius = self._least_radius if self.lattice.is_pure else self.lattice.reach(z)
            if around := (yield from self.polls(radius, self._least_gain)):
                state.report.neighbourhood = around
                state.report.real_gain = self._real_gain(around)
                self._settle_estimate()
                finding = Finding.WITHIN_NOISE if state.report.estimate else Finding.BEST_ON_GRID
                return verdict(Evidence(finding, neighbourhood=around))
            state.iterate = state.archive.best
            self.region.resize(max(_REOPENED, largest(state.iterate.z - z)))

    def survey_points(self, z: Vector) -> list[Proposal]:
        points = list(self._stencil(z))
        return [Proposal(np.array(points), Purpose.GEOMETRY)] if points else []

    def sample(self) -> Step[None]:
        """What a free worker does in an asynchronous run: try a new point near the best."""
        state, z = self.state, self.state.archive.best.z
        ellipsoid = self.fitter.region_at(z, self.region.ellipsoid.radius)
        move = state.rng.standard_normal(len(z)) / np.sqrt(len(z))
        u = GridSampler(self.fitter.visits, state.region, z, ellipsoid).along(move)
        yield from evaluate(z if u is None else z + ellipsoid.axes @ u, Purpose.GEOMETRY)

    def _stencil(self, z: Vector) -> Iterator[Vector]:
        """A new grid point along each direction of a stencil."""
        region, visits = self.state.region, Visits(self.state.archive, self.lattice)
        ellipsoid = self.fitter.region_at(z, self.region.ellipsoid.radius)
        visits.note(z)
        sampler = GridSampler(visits, region, z, ellipsoid)
        for move in sampler.spanning_moves():
            if move.any() and (u := sampler.along(move)) is not None:
                visits.note(point := z + ellipsoid.axes @ u)
                yield point

    def _survey(self) -> Step[None]:
        """Evaluate a stencil, unless enough points near the start are known."""
        state, archive, start = self.state, self.state.archive, self.state.iterate
        indices = np.array(archive.samples, dtype=np.intp)
        is_near = row_norms(archive.points[indices] - start.z) < 2 * np.sqrt(len(start.z))
        probes = list(map(archive.point, indices[is_near].tolist()))
        if len(probes) <= 2 * state.region.dimension:
            for proposal in self.survey_points(start.z):
                probes = yield proposal
        if archive.merit.has_limits and not archive.merit.weights.any():
            archive.reweigh(first_weights(archive.merit, start, probes))
        state.iterate = archive.best
        if self.noise:
            self.fitter.fitter = Regression.of(state, self.region.ellipsoid, None, self.noise)
            state.report.noise = Noise(self.noise, is_diagnosed=True)

    def _descend(self) -> Step[None]:
        """Take steps until the model is idle at the least radius, or a spell has gained nothing."""
        state, archive, region = self.state, self.state.archive, self.region
        spell = (10 if self.noise else 2) * (state.region.dimension + 2) * state.workers**0.5
        mark, since, idle = archive.best, len(archive), 0
        while len(archive) - since < spell and (idle < _IDLE_STEPS or self.lattice.is_pure):
            count, radius = len(archive), region.ellipsoid.radius
            region.least_gain = self._least_gain / 10
            yield from region()
            state.report.iterations += 1
            if not self.noise:
                state.iterate = archive.best
            if archive.best.improves(archive.rated(mark), max(self._least_gain, self.noise)):
                mark, since = archive.best, len(archive)
            idle = idle + 1 if region.predicted <= region.least_gain else 0
            if not region.ellipsoid.radius > (least := self._least_radius):
                region.resize(least)
            if len(archive) == count and not least < region.ellipsoid.radius < radius:
                break  # It has found no new point, and no smaller region is left to try.
        state.iterate = archive.best

    @property
    def _size(self) -> float:
        """That of the values near the iterate."""
        progress, value = self.state.archive.progress, abs(self.state.archive.best.value)
        return max(min(progress, max(value, _LEAST_SHARE * progress)), 0.0)

    def _real_gain(self, around: Neighbourhood) -> float:
        """The least gain that refutes its end. After a far start, the progress would inflate it."""
        value = around.center.value
        rises = (abs(point.value - value) for point in around.points if not point.failed)
        size = min(self._size, max(abs(value), min(rises, default=np.inf)))
        return 10 * self.state.options.value_tolerance * size

    @property
    def _least_gain(self) -> float:
        """Continuous variables could go on gaining less than a step on the grid is worth."""
        spacings, options = self.lattice.spacings(self.state.iterate.z), self.state.options
        share = spacings[spacings > 0].min(initial=_LEAST_SHARE**0.5) ** 2
        return 0.0 if self.lattice.is_pure else max(share, options.value_tolerance) * self._size

    @property
    def _least_radius(self) -> float:
        """The distance to the nearest next value of any discrete variable, or less."""
        spacings = self.lattice.spacings(self.state.iterate.z)
        most = 1.0 if self.lattice.is_pure else _LEAST_RADIUS
        return float(spacings[spacings > 0].min(initial=most))

    def _raise_weights(self) -> bool:
        """Raise them for good if the iterate breaks a limit, and return whether it did so.

        On a grid, weights above the multipliers do not keep the merit's minimum inside the limits.
        """
        state, archive, reading = self.state, self.state.archive, self.state.iterate.reading
        if reading is None or not archive.merit.ranges.unmet(reading.outputs).any():
            return False
        penalty, nearer = archive.merit.penalty(reading.outputs), archive.least_violating().reading
        is_avoidable = nearer is not None and archive.merit.penalty(nearer.outputs) < penalty / 2
        most = 10 * _RAISES if is_avoidable and self.lattice.is_pure else _RAISES
        if self.raises >= most or penalty < 10 * self._least_gain:
            return False
        self.raises, self.region.steering = self.raises + 1, None
        archive.reweigh(10 * archive.merit.weights)
        state.iterate = archive.best
        self.region.resize(max(self.region.ellipsoid.radius, _REOPENED))
        return True

    def _settle_estimate(self) -> None:
        """Under noise, estimate the best point nearby by the model that keeps its margins."""
        state, archive, center = self.state, self.state.archive, self.state.iterate
        if not self.noise or (fit := self.polls.fit()) is None:
            return
        steps = {index: archive.points[index] - center.z for index in archive.samples}
        near = [
            index for index, step in steps.items() if largest(fit.ellipsoid.inverse @ step) < 1.5
        ]
        for index in sorted(near, key=lambda index: -fit.gain(steps[index]))[:20]:
            state.iterate = archive.point(index)
            if self.polls.fit() and state.report.estimate:
                break
        state.iterate = center
