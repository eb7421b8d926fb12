"""One way down from one start. It may take several attempts, each in a scale of its own.

A descent is passive: it holds a proposal, and is sent the answers. `scheduler` decides when.
"""

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from attrs import define, field

from fle_asktell.arrays import Vector, norm, row_norms
from fle_asktell.geometry.grid.space import GridSpace
from fle_asktell.geometry.space import Space
from fle_asktell.geometry.stencil import Stencils
from fle_asktell.local.presets import PRESETS
from fle_asktell.record.stops import (
    BROKEN,
    BUDGET_SPENT,
    EXHAUSTED,
    NO_ROOM,
    RUNNING,
    SPENT_ON_AN_EDGE,
)
from fle_asktell.result import Estimate, Status, Stop
from fle_asktell.runtime.gate import Gate
from fle_asktell.runtime.serving import Search
from fle_asktell.steps.method import Brief, Cause, Ending, Rescale
from fle_asktell.steps.protocol import Point, Proposal, Step
from fle_asktell.steps.state import Report, State

BESIDE = 1e-3  # In units. Over this distance, slopes hold to a share of about as much.
_CELL = 1e-5  # Points closer than this, such as the probes of a gradient, make a fit singular.
_AVERAGED = 4
_FINAL = {Status.BUDGET_SPENT, Status.TARGET_REACHED, Status.UNBOUNDED}
_MAX_IDLE_PROPOSALS = 1_000


@define(eq=False)
class Descent:
    gate: Gate
    state: State
    surveyed: Space  # About the start, in the units that suited it.
    stop: Stop = RUNNING
    is_warm: bool = False
    noise: float | None = None  # In the caller's unit, if it was known before this descent.
    is_superseded: bool = False  # Whether a later descent answers for its best point.
    is_final: bool = False  # Whether its search is over, with any pinned descents.
    causes: tuple[Cause, ...] = ()
    proposal: Proposal = field(init=False)  # What it waits for, from the first `send` to its stop.
    _attempt: Step[Ending] | None = None
    _requested: int = 0  # The count of requests at the last `send`,
    _idle: int = 0  # and the proposals in a row that have not raised it.

    @classmethod
    def begin(cls, gate: Gate, rng: np.random.Generator) -> Self:
        """At the origin of the gate's space. No other descent may draw from `rng`."""
        return cls(gate, _state(gate, rng, Report()), gate.space, noise=gate.plan.noise)

    @classmethod
    def warm(cls, gate: Gate, rng: np.random.Generator) -> Self:
        """The same, with every evaluation that lies in that space, if the origin is among them."""
        descent, ids = cls.begin(gate, rng), gate.ledger.ids_within(gate.space.admits)
        if (first := gate.ledger.find(gate.space.origin)) in ids:
            descent.learn(sorted(ids, key=lambda id: id != first))
        return descent

    def learn(self, ids: list[int]) -> None:
        """Show earlier evaluations to the steps. They come best first, and the best is at z = 0."""
        # The archive takes its first point for the start, and a model looks at its latest ones.
        farthest_first = sorted(self._distinct(ids), key=lambda id: -norm(self.gate.z_of(id)))
        self.gate.recall([ids[0], *farthest_first])
        self.is_warm = True

    def run(self, pauses: Callable[["Descent"], bool] = lambda _: False) -> Search[None]:
        """Go on to its stop, or until it `pauses`. A paused descent can be run again."""
        if self._attempt is None:
            self.send(None)
        while self.stop == RUNNING and not pauses(self):
            self.send((yield self.gate, self.proposal))

    def count_from(self, earlier: "Descent") -> None:
        """Count the progress from the start of an `earlier` descent, of which it is the rest."""
        first, old = earlier.state.archive.first, earlier.gate
        z = self.gate.space.to_z(old.x_of(first))
        self.gate.archive.begin_at(Point(z, first.value * old.value_unit))

    def send(self, answers: list[Point] | Stop | None) -> None:
        """Take the answers to the proposal, or the stop that cuts it short; at first, None."""
        self._idle = 0 if len(self.gate.ledger) > self._requested else self._idle + 1
        self._requested = len(self.gate.ledger)
        outcome = answers if isinstance(answers, Stop) else self._resume(answers)
        while isinstance(outcome, Rescale):
            self._rescale(outcome)
            outcome = self._resume(None)
        if isinstance(outcome, Proposal):
            self.proposal = outcome
        else:
            is_cut_short = outcome == BUDGET_SPENT and self.state.report.is_on_an_edge
            self.stop = SPENT_ON_AN_EDGE if is_cut_short else self.gate.reviewed(outcome)

    def excuse_rank(self) -> None:
        """The model has no more rank anywhere, so the lack of it here is no objection."""
        self.stop = self.state.report.if_redundant or self.stop

    @property
    def is_mixed(self) -> bool:
        """Whether it is on a grid, and places continuous or very fine variables only roughly."""
        return self.state.lattice is not None and not self.state.lattice.is_pure

    @property
    def is_confirmed(self) -> bool:
        return self.stop.status is Status.CONVERGED and (self.is_final or not self.is_mixed)

    @property
    def is_rough(self) -> bool:
        """Whether it has met kinks or noise, on which it gains slowly."""
        report = self.state.report
        return report.was_rough or report.is_kinked or report.is_noisy

    @property
    def ends_the_run(self) -> bool:
        """Whether it has stopped for a reason that no other start would get past."""
        return self.stop.status in _FINAL or self.stop == BROKEN

    @property
    def value(self) -> float:
        """The best value found, by the model's estimate under noise. Infinite if there is none."""
        estimate, lowest = self.state.report.estimate, self.state.archive.lowest
        value = estimate.fun if estimate and not np.isnan(lowest) else lowest
        return np.inf if np.isnan(value) else value * self.gate.value_unit

    @property
    def merit(self) -> float:
        """That of its best point, in the caller's unit. NaN until it has one."""
        return self.state.archive.best.value * self.gate.value_unit

    @property
    def length(self) -> float:
        """Its evaluations in gradients' worth. Speculative ones count for less."""
        gradient = (self.state.region.dimension + 1) * math.pow(self.state.workers, 0.75)
        return len(self.gate.requested) / gradient

    @property
    def real_gain(self) -> float:
        return self.state.report.real_gain * self.gate.value_unit

    @property
    def end(self) -> Point:
        """Its best point within the limits, or the nearest to them."""
        archive = self.state.archive
        return archive.least_violating() if archive.merit.has_limits else archive.best

    @property
    def margin(self) -> float:
        """The least gain that would refute its claim of a minimum; 0 if it makes none.

        While it runs under noise, its estimate has one too, or any lucky value would beat it.
        """
        is_estimating = self.stop == RUNNING and self.state.report.estimate is not None
        return self.real_gain if is_estimating or self.stop.status is Status.CONVERGED else 0.0

    @property
    def tolerance_share(self) -> float:
        """How much of the limits' default tolerance its minimum needs, with a decade to spare.

        That tolerance takes its units from the start. After a far one it is loose, and the lowest
        point within it would be a poor one that gains by breaking the limits.
        """
        form, archive = self.gate.plan.form, self.state.archive
        is_default = form.limits is not None and form.limits.tolerance is None
        if not (is_default and form.is_limited and self.stop.status is Status.CONVERGED):
            return 1.0
        return min(max(10 * archive.tolerance_needed(self.stop != NO_ROOM), 1e-6), 1.0)

    @property
    def floor(self) -> float:
        """A value below this, from a request that the steps did not wait for, is a real gain."""
        floor = self.gate.lowest - self.real_gain
        return np.inf if np.isnan(floor) else floor

    @property
    def ends(self) -> list[Vector]:
        """Where it began and where it is, in the caller's variables."""
        return [
            self.gate.x_of(point) for point in (self.state.archive.first, self.state.archive.best)
        ]

    def is_at(self, x: Vector) -> bool:
        """Whether what it knows of its end holds at `x`. Under noise that end is several points."""
        estimate = self.state.report.estimate
        near = [self.state.iterate.z, *([estimate.x] if estimate else [])]
        return any(self.is_beside(z, x) for z in near) or self.is_beside(self.end.z, x)

    def is_beside(self, z: Vector, x: Vector) -> bool:
        """It is judged in all the variables, since `z` leaves out those that are pinned."""
        space = self.gate.space
        return norm((space.frame.to_x(z) - space.to_y(x)) / space.frame.scale) <= BESIDE

    def estimate(self) -> Estimate | None:
        estimate, unit = self.state.report.estimate, self.gate.value_unit
        if estimate is None:
            return None
        x = self.gate.space.place(estimate.x).copy()
        fun, noise, error = (
            float(v * unit) for v in (estimate.fun, estimate.noise, estimate.error or 0)
        )
        return Estimate(x, fun, noise, error, self._all_outputs(estimate))

    def _all_outputs(self, estimate: Estimate) -> Vector | None:
        """One with no limit has no model, so it is the mean of the nearest evaluations."""
        gate, ids = self.gate, list(self.gate.archived)
        if gate.plan.form.limits is None or (ranges := gate.ledger.ranges()) is None:
            return None
        nearest = np.argsort(row_norms(gate.archive.points - estimate.x))[:_AVERAGED].tolist()
        told = (gate.ledger.value(ids[row]).outputs for row in nearest)
        table = np.reshape([row for row in told if row is not None], (-1, len(ranges.lower)))
        outputs: Vector = np.nansum(table, axis=0) / np.isfinite(table).sum(axis=0)
        if estimate.outputs is not None:
            outputs[ranges.is_limited] = estimate.outputs
        return outputs

    def _resume(self, answers: Any) -> Proposal | Ending:
        """Run the method to its next proposal or to the end of its attempt."""
        plan, unit = self.gate.plan, self.gate.value_unit
        if self._attempt is None:
            noise = None if self.noise is None else self.noise / unit
            brief = Brief(noise=noise, is_warm=self.is_warm, causes=self.causes)
            self._attempt = PRESETS[plan.preset].solve(self.state, brief)
        try:
            return self._attempt.send(answers) if self._idle < _MAX_IDLE_PROPOSALS else EXHAUSTED
        except StopIteration as end:
            ending: Ending = end.value
            return ending

    def _rescale(self, rescale: Rescale) -> None:
        old, first = self.gate, rescale.first or self.gate.archive.first
        space = old.space.rescaled(old.x_of(rescale.start), old.space.frame.scale * rescale.factors)
        self.gate = old.about(space, old.value_unit * rescale.value)
        self.gate.archive.begin_at(self.gate.carried(old, first))
        last = self.state.report
        report = Report(last.iterations, was_rough=last.was_rough or last.is_kinked)
        self.state = _state(self.gate, self.state.rng, report)
        self._attempt, self.is_warm, self.causes = None, False, (*self.causes, rescale.cause)
        if set(self.causes) <= {Cause.SURVEY, Cause.RETURN}:
            self.surveyed = space
        # Lowest first, so that the archive knows the healthy values before it meets a wall.
        gate = self.gate
        ids = sorted(old.archived, key=lambda id: np.nan_to_num(gate.point(id).value, nan=np.inf))
        gate.recall(filter(gate.is_near, self._distinct(ids)))

    def _distinct(self, ids: list[int]) -> list[int]:
        """The first of these evaluations in each tiny cell."""
        cells = np.round(np.array([self.gate.z_of(id) for id in ids]) / _CELL) + 0.0
        return [ids[row] for row in np.sort(np.unique(cells, axis=0, return_index=True)[1])]


def _state(gate: Gate, rng: np.random.Generator, report: Report) -> State:
    region = gate.space.region
    return State(
        region=region,
        stencil=Stencils(region),
        options=gate.plan.options,
        tol=gate.plan.tol or 0.0,
        rng=rng,
        budget_left=gate.budget_left,
        workers=gate.workers,
        is_rolling=not gate.plan.lockstep and gate.workers > 1,
        has_parts=not gate.plan.form.is_plain,
        has_limits=gate.plan.form.is_limited,
        frame=gate.space.frame,
        lattice=gate.space.coarse if isinstance(gate.space, GridSpace) else None,
        archive=gate.archive,
        report=report,
        iterate=Point(np.zeros(region.dimension), np.nan),
    )
