"""One descent on the grid: trust-region steps, and then the polls, until neither gains.

It places continuous variables only roughly. `local.mixed` gives those descents of their own.
"""

from collections.abc import Iterator

import numpy as np
from attrs import define

from fle_asktell.arrays import Vector, largest, row_norms
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.geometry.grid.lattice import Lattice
from fle_asktell.local.auto.penalty.restoration import PenaltyIncrease
from fle_asktell.local.auto.penalty.weights import first_weights
from fle_asktell.local.auto.trust_region.fitters import Interpolation, Regression
from fle_asktell.local.auto.trust_region.loop import TrustRegion, Watch
from fle_asktell.local.confirm.verdict import Evidence, Finding, verdict
from fle_asktell.local.grid.fit import GridFit, OnGrid
from fle_asktell.local.grid.polls import GridPolls
from fle_asktell.local.grid.sampling import GridSampler, Visits
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.result import Purpose
from fle_asktell.steps.method import Brief, Ending, from_start
from fle_asktell.steps.neighbourhood import Neighbourhood
from fle_asktell.steps.protocol import Point, Proposal, Step, alongside, evaluate, noting
from fle_asktell.steps.state import State

# Radii, in units.
_FIRST_RADIUS = 0.3
_REOPENED = 0.03
_LEAST_RADIUS = 1e-3  # Of continuous variables.

_IDLE_STEPS = 3
_RAISE = 10  # On the weights. A raise is final here, and a high one blocks moves along a limit.


def solve(state: State, lattice: Lattice, brief: Brief) -> Step[Ending]:
    descent = GridDescent.of(Tolerances.of(state), lattice)
    steps = from_start(state, descent.survey_points, descent.run)
    if state.is_rolling and state.region.dimension:
        steps = alongside(steps, descent.sample)
    return noting(steps, descent.fitter.visits.note)


@define(eq=False)
class GridWatch(Watch[GridFit]):
    """Ends the steps once the model is idle at the least radius, or a spell has gained nothing."""

    lattice: Lattice
    last: tuple[int, float]  # The count of evaluations and the radius before the latest step.

    @property
    def least_gain(self) -> float:
        return _wanted_gain(self.tolerances, self.lattice) / 10

    def is_idle(self, predicted: float) -> bool:
        return predicted <= self.region.least_gain and not self.lattice.is_pure

    def review(self) -> Finding | None:
        state, region, noise = self.region.state, self.region, self.tolerances.noise.level
        archive, least = state.archive, _least_radius(self.lattice, state.iterate.z)
        if archive.best.improves(archive.rated(self.mark), max(10 * self.least_gain, noise)):
            self.begin_spell(archive.best)
        if not region.radius > least:
            region.resize(least)
        (count, radius), self.last = self.last, (len(archive), region.radius)
        if len(archive) == count and not least < region.radius < radius:
            return Finding.STUCK  # It has found no new point, and no smaller region is left to try.
        spell = (10 if noise else 2) * (state.region.dimension + 2) * state.workers**0.5
        return Finding.PREDICTED if self.spent >= spell or self.idle_steps >= _IDLE_STEPS else None


@define(eq=False)
class GridDescent:
    """No two points of a grid are close enough to measure noise, so it knows only a stated one."""

    state: State
    tolerances: Tolerances
    lattice: Lattice
    fitter: OnGrid
    region: TrustRegion[GridFit]
    polls: GridPolls
    penalty_increase: PenaltyIncrease

    @classmethod
    def of(cls, tolerances: Tolerances, lattice: Lattice) -> "GridDescent":
        """A wide fit has a Hessian of its own, which would spoil that of the narrow one."""
        state, is_noisy = tolerances.state, tolerances.noise.is_modelled
        fitter = OnGrid(Interpolation(state), Visits(state.archive, lattice))
        wide = (
            fitter if lattice.is_pure or is_noisy else OnGrid(Interpolation(state), fitter.visits)
        )
        ball = Ellipsoid.ball(state.region.dimension, _FIRST_RADIUS * state.options.first_step)
        region = TrustRegion(state, ball, fitter, is_exact=not is_noisy)
        increase = PenaltyIncrease(_RAISE) if lattice.is_pure else PenaltyIncrease(_RAISE, raises=3)
        return cls(state, tolerances, lattice, fitter, region, GridPolls(state, wide), increase)

    def run(self, start: Point) -> Step[Ending]:
        state, tolerances, lattice, region = self.state, self.tolerances, self.lattice, self.region
        state.iterate = start
        yield from self._survey()
        while True:
            state.iterate, last = state.archive.best, (len(state.archive), region.radius)
            yield from region.descend(GridWatch(tolerances, region, lattice, last))
            state.iterate, z = state.archive.best, state.archive.best.z
            if self._raise_weights():
                region.resize(max(_REOPENED, region.radius))
                continue
            radius = _least_radius(lattice, z) if lattice.is_pure else lattice.reach(z)
            if around := (yield from self.polls(radius, _wanted_gain(tolerances, lattice))):
                return self._conclude(around)
            region.resize(max(_REOPENED, largest(state.archive.best.z - z)))

    def survey_points(self, z: Vector) -> list[Proposal]:
        points = list(self._stencil(z))
        return [Proposal(np.array(points), Purpose.GEOMETRY)] if points else []

    def sample(self) -> Step[None]:
        """What a free worker does in an asynchronous run: try a new point near the best."""
        state, z = self.state, self.state.archive.best.z
        ellipsoid = self.fitter.region_at(z, self.region.radius)
        move = state.rng.standard_normal(len(z)) / np.sqrt(len(z))
        u = GridSampler(self.fitter.visits, state.region, z, ellipsoid).along(move)
        yield from evaluate(z if u is None else z + ellipsoid.axes @ u, Purpose.GEOMETRY)

    def _stencil(self, z: Vector) -> Iterator[Vector]:
        """A new grid point along each direction of a stencil."""
        region, visits = self.state.region, Visits(self.state.archive, self.lattice)
        ellipsoid = self.fitter.region_at(z, self.region.radius)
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
        if (noise := self.tolerances.noise).is_modelled:
            state.iterate = archive.best
            self.fitter.fitter = Regression.of(state, self.region.ellipsoid, None, noise.level)
            noise.diagnose()

    def _raise_weights(self) -> bool:
        """Raise them for good if the iterate breaks a limit, and return whether it did so.

        On a grid, weights above the multipliers do not keep the merit's minimum inside the limits.
        """
        archive, point = self.state.archive, self.state.iterate
        if point.reading is None or not archive.merit.ranges.unmet(point.reading.outputs).any():
            return False
        least = 10 * _wanted_gain(self.tolerances, self.lattice)
        is_due = archive.merit.penalty(point.reading.outputs) >= least
        if is_raised := is_due and self.penalty_increase.is_imposed(archive, point):
            self.region.steering = None
        return is_raised

    def _conclude(self, around: Neighbourhood) -> Ending:
        """The least rise to a neighbour gives the size of the values, for no evaluation."""
        report, value = self.state.report, around.center.value
        rises = (abs(point.value - value) for point in around.points if not point.failed)
        self.tolerances.least_size = min(rises, default=np.inf)
        report.neighbourhood, report.real_gain = around, self.tolerances.real_gain
        if self.tolerances.noise.is_modelled:
            self._settle_estimate()
        finding = Finding.WITHIN_NOISE if report.estimate else Finding.BEST_ON_GRID
        return verdict(Evidence(finding, neighbourhood=around))

    def _settle_estimate(self) -> None:
        """Estimate the best point nearby by the model that keeps its margins."""
        archive = self.state.archive
        if (fit := self.polls.fit()) is None:
            return
        steps = {point: point.z - fit.center.z for point in map(archive.point, archive.samples)}
        near = [each for each, step in steps.items() if largest(fit.ellipsoid.inverse @ step) < 1.5]
        for point in sorted(near, key=lambda each: -fit.gain(steps[each]))[:20]:
            if self.polls.fit(point) and self.state.report.estimate:
                break


def _wanted_gain(tolerances: Tolerances, lattice: Lattice) -> float:
    """Where all variables are discrete, any gain is."""
    if lattice.is_pure:
        return 0.0
    return tolerances.grid_gain(_least_spacing(lattice, tolerances.state.iterate.z))


def _least_radius(lattice: Lattice, z: Vector) -> float:
    return min(_least_spacing(lattice, z), 1.0 if lattice.is_pure else _LEAST_RADIUS)


def _least_spacing(lattice: Lattice, z: Vector) -> float:
    """The distance to the nearest next value of any discrete variable."""
    spacings = lattice.spacings(z)
    return float(spacings[spacings > 0].min(initial=np.inf))
