"""A kernel model whose steps and samples are points of the grid.

The models are smooth in all variables, as in Exler and Schittkowski's MISQP (2007). A step is found
by branch and bound on their convex expansion at the relaxed minimum.
"""

from collections.abc import Iterator

import numpy as np
from attrs import asdict, define, evolve, frozen

from fle_asktell.arrays import Vector, largest
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.geometry.grid.branching import BranchAndBound, Node, Slice, nearest_to
from fle_asktell.geometry.grid.lattice import Assignment
from fle_asktell.geometry.region import Region
from fle_asktell.local.auto.trust_region.fit import KernelFit
from fle_asktell.local.auto.trust_region.fitters import Interpolation, Regression
from fle_asktell.local.grid.sampling import GridSampler, Visits, slice_of, widened
from fle_asktell.steps.protocol import Point

_BOX = 1.05  # In radii. The next values lie at 1.
_SAMPLE_LENGTH = 0.8  # Along an axis, that rounds to the next value.
_POLISHED = 3  # Leaves. The quadratic that ranks them is only an expansion of the model.
_NEWTON_STEPS = 3  # For the continuous variables of one assignment.


@frozen(eq=False, kw_only=True)
class GridFit(KernelFit):
    visits: Visits

    def length(self, step: Vector) -> float:
        return min(largest(self.ellipsoid.inverse @ step), 1.0)

    def step(self, region: Region, factor: float = 1.0) -> Vector:
        """To the best point that has not been asked for; or 0, if that is expected to be worse."""
        step = self._best_step(region, factor, must_be_new=False)
        return step if self.gain(step) > -self.noise else 0 * step

    def new_step(self, region: Region, factor: float) -> Vector:
        """To the best assignment that has not been asked for, however poor; 0 if none is found."""
        return self._best_step(region, factor, must_be_new=True)

    def step_to(self, region: Region, assignment: Assignment) -> Vector | None:
        """To the model's minimum with this assignment; None if no point has that.

        The continuous variables leave the trust region only as far as the constraints make them.
        """
        pinned = self._slice(region, np.inf).pinned(assignment)
        if pinned is None or (nearest := nearest_to(np.zeros(region.dimension))(pinned)) is None:
            return None
        u = nearest[0]
        if not self.visits.lattice.is_pure:
            around = evolve(pinned, lower=u - _BOX, upper=u + _BOX)
            u = self.model.refine(around, u, _NEWTON_STEPS)[0]
        return self.ellipsoid.axes @ u

    def needed_sample(self, region: Region) -> Vector | None:
        covariance = self.model.functions.covariance
        variances, directions = np.linalg.eigh(covariance)
        sampler = GridSampler(self.visits, region, self.center.z, self.ellipsoid)
        for direction in directions.T[variances > self.most_variance][::-1][:3]:
            u = sampler.along(_SAMPLE_LENGTH * self._downhill(direction))
            if u is not None and u @ covariance @ u > 0.1 * self.most_variance * (u @ u):
                return self.ellipsoid.axes @ u
        return None

    def samples(self, region: Region, z: Vector, length: float) -> Iterator[Vector]:
        sampler = GridSampler(self.visits, region, z, self.ellipsoid)
        for direction in self.least_known():
            u = sampler.along(max(length, _SAMPLE_LENGTH) * direction)
            yield z if u is None else z + self.ellipsoid.axes @ u

    def _best_step(self, region: Region, factor: float, must_be_new: bool) -> Vector:
        model, visits, zero = self.model, self.visits, np.zeros(region.dimension)
        if not visits.has_any(must_be_new):
            return zero
        steps = self._slice(region, factor * _BOX)
        relaxed = model.refine(steps.region, zero)
        is_wanted = visits.is_new if must_be_new else visits.is_open
        search = BranchAndBound(steps, model.expanded(*relaxed), is_wanted)
        leaves = search(nodes=30 + 3 * len(steps.origin), share=0.1)
        moves = [self._polished(steps, leaf) for leaf in leaves[:_POLISHED]]
        return self.ellipsoid.axes @ max(moves, key=model.gain, default=zero)

    def _slice(self, region: Region, width: float) -> Slice:
        return slice_of(self.visits.lattice, region, self.center.z, self.ellipsoid, width)

    def _polished(self, steps: Slice, leaf: Node) -> Vector:
        if self.visits.lattice.is_pure or (pinned := steps.pinned(leaf.assignment)) is None:
            return leaf.step
        return self.model.refine(pinned, leaf.step, _NEWTON_STEPS)[0]


@define(eq=False)
class OnGrid:
    """A fitter that gives another one's model a trust region and steps on the grid."""

    fitter: Interpolation | Regression
    visits: Visits
    shape: Ellipsoid | None = None  # Before it is widened. None stands for a ball.

    def __call__(self, center: Point, ellipsoid: Ellipsoid) -> GridFit | None:
        """The model about `center`. Of the `ellipsoid`, only the radius counts."""
        report, z = self.fitter.state.report, center.z
        if (fit := self.fitter(center, self.region_at(z, ellipsoid.radius))) is None:
            return None
        if report.estimate and (report.estimate.x != z).any():
            report.estimate = None  # Its margin inside the limits has taken it off the grid.
        if not self.visits.lattice.is_pure:
            self._reshape(fit, 3 * max(report.predicted, 0.0) + 30 * fit.noise)
        return GridFit(**asdict(fit, recurse=False), visits=self.visits)

    def region_at(self, z: Vector, radius: float) -> Ellipsoid:
        return widened(self.visits.lattice, z, self._unwidened(radius))

    def _unwidened(self, radius: float) -> Ellipsoid:
        ball = Ellipsoid.ball(self.fitter.state.region.dimension, radius)
        return self.shape.resized(radius) if self.shape else ball

    def _reshape(self, fit: KernelFit, gain: float) -> None:
        """Stretch it along valleys, so that continuous variables can follow a discrete move."""
        own, (curvatures, directions) = self._unwidened(fit.ellipsoid.radius), fit.model.stiffness
        mapping = directions.T @ fit.ellipsoid.inverse @ own.axes
        curvatures, directions = np.linalg.eigh((mapping.T * np.abs(curvatures)) @ mapping)
        self.shape = own.reshaped(curvatures, directions, gain + 1e-6 * largest(curvatures))
