"""Where a descent stands, frozen. Strategies and the answer see nothing else of it."""

import math
from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from fle_asktell.arrays import Indices, Matrix, Vector, norm
from fle_asktell.geometry.space import Space
from fle_asktell.record.stops import BROKEN, RUNNING
from fle_asktell.result import Estimate, Status, Stop
from fle_asktell.runtime.spec import Spec
from fle_asktell.steps.protocol import Point
from fle_asktell.steps.state import Report, Slope

BESIDE = 1e-3  # In units. Over this distance, slopes hold to a share of about as much.
_FINAL = {Status.BUDGET_SPENT, Status.TARGET_REACHED, Status.UNBOUNDED}


@frozen(eq=False, kw_only=True)
class LocalResult:
    """Numbers and each `x` are in the caller's units; a `Point` and the report in the spec's."""

    stop: Stop
    spec: Spec  # With the units and the prices that it has come to.
    report: Report  # A copy of its own.
    end: Point  # Its best point within the limits, or the nearest to them,
    x: Vector  # and where that is.
    value: float  # The best within the limits, by the estimate under noise. Else infinite.
    lowest: float  # The same as it was told. Else NaN.
    merit: float  # The least, which is NaN until it has one,
    merit_x: Vector  # and where that is.
    iterate: Point
    iterate_x: Vector
    progress: float  # The fall of the merit since the start.
    cost: int  # Its requests.
    ids: Indices  # The evaluations that it has been shown,
    points: Matrix  # their z,
    samples: Indices  # and the rows of those that a model can use.
    level_slopes: tuple[Slope, ...]  # Those of the report that were taken about as low as its end.
    tolerance_share: float  # Of the limits' tolerance, that it needs as a minimum.
    is_noisy: bool
    is_on_grid: bool
    is_provisional: bool  # Whether it places continuous variables only roughly, and has more to do.

    @property
    def space(self) -> Space:
        return self.spec.space

    @property
    def length(self) -> float:
        """Its cost in gradients' worth. Speculative points count for less."""
        return self.cost / ((self.space.region.dimension + 1) * math.pow(self.spec.workers, 0.75))

    @property
    def is_confirmed(self) -> bool:
        return self.stop.status is Status.CONVERGED and not self.is_provisional

    @property
    def is_rough(self) -> bool:
        """Whether it has met kinks or noise, on which it gains slowly."""
        return self.report.was_rough or self.report.is_kinked or self.is_noisy

    @property
    def ends_the_run(self) -> bool:
        """Whether it has stopped for a reason that no other start would get past."""
        return self.stop.status in _FINAL or self.stop == BROKEN

    @property
    def real_gain(self) -> float:
        return self.report.real_gain * self.spec.value_unit

    @property
    def margin(self) -> float:
        """The least gain that would refute its claim of a minimum; 0 if it makes none.

        While it runs under noise, its estimate has one too, or any lucky value would beat it.
        """
        is_estimating = self.stop == RUNNING and self.report.estimate is not None
        return self.real_gain if is_estimating or self.stop.status is Status.CONVERGED else 0.0

    @property
    def rank(self) -> float:
        """The one key by which descents are compared."""
        return self.value - self.margin

    @property
    def floor(self) -> float:
        """A value below this, from a request that the steps did not wait for, is a real gain."""
        floor = self.lowest - self.real_gain
        return np.inf if np.isnan(floor) else floor

    @cached_property
    def estimate(self) -> Estimate | None:
        """Under noise. Its outputs are those that have a limit."""
        if (own := self.report.estimate) is None:
            return None
        unit = self.spec.value_unit
        fun, noise, error = (float(v * unit) for v in (own.fun, own.noise, own.error or 0))
        return Estimate(self.space.place(own.x).copy(), fun, noise, error, own.outputs)

    def with_stop(self, stop: Stop) -> "LocalResult":
        return evolve(self, stop=stop)

    def is_at(self, x: Vector) -> bool:
        """Whether what it knows of its end holds at `x`. Under noise that end is several points."""
        estimate = self.report.estimate
        near = [self.iterate.z, self.end.z, *([estimate.x] if estimate else [])]
        return any(self.is_beside(z, x) for z in near)

    def is_beside(self, z: Vector, x: Vector) -> bool:
        """Judged in all the variables, since `z` leaves out those that are pinned."""
        frame = self.space.frame
        return norm((frame.to_x(z) - self.space.to_y(x)) / frame.scale) <= BESIDE
